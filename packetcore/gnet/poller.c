#include "packetcore/gnet/poller.h"

#include <stdatomic.h>

#include "packetcore/gnet/output.h"
#include "packetcore/gnet/vlan.h"
#include "packetcore/stages/classifier.h"
#include "packetcore/stages/stages.h"
#include "packetcore/threads/lock.h"
#include "packetcore/threads/reclaim.h"
#include "packetcore/threads/runner.h"
#include "packetcore/threads/thread.h"

enum { UNANNOUNCED_MAX = 8 };

struct poller {
    struct iface *iface;
    struct pool pool;
    struct arrivals arrivals;
    pthread_t thread;
    atomic_bool stopping;
    unsigned reclaim_round;
    unsigned unannounced; /* batches since the peers that they went to were last woken */
};

/* Forwarding learns at once; protocols hear on the control thread. Returns whether it changed. */
static bool note_carrier(struct iface *iface, bool carrier, enum drop_reason reason)
{
    if (likely(carrier == iface->usable))
        return false;
    iface->usable = carrier;
    if (!carrier) {
        iface->carrier_lost = true;
        output_abandon(iface->output, reason);
    }
    task_schedule(&iface->carrier_task);
    VECTOR_FOREACH (subinterface, &iface->subinterfaces)
        vlan_follow_carrier(*subinterface);
    return true;
}

static void sort_and_lock(struct iface *iface, const struct vpl_input *input,
                          struct arrivals *arrivals)
{
    struct core *core = iface->node->core;
    bool lock_first = classifier_needs_lock(core);
    if (lock_first)
        core_lock_stages(core);
    classifier_sort(iface, input, arrivals);
    if (!lock_first)
        core_lock_stages(core);
}

/* In a flood, a peer that is woken for each batch spends its time on sleeping and waking. */
static void announce(struct poller *poller, bool more_may_follow)
{
    struct core *core = poller->iface->node->core;
    if (more_may_follow && outputs_owe_wake_ups(core) && ++poller->unannounced < UNANNOUNCED_MAX)
        return;
    outputs_wake_peers(core);
    poller->unannounced = 0;
}

static bool poll_once(struct poller *poller, bool wait)
{
    struct iface *iface = poller->iface;
    struct core *core = iface->node->core;
    struct vpl_input input = {0};
    vpl_recvfrom(iface->wire, &poller->pool, &input, wait);
    bool carrier = vpl_carrier(iface->wire);

    core_share_settings(core);
    sort_and_lock(iface, &input, &poller->arrivals);
    core->lingered_time += input.lingered;
    bool changed = note_carrier(iface, carrier, DROP_NO_CARRIER);
    core_work(core); /* arrivals must find the queues as they are now */
    arrivals_enqueue(&poller->arrivals);
    core_run_for_batch(core);
    announce(poller, batch_is_full(&input.batch));
    pool_refill(&poller->pool, &core->pool);
    unsigned round = reclaimer_round(core->reclaimer);
    core_unlock_after_run(core);

    if (unlikely(round != poller->reclaim_round)) {
        poller->reclaim_round = round;
        reclaim_pool(&poller->pool);
    }
    return changed || input.batch.count || input.malformed || input.from_strangers;
}

bool poller_step(struct poller *poller)
{
    return poll_once(poller, false);
}

static void *poll_thread(void *context)
{
    struct poller *poller = context;
    thread_ask_short_turns();
    while (!atomic_load(&poller->stopping) || poller->unannounced)
        poll_once(poller, !poller->unannounced);
    return NULL;
}

static void release(struct poller *poller, enum drop_reason reason)
{
    struct iface *iface = poller->iface;
    core_lock(iface->node->core);
    note_carrier(iface, false, reason);
    core_unlock(iface->node->core);
    vpl_pause(iface->wire);
    pool_drain(&poller->pool);
    free(poller->arrivals.runs.items);
    free(poller);
}

struct poller *poller_start(struct iface *iface, struct error *error)
{
    struct poller *poller = NEW(struct poller);
    poller->iface = iface;
    vpl_resume(iface->wire);

    core_lock(iface->node->core);
    note_carrier(iface, vpl_carrier(iface->wire), DROP_NO_CARRIER);
    poller->reclaim_round = reclaimer_round(iface->node->core->reclaimer);
    core_unlock(iface->node->core);

    if (!iface->node->clock &&
        !thread_start(&poller->thread, iface->name, poll_thread, poller, error)) {
        release(poller, DROP_INTERFACE_DOWN);
        return NULL;
    }
    return poller;
}

void poller_stop(struct poller *poller, enum drop_reason reason)
{
    if (!poller->iface->node->clock) {
        atomic_store(&poller->stopping, true);
        vpl_interrupt(poller->iface->wire);
        pthread_join(poller->thread, NULL);
    }
    release(poller, reason);
}
