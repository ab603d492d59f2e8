/*
 * Controlled Delay (RFC 8289). Once packets have waited longer than the target for a whole
 * interval, one is dropped, and then more at ever shorter gaps until the wait is below the target.
 * The names are those of the RFC's section 5.
 */
#include <math.h>

#include "packetcore/queueing/queue.h"

enum { RECENT_INTERVALS = 16 };

static nanos_t control_law(const struct queue *queue, nanos_t from)
{
    double interval = (double)queue->context->settings->codel.interval;
    return from + (nanos_t)(interval / sqrt(queue->codel.count));
}

/* The longest frame that the link carries (section 4.1). */
static uint32_t maxpacket(const struct queue *queue)
{
    return (queue->mtu ? queue->mtu : queue->context->mtu) + ETHER_HEADER_LENGTH + VLAN_TAG_LENGTH;
}

/* Whether dropping the first packet would leave the link without work. */
static bool nearly_empty(const struct queue *queue, nanos_t now)
{
    gpacket_t *const *front = fifo_front(&queue->packets);
    return queue->bytes - front[0]->data.length <= maxpacket(queue) ||
           front[1]->frame.queued + queue->hold > now;
}

static bool ok_to_drop(struct queue *queue, nanos_t now)
{
    const struct codel_settings *settings = &queue->context->settings->codel;
    struct codel_state *codel = &queue->codel;

    nanos_t sojourn_time = now - queue_ready_at(queue);
    if (sojourn_time < settings->target || nearly_empty(queue, now)) {
        codel->first_above_time = 0;
        return false;
    }
    if (!codel->first_above_time)
        codel->first_above_time = now + settings->interval;
    return now >= codel->first_above_time;
}

/* Returns whether the first packet was dropped, rather than marked. */
static bool signal_congestion(struct queue *queue)
{
    if (queue->context->settings->codel.ecn && ecn_mark(queue, queue_first(queue)))
        return false;
    queue_drop_at(queue, 0, DROP_QUEUE_CODEL);
    return true;
}

static void start_dropping(struct queue *queue, nanos_t now)
{
    struct codel_state *codel = &queue->codel;
    if (signal_congestion(queue))
        ok_to_drop(queue, now);

    /* The rate of drops that controlled the queue a moment ago is a good one to start from. */
    uint32_t delta = codel->count - codel->last_count;
    nanos_t recently = RECENT_INTERVALS * queue->context->settings->codel.interval;
    codel->count = delta > 1 && now - codel->drop_next < recently ? delta : 1;
    codel->last_count = codel->count;
    codel->drop_next = control_law(queue, now);
    codel->dropping = true;
}

void codel_depart(struct queue *queue, nanos_t now)
{
    struct codel_state *codel = &queue->codel;
    if (!ok_to_drop(queue, now)) {
        codel->dropping = false;
        return;
    }
    if (!codel->dropping) {
        start_dropping(queue, now);
        return;
    }
    for (bool dropped = true; dropped && now >= codel->drop_next;) {
        dropped = signal_congestion(queue);
        codel->count++;
        if (dropped && !ok_to_drop(queue, now)) {
            codel->dropping = false;
            return;
        }
        codel->drop_next = control_law(queue, codel->drop_next);
    }
}
