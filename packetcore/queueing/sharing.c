/*
 * The scheduling policies: which of the class queues sends next. Where two queues have the same
 * claim, the one that was added first wins, and the default queue comes last.
 */
#include "packetcore/queueing/scheduler.h"

/* What drr gives the lightest queue in a round: one full frame. */
enum { QUANTUM = ETHER_HEADER_LENGTH + MTU_DEFAULT };

static bool is_ready(const struct class_queue *queue, nanos_t now)
{
    return queue_ready_at(&queue->queue) <= now;
}

static uint32_t first_length(const struct class_queue *queue)
{
    return queue_first(&queue->queue)->data.length;
}

typedef bool precedes_fn(const struct class_queue *a, const struct class_queue *b);

static inline struct class_queue *first_by(const struct scheduler *scheduler, nanos_t now,
                                           precedes_fn *precedes)
{
    struct class_queue *best = NULL;
    VECTOR_FOREACH (each, &scheduler->queues)
        if (is_ready(*each, now) && (!best || precedes(*each, best)))
            best = *each;
    return best;
}

static struct class_queue *pass_turn(struct scheduler *scheduler)
{
    if (++scheduler->turn == scheduler->queues.count)
        scheduler->turn = 0;
    return scheduler->queues.items[scheduler->turn];
}

static bool arrived_earlier(const struct class_queue *a, const struct class_queue *b)
{
    uint32_t lead = queue_first(&b->queue)->frame.sequence - queue_first(&a->queue)->frame.sequence;
    return lead <= INT32_MAX;
}

static struct class_queue *pick_fifo(struct scheduler *scheduler, nanos_t now)
{
    return first_by(scheduler, now, arrived_earlier);
}

static bool is_heavier(const struct class_queue *a, const struct class_queue *b)
{
    return a->weight > b->weight;
}

static struct class_queue *pick_priority(struct scheduler *scheduler, nanos_t now)
{
    return first_by(scheduler, now, is_heavier);
}

static struct class_queue *pick_rr(struct scheduler *scheduler, nanos_t now)
{
    struct class_queue *queue = pass_turn(scheduler);
    while (!is_ready(queue, now))
        queue = pass_turn(scheduler);
    return queue;
}

/*
 * Deficit round robin (Shreedhar and Varghese). A queue is credited with bytes when its turn comes,
 * and keeps the turn while they pay for its packets. An empty queue saves nothing up.
 */
static struct class_queue *pick_drr(struct scheduler *scheduler, nanos_t now)
{
    struct class_queue *queue = scheduler->queues.items[scheduler->turn];
    while (!is_ready(queue, now) || queue->account < first_length(queue)) {
        queue = pass_turn(scheduler);
        if (is_ready(queue, now))
            queue->account += (double)QUANTUM * queue->weight / scheduler->lightest;
    }
    return queue;
}

static void charge_drr(struct scheduler *scheduler, struct class_queue *chosen, uint32_t length,
                       nanos_t now)
{
    (void)scheduler;
    chosen->account = is_ready(chosen, now) ? chosen->account - length : 0;
}

/*
 * Weighted fair queueing, self-clocked (Golestani). A packet ends its length over its weight after
 * it starts, in virtual time, and the one that would end first is sent.
 */
static bool finishes_earlier(const struct class_queue *a, const struct class_queue *b)
{
    return a->account + first_length(a) / a->weight < b->account + first_length(b) / b->weight;
}

static struct class_queue *pick_wfq(struct scheduler *scheduler, nanos_t now)
{
    return first_by(scheduler, now, finishes_earlier);
}

/* Virtual time counts from the end of the packet in service, where a queue that wakes starts. */
static void charge_wfq(struct scheduler *scheduler, struct class_queue *chosen, uint32_t length,
                       nanos_t now)
{
    double finish = chosen->account + length / chosen->weight;
    VECTOR_FOREACH (each, &scheduler->queues)
        (*each)->account = *each != chosen && is_ready(*each, now) ? (*each)->account - finish : 0;
}

const char *const sharing_names[SHARING_COUNT + 1] = {"fifo", "rr", "drr", "wfq", "priority", NULL};

const struct sharing sharings[SHARING_COUNT] = {
    [SHARING_FIFO] = {"in order of arrival, whatever the class", pick_fifo},
    [SHARING_RR] = {"one packet from each queue in turn", pick_rr},
    [SHARING_DRR] = {"bytes in proportion to weight, in rounds", pick_drr, charge_drr},
    [SHARING_WFQ] = {"bytes in proportion to weight, packet by packet", pick_wfq, charge_wfq},
    [SHARING_PRIORITY] = {"the queue of the highest weight first", pick_priority},
};
