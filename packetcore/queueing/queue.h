/*
 * A bounded queue with a discipline and statistics. The class queues, the work queue and the output
 * queues are all of this one kind. A queue takes no lock, and knows the world around it only
 * through its context.
 */
#pragma once

#include "base/random.h"
#include "packetcore/queueing/discipline.h"
#include "packetcore/queueing/fifo.h"
#include "packetcore/queueing/histogram.h"

/* A queue that has had nothing to send for this long is idle, and its rate is zero. */
#define QUEUE_IDLE_TIME (5 * SECOND)

/* What a set of queues shares. */
struct queue_context {
    const nanos_t *now;
    struct random *seeds; /* each new queue draws its own seed from here */
    const struct discipline_settings *settings;
    uint32_t mtu; /* for the queues that have none of their own */
    /* Takes over a packet that a queue gives up. */
    void (*drop)(void *owner, gpacket_t *packet, enum drop_reason reason);
    void *owner;
};

/* The departures since the queue was last idle. */
struct busy_period {
    nanos_t start;
    /* Those that left at `start` say nothing of the rate, and are not counted. */
    uint64_t packets, bytes;
};

struct queue_stats {
    uint64_t enqueued; /* an arrival that is turned away counts as dropped only */
    uint64_t dequeued, bytes;
    uint64_t marked;
    uint32_t peak;
    nanos_t since; /* they were last cleared */
    struct busy_period busy;
    struct histogram waits;
    uint64_t drops[DROP_REASON_COUNT];
};

struct queue {
    const struct queue_context *context;
    struct fifo packets;
    uint64_t bytes;
    uint32_t limit;
    enum discipline_kind discipline;
    nanos_t hold; /* the least time that a packet waits */
    uint32_t mtu; /* of the link that it feeds; 0 for the context's */

    enum drop_reason full_reason;
    /* Lets the owner take what it can, so that a batch overflows only a queue that is congested. */
    void (*serve)(void *owner);
    void *owner;

    nanos_t last_departure;
    nanos_t service_time; /* of the latest packet; the owner reports it, for RED */
    struct random random;
    struct red_state red;
    struct codel_state codel;
    struct queue_stats stats;
};

/* A tail-drop queue that nobody serves while packets arrive. */
void queue_init(struct queue *queue, const struct queue_context *context, uint32_t limit);
/* Drops what it holds. */
void queue_destroy(struct queue *queue);
/* The newest packets are dropped if there are more than the limit. */
void queue_configure(struct queue *queue, uint32_t limit, enum discipline_kind discipline);

void queue_put(struct queue *queue, gpacket_t *const *packets, unsigned count);

/* The first packet that the discipline lets leave. The queue must be ready at `now`. */
gpacket_t *queue_take(struct queue *queue, nanos_t now);
/* Takes the first packets, which the caller has seen, without asking the discipline. */
void queue_advance(struct queue *queue, unsigned count, nanos_t now);
/* The same for as many as make a batch. */
void queue_take_batch(struct queue *queue, struct batch *batch);

void queue_drop_at(struct queue *queue, unsigned position, enum drop_reason reason);
void queue_drop_all(struct queue *queue, enum drop_reason reason);
/* Drops the packets that came in by this interface. */
void queue_drop_from(struct queue *queue, uint16_t iface, enum drop_reason reason);

/* The packets that wait count as enqueued afresh, so that the numbers still add up. */
void queue_clear_stats(struct queue *queue);

/* Whether it has had nothing to send for QUEUE_IDLE_TIME. */
bool queue_is_idle(const struct queue *queue);

static inline nanos_t queue_now(const struct queue *queue)
{
    return *queue->context->now;
}

static inline uint32_t queue_depth(const struct queue *queue)
{
    return queue->packets.count;
}

static inline uint32_t queue_room(const struct queue *queue)
{
    return queue->limit - queue_depth(queue);
}

static inline gpacket_t *queue_first(const struct queue *queue)
{
    return *fifo_front(&queue->packets);
}

/* When the first packet may leave; NEVER if there is none. */
static inline nanos_t queue_ready_at(const struct queue *queue)
{
    return queue_depth(queue) ? queue_first(queue)->frame.queued + queue->hold : NEVER;
}

/* Whether packets may leave a batch at a time, with no decision about each. */
static inline bool queue_leaves_in_batches(const struct queue *queue)
{
    return !queue->hold && !disciplines[queue->discipline].depart;
}
