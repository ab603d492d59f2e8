#include "packetcore/spares.h"

#include <malloc.h>

#include "packetcore/gnet/gnet.h"
#include "packetcore/gnet/poller.h"

/* Giving memory back and faulting it in again is dear, and a large lab leaves long gaps in a burst.
 */
#define QUIET_PERIOD (3 * SECOND)

/* Fewer packets than this leave nothing worth freeing, and in one period count as quiet. */
enum { BURST = 256 };
enum { HEAP_SLACK = 4 << 20 };

struct spares {
    struct core *core;
    bool watching;
    uint64_t mark; /* packets that had left at the latest look */
    struct task watch;
    struct timer look;
};

static uint64_t packets_gone(const struct core *core)
{
    return core->counters.sent + core->counters.delivered + core->dropped;
}

void spares_note_traffic(struct spares *spares)
{
    if (!spares->watching && packets_gone(spares->core) - spares->mark >= BURST) {
        spares->watching = true;
        task_schedule(&spares->watch);
    }
}

void spares_give_back(struct pool *pool)
{
    pool_drain(pool);
    malloc_trim(0);
}

static void watch(void *context)
{
    struct spares *spares = context;
    timer_start(&spares->look, QUIET_PERIOD);
}

static void look(void *context)
{
    struct spares *spares = context;
    struct core *core = spares->core;
    struct pool unused = {0};

    core_lock(core);
    bool busy = packets_gone(core) - spares->mark >= BURST;
    spares->mark = packets_gone(core);
    spares->watching = busy;
    if (!busy) {
        unused = core->pool;
        core->pool = (struct pool){0};
    }
    core_unlock(core);

    if (busy) {
        watch(spares);
        return;
    }
    GNET_FOREACH (iface, core->node)
        if (iface->poller)
            poller_shed_spares(iface->poller);
    spares_give_back(&unused);
}

/* Buffers pass between threads, so one heap serves best. It shrinks when we say, not at each free.
 */
static void tune_allocator(void)
{
    mallopt(M_ARENA_MAX, 1);
    mallopt(M_TRIM_THRESHOLD, HEAP_SLACK);
    mallopt(M_MMAP_THRESHOLD, HEAP_SLACK / 4);
    /* Sanitizers replace the calls above but not this, and glibc's first must not race another. */
    malloc_trim(0);
}

struct spares *spares_new(struct core *core)
{
    tune_allocator();
    struct spares *spares = NEW(struct spares);
    spares->core = core;
    task_init(&spares->watch, core->node->loop, watch, spares);
    timer_init(&spares->look, core->node->timers, look, spares);
    return spares;
}

void spares_free(struct spares *spares)
{
    task_cancel(&spares->watch);
    timer_cancel(&spares->look);
    free(spares);
}
