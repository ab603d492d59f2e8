#include "packetcore/queueing/queue.h"

#include "base/memory.h"

void queue_init(struct queue *queue, const struct queue_context *context, uint32_t limit)
{
    *queue = (struct queue){
        .context = context,
        .limit = limit,
        .full_reason = DROP_QUEUE_FULL,
        .random = {random_next(context->seeds)},
        .stats.since = *context->now,
    };
}

void queue_destroy(struct queue *queue)
{
    queue_drop_all(queue, DROP_QUEUE_DELETED);
    free(queue->packets.slots);
    histogram_free(&queue->stats.waits);
}

void queue_configure(struct queue *queue, uint32_t limit, enum discipline_kind discipline)
{
    while (queue_depth(queue) > limit)
        queue_drop_at(queue, queue_depth(queue) - 1, DROP_QUEUE_DELETED);
    queue->limit = limit;
    if (queue->discipline != discipline) {
        queue->discipline = discipline;
        queue->red = (struct red_state){0};
        queue->codel = (struct codel_state){0};
    }
}

static void drop(struct queue *queue, gpacket_t *packet, enum drop_reason reason)
{
    queue->stats.drops[reason]++;
    queue->context->drop(queue->context->owner, packet, reason);
}

void queue_drop_at(struct queue *queue, unsigned position, enum drop_reason reason)
{
    gpacket_t *packet = fifo_remove(&queue->packets, position);
    queue->bytes -= packet->data.length;
    drop(queue, packet, reason);
}

void queue_drop_all(struct queue *queue, enum drop_reason reason)
{
    while (queue_depth(queue))
        queue_drop_at(queue, 0, reason);
}

void queue_drop_from(struct queue *queue, uint16_t iface, enum drop_reason reason)
{
    unsigned kept = 0;
    for (unsigned i = 0; i < queue_depth(queue); i++) {
        gpacket_t *packet = fifo_front(&queue->packets)[i];
        if (packet->frame.in == iface) {
            queue->bytes -= packet->data.length;
            drop(queue, packet, reason);
        } else {
            fifo_front(&queue->packets)[kept++] = packet;
        }
    }
    queue->packets.count = kept;
}

static void append(struct queue *queue, gpacket_t *const *packets, unsigned count)
{
    gpacket_t **slots = fifo_extend(&queue->packets, count);
    nanos_t now = queue_now(queue);
    uint64_t bytes = 0;
    for (unsigned i = 0; i < count; i++) {
        gpacket_t *packet = packets[i];
        packet->frame.queued = now;
        bytes += packet->data.length;
        slots[i] = packet;
    }
    queue->bytes += bytes;
    queue->stats.enqueued += count;
    queue->stats.peak = MAX(queue->stats.peak, queue_depth(queue));
}

static void put_with_discipline(struct queue *queue, gpacket_t *packet)
{
    const struct discipline *discipline = &disciplines[queue->discipline];
    enum drop_reason reason = discipline->admit ? discipline->admit(queue, packet) : DROP_NONE;
    if (reason == DROP_NONE && !queue_room(queue)) {
        if (discipline->evict)
            discipline->evict(queue);
        else
            reason = queue->full_reason;
    }
    if (reason == DROP_NONE)
        append(queue, &packet, 1);
    else
        drop(queue, packet, reason);
}

void queue_put(struct queue *queue, gpacket_t *const *packets, unsigned count)
{
    bool worth_serving = queue->serve != NULL;
    for (unsigned done = 0; done < count;) {
        if (!queue_room(queue) && worth_serving) {
            queue->serve(queue->owner);
            worth_serving = queue_room(queue) > 0;
        }
        unsigned fitting = MIN(count - done, queue_room(queue));
        if (likely(fitting && !disciplines[queue->discipline].admit)) {
            append(queue, packets + done, fitting);
            done += fitting;
        } else {
            put_with_discipline(queue, packets[done++]);
        }
    }
}

static bool was_idle_at(const struct queue *queue, nanos_t time)
{
    return !queue->stats.dequeued ||
           time - queue->last_departure > QUEUE_IDLE_TIME + queue->service_time;
}

bool queue_is_idle(const struct queue *queue)
{
    return was_idle_at(queue,
                       queue_depth(queue) ? queue_first(queue)->frame.queued : queue_now(queue));
}

/* Records how long the first packets have waited, and returns their bytes. */
static uint64_t record_waits(struct queue *queue, unsigned count, nanos_t now)
{
    gpacket_t *const *packets = fifo_front(&queue->packets);
    /* The usual batch came together and leaves the queue empty, so it need not be gone through. */
    if (count == queue_depth(queue) &&
        packets[0]->frame.queued == packets[count - 1]->frame.queued) {
        histogram_add(&queue->stats.waits, now - packets[0]->frame.queued, count);
        return queue->bytes;
    }
    uint64_t bytes = 0;
    for (unsigned end = 0; end < count;) {
        unsigned start = end;
        nanos_t queued = packets[start]->frame.queued;
        for (; end < count && packets[end]->frame.queued == queued; end++)
            bytes += packets[end]->data.length;
        histogram_add(&queue->stats.waits, now - queued, end - start);
    }
    return bytes;
}

void queue_advance(struct queue *queue, unsigned count, nanos_t now)
{
    if (!count)
        return;
    if (unlikely(was_idle_at(queue, queue_first(queue)->frame.queued)))
        queue->stats.busy = (struct busy_period){.start = now};

    uint64_t bytes = record_waits(queue, count, now);
    fifo_advance(&queue->packets, count);
    queue->bytes -= bytes;
    queue->last_departure = now;

    if (likely(now != queue->stats.busy.start)) {
        queue->stats.busy.packets += count;
        queue->stats.busy.bytes += bytes;
    }
    queue->stats.dequeued += count;
    queue->stats.bytes += bytes;
}

gpacket_t *queue_take(struct queue *queue, nanos_t now)
{
    if (disciplines[queue->discipline].depart)
        disciplines[queue->discipline].depart(queue, now);
    gpacket_t *packet = queue_first(queue);
    queue_advance(queue, 1, now);
    return packet;
}

void queue_take_batch(struct queue *queue, struct batch *batch)
{
    batch->count = MIN(queue_depth(queue), BATCH_MAX);
    memcpy(batch->packets, fifo_front(&queue->packets), batch->count * sizeof(gpacket_t *));
    queue_advance(queue, batch->count, queue_now(queue));
}

void queue_clear_stats(struct queue *queue)
{
    histogram_free(&queue->stats.waits);
    queue->stats = (struct queue_stats){
        .enqueued = queue_depth(queue), .peak = queue_depth(queue), .since = queue_now(queue)};
}
