#include "packetcore/core.h"

#include "packetcore/classifier.h"
#include "packetcore/classify/filter.h"
#include "packetcore/demux.h"
#include "packetcore/gnet/output.h"
#include "packetcore/observe/observe.h"
#include "packetcore/queueing/scheduler.h"
#include "packetcore/runner.h"
#include "packetcore/spares.h"
#include "packetcore/stages.h"

/* The scheduler brings a batch at a time; the rest is for what the node sends to itself. */
enum { WORK_QUEUE_SIZE = 2048 };

struct core *core_new(struct node *node)
{
    struct core *core = NEW(struct core);
    core->node = node;
    core->disciplines = xmemdup(&discipline_defaults, sizeof discipline_defaults);
    core->filter = NEW(struct filter);
    rules_init(&core->filter->rules, core);
    core->classifier = NEW(struct classifier);
    rules_init(&core->classifier->rules, core);
    core->scheduler = scheduler_new(core);
    core->work = NEW(struct queue);
    queue_init(core->work, core, WORK_QUEUE_SIZE);
    core->demux = NEW(struct demux);
    core->spares = spares_new(core);
    core->runner = runner_new(core);
    return core;
}

void core_free(struct core *core)
{
    runner_free(core->runner);
    spares_free(core->spares);
    free(core->demux->claims.items);
    free(core->demux);
    queue_destroy(core->work);
    free(core->work);
    scheduler_free(core->scheduler);
    rules_destroy(&core->classifier->rules);
    free(core->classifier->control_flows.items);
    free(core->classifier);
    rules_destroy(&core->filter->rules);
    free(core->filter);
    free(core->disciplines);
    free(core->ifaces);
    pool_drain(&core->pool);
    free(core);
}

void core_work(struct core *core)
{
    for (;;) {
        if (!queue_depth(core->work))
            scheduler_run(core->scheduler);
        if (!queue_depth(core->work))
            return;
        struct batch batch;
        queue_take_batch(core->work, &batch);
        demux_dispatch(core, &batch);
    }
}

void core_drop(struct core *core, gpacket_t *packet, enum drop_reason reason)
{
    core->counters.drops[reason]++;
    core->dropped++;
    struct iface *iface =
        core_iface(core, packet->frame.out ? packet->frame.out : packet->frame.in);
    if (iface && iface->config.up)
        iface->counters.dropped++;
    observe(core, OBSERVE_DROPPED, packet, reason);
    pool_release(&core->pool, packet);
}

void core_loop_back(struct core *core, gpacket_t *packet)
{
    queue_put(core->work, &packet, 1);
    core->stirred = true;
}

struct packet_list core_segment(struct core *core, gpacket_t *packet)
{
    struct packet_list segments = {0};
    offload_segment(packet, &core->pool, &segments);
    core->counters.originated += segments.count;
    core_deliver(core, packet);
    return segments;
}

uint64_t core_queued(const struct core *core)
{
    return scheduler_queued(core->scheduler) + queue_depth(core->work) + outputs_queued(core) +
           core->held;
}
