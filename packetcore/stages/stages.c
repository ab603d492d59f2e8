#include "packetcore/stages/stages.h"

#include "packetcore/classify/filter.h"
#include "packetcore/gnet/output.h"
#include "packetcore/queueing/scheduler.h"
#include "packetcore/stages/classifier.h"
#include "packetcore/stages/demux.h"
#include "packetcore/threads/lock.h"

/* The scheduler brings a batch at a time; the rest is for what the node sends to itself. */
enum { WORK_QUEUE_SIZE = 2048 };

static void drop_for_queue(void *core, gpacket_t *packet, enum drop_reason reason)
{
    core_drop(core, packet, reason);
}

static void serve_full_queue(void *core)
{
    core_work(core);
}

static struct queue_context *queue_context_new(struct core *core)
{
    struct queue_context *context = NEW(struct queue_context);
    *context = (struct queue_context){.now = &core->now,
                                      .seeds = &core->node->random,
                                      .settings = core->disciplines,
                                      .mtu = MTU_DEFAULT,
                                      .drop = drop_for_queue,
                                      .owner = core};
    return context;
}

struct core *core_new(struct node *node)
{
    struct core *core = NEW(struct core);
    core->node = node;
    core->now = node_now(node);
    core_init_locks(core);
    core->disciplines = xmemdup(&discipline_defaults, sizeof discipline_defaults);
    core->queue_context = queue_context_new(core);
    core->filter = NEW(struct filter);
    rules_init(&core->filter->rules, &core->settings_lock, node->timers);
    core->classifier = NEW(struct classifier);
    rules_init(&core->classifier->rules, &core->settings_lock, node->timers);
    core->scheduler = scheduler_new(core->queue_context, serve_full_queue);
    core->work = NEW(struct queue);
    queue_init(core->work, core->queue_context, WORK_QUEUE_SIZE);
    core->demux = NEW(struct demux);
    return core;
}

void core_free(struct core *core)
{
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
    free(core->queue_context);
    free(core->disciplines);
    free(core->ifaces);
    pool_drain(&core->pool);
    core_destroy_locks(core);
    free(core);
}

void core_work(struct core *core)
{
    for (;;) {
        if (!queue_depth(core->work))
            scheduler_run(core->scheduler, core->work);
        if (!queue_depth(core->work))
            return;
        struct batch batch;
        queue_take_batch(core->work, &batch);
        demux_dispatch(core, &batch);
    }
}

uint64_t core_queued(const struct core *core)
{
    return scheduler_queued(core->scheduler) + queue_depth(core->work) + outputs_queued(core) +
           core->held + core->unread;
}

void core_drop_from(struct core *core, const struct iface *iface)
{
    scheduler_drop_from(core->scheduler, iface->index, DROP_INTERFACE_DOWN);
    queue_drop_from(core->work, iface->index, DROP_INTERFACE_DOWN);
}
