#include "packetcore/threads/reclaim.h"

#include <malloc.h>

#include "packetcore/gnet/gnet.h"

/* Long, since getting memory back from the system is slow, and a burst in a large lab has gaps. */
#define QUIET_PERIOD (3 * SECOND)

/* Fewer packets than this leave nothing worth freeing, and in one period count as quiet. */
enum { BURST = 256 };
enum { HEAP_SLACK = 4 << 20 };

struct reclaimer {
    struct core *core;
    bool watching;
    uint64_t mark;  /* packets that had left at the latest look */
    unsigned round; /* how often memory has been given back */
    struct task watch;
    struct timer look;
};

static uint64_t packets_gone(const struct core *core)
{
    return core->counters.sent + core->counters.delivered + core->dropped;
}

void reclaimer_note_traffic(struct reclaimer *reclaimer)
{
    if (!reclaimer->watching && packets_gone(reclaimer->core) - reclaimer->mark >= BURST) {
        reclaimer->watching = true;
        task_schedule(&reclaimer->watch);
    }
}

unsigned reclaimer_round(const struct reclaimer *reclaimer)
{
    return reclaimer->round;
}

void reclaim_pool(struct pool *pool)
{
    pool_drain(pool);
    malloc_trim(0);
}

static void watch(void *context)
{
    struct reclaimer *reclaimer = context;
    /* A virtual lab lends its nodes their buffers, so they have none to give back. */
    if (!reclaimer->core->node->host)
        timer_start(&reclaimer->look, QUIET_PERIOD);
}

static void look(void *context)
{
    struct reclaimer *reclaimer = context;
    struct core *core = reclaimer->core;
    struct pool unused = {0};

    core_lock(core);
    bool busy = packets_gone(core) - reclaimer->mark >= BURST;
    reclaimer->mark = packets_gone(core);
    reclaimer->watching = busy;
    if (!busy) {
        reclaimer->round++;
        unused = core->pool;
        core->pool = (struct pool){0};
    }
    core_unlock(core);

    if (busy) {
        watch(reclaimer);
        return;
    }
    GNET_FOREACH (iface, core->node)
        if (iface->poller)
            vpl_interrupt(iface->wire);
    reclaim_pool(&unused);
}

/* Buffers pass between threads, so all share one heap. It shrinks only in reclaim_pool. */
static void tune_allocator(void)
{
    mallopt(M_ARENA_MAX, 1);
    mallopt(M_TRIM_THRESHOLD, HEAP_SLACK);
    mallopt(M_MMAP_THRESHOLD, HEAP_SLACK / 4);
    /* Under a sanitizer this call sets up glibc's allocator, which two threads must not do at once.
     */
    malloc_trim(0);
}

struct reclaimer *reclaimer_new(struct core *core)
{
    if (!core->node->clock)
        tune_allocator();
    struct reclaimer *reclaimer = NEW(struct reclaimer);
    reclaimer->core = core;
    task_init(&reclaimer->watch, core->node->loop, watch, reclaimer);
    timer_init(&reclaimer->look, core->node->timers, look, reclaimer);
    return reclaimer;
}

void reclaimer_free(struct reclaimer *reclaimer)
{
    task_cancel(&reclaimer->watch);
    timer_cancel(&reclaimer->look);
    free(reclaimer);
}
