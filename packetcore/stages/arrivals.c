#include "packetcore/stages/arrivals.h"

#include "packetcore/classify/filter.h"
#include "packetcore/observe/observe.h"
#include "packetcore/queueing/scheduler.h"

static void count_unusable(struct iface *iface, enum drop_reason reason, unsigned count)
{
    struct core *core = iface->node->core;
    core->counters.received += count;
    core->counters.drops[reason] += count;
    iface->counters.dropped += count;
}

static void count_run(struct iface *iface, const struct arrival_run *run)
{
    struct core *core = iface->node->core;
    iface->counters.rx_bytes += run->bytes;
    iface->counters.rx_packets += run->count;
    core->counters.received += run->count;
    if (run->verdict.filter != FILTER_NOT_ASKED)
        filter_count(core->filter, verdict_rule(core->filter, run->verdict), run->count,
                     run->bytes);
}

/* A scheduler with a rate must see the packets that a wire would, or its shares would be wrong. */
static void enqueue_for_pacing(struct core *core, struct queue *queue, gpacket_t *packet)
{
    if (!packet->frame.offload.segment_size) {
        queue_put(queue, &packet, 1);
        return;
    }
    struct packet_list segments = core_segment(core, packet);
    while ((packet = packet_list_pop(&segments)))
        queue_put(queue, &packet, 1);
}

static void enqueue_run(struct core *core, const struct arrival_run *run, gpacket_t *const *packets)
{
    struct class_queue *queue = run->verdict.queue;
    for (unsigned i = 0; unlikely(core->observers) && i < run->count; i++)
        observe(core, OBSERVE_RECEIVED, packets[i], DROP_NONE);
    if (likely(queue && !pacer_limits(&core->scheduler->pacer))) {
        queue_put(&queue->queue, packets, run->count);
        return;
    }
    for (unsigned i = 0; i < run->count; i++) {
        if (queue)
            enqueue_for_pacing(core, &queue->queue, packets[i]);
        else
            core_drop(core, packets[i], run->verdict.drop_reason);
    }
}

void arrivals_enqueue(const struct arrivals *arrivals)
{
    struct iface *iface = arrivals->iface;
    count_unusable(iface, DROP_WIRE_MALFORMED, arrivals->input->malformed);
    count_unusable(iface, DROP_WIRE_STRANGER, arrivals->input->from_strangers);

    gpacket_t *const *packets = arrivals->input->batch.packets;
    VECTOR_FOREACH (run, &arrivals->runs) {
        count_run(iface, run);
        enqueue_run(iface->node->core, run, packets);
        packets += run->count;
    }
}
