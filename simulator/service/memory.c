/* The memory of the simulator's process, which a large lab fills with gigabytes. */
#include <malloc.h>
#include <stdio.h>
#include <sys/mman.h>
#include <unistd.h>

#include "base/system/machine.h"
#include "base/text/units.h"
#include "simulator/service/private.h"

enum { LARGE_HEAP = 64 << 20, HEAP_STEP = 16 << 20 };

/*
 * Each step is for another node, whose state is far from the last one's. With pages of 4 KiB much
 * of the time then goes to translating addresses. The heap grows in large steps, so that the advice
 * comes before most of a step is used.
 */
static void prefer_huge_pages(struct virtual_lab *lab)
{
    char *end = sbrk(0);
    if (!lab->heap_start)
        lab->heap_start = end - (uintptr_t)end % (uintptr_t)getpagesize();
    if (end - lab->heap_start < LARGE_HEAP || end == lab->heap_end)
        return;
    lab->heap_end = end;
    mallopt(M_TOP_PAD, HEAP_STEP);
    madvise(lab->heap_start, (size_t)(end - lab->heap_start), MADV_HUGEPAGE);
}

void memory_review(struct virtual_lab *lab)
{
    prefer_huge_pages(lab);
    /* It is better to end with a reason than to have the kernel choose a process to kill. */
    if (machine_memory_left() > 0)
        return;
    fprintf(stderr,
            "error: out of memory: the lab does not fit on this machine; its %u nodes had taken "
            "%zu MiB after %s of its time\n",
            HASH_COUNT(lab->guests), machine_memory_used() >> 20,
            duration_word(lab->simulator.clock.now - LAB_EPOCH).text);
    _exit(EXIT_FAILURE);
}
