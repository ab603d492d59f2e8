/*
 * The scheduler moves packets from the class queues to the work queue: the control queue first, the
 * others as its policy shares them out. With a rate or a cycle it takes time over each packet, and
 * only then do the class queues build up.
 */
#pragma once

#include "packetcore/classify/rules.h"
#include "packetcore/queueing/pacer.h"
#include "packetcore/queueing/queue.h"

enum { CLASS_QUEUES_MAX = 256 };
/* Room for the link-state database of a thousand routers, flooded at once. */
enum { CONTROL_QUEUE_SIZE = 2048 };

/* In the order of sharing_names. */
enum sharing_kind {
    SHARING_FIFO,
    SHARING_RR,
    SHARING_DRR,
    SHARING_WFQ,
    SHARING_PRIORITY,
    SHARING_COUNT,
    SHARING_DEFAULT = SHARING_DRR,
};

struct class_queue {
    char name[CLASS_NAME_MAX + 1];
    double weight;
    double account; /* drr: the bytes it may still send; wfq: its start in virtual time */
    struct queue queue;
};

/* All that `queue add` and `queue mod` can set. */
struct class_queue_config {
    enum discipline_kind discipline;
    uint32_t size;
    double weight;
    nanos_t delay;
};

#define CLASS_QUEUE_DEFAULTS ((struct class_queue_config){.size = QUEUE_SIZE_DEFAULT, .weight = 1})

struct scheduler {
    const struct queue_context *context;
    void (*serve)(void *owner);
    struct class_queue control, fallback;
    /* Those that the policy serves: the classes' in the order added, and then `fallback`. */
    VECTOR(struct class_queue *) queues;
    enum sharing_kind sharing;
    size_t turn;     /* the queue that rr or drr came to last */
    double lightest; /* of the weights */
    struct pacer pacer;
    gpacket_t *in_service; /* until the pacer is free */
};

/* A scheduling policy. At least one queue is ready at `now`. */
struct sharing {
    const char *summary;
    struct class_queue *(*pick)(struct scheduler *scheduler, nanos_t now);
    /* Hears what the chosen queue then sent. May be NULL. */
    void (*charge)(struct scheduler *scheduler, struct class_queue *chosen, uint32_t length,
                   nanos_t now);
};

extern const struct sharing sharings[SHARING_COUNT];
/* "fifo" and so on, ending with NULL. */
extern const char *const sharing_names[SHARING_COUNT + 1];

/* `serve` is called with the context's owner when a class queue is full, and may make room. */
struct scheduler *scheduler_new(const struct queue_context *context, void (*serve)(void *owner));
void scheduler_free(struct scheduler *scheduler);

/* Moves about a batch of what is due to `work`. */
void scheduler_run(struct scheduler *scheduler, struct queue *work);
nanos_t scheduler_deadline(const struct scheduler *scheduler);
uint64_t scheduler_queued(const struct scheduler *scheduler);
/* Drops the packets that came in by this interface. */
void scheduler_drop_from(struct scheduler *scheduler, uint16_t iface, enum drop_reason reason);

/* Also finds "default" and "control". */
struct class_queue *scheduler_find(struct scheduler *scheduler, const char *name);
struct class_queue_config class_queue_config(const struct class_queue *queue);
struct class_queue *scheduler_add_queue(struct scheduler *scheduler, const char *name,
                                        const struct class_queue_config *config);
void scheduler_configure_queue(struct scheduler *scheduler, struct class_queue *queue,
                               const struct class_queue_config *config);
/* Drops what waits in it. */
void scheduler_delete_queue(struct scheduler *scheduler, struct class_queue *queue);

void scheduler_set_sharing(struct scheduler *scheduler, enum sharing_kind sharing);
/* A packet takes the longer of `cycle` and its time at `rate`. */
void scheduler_set_pace(struct scheduler *scheduler, struct rate rate, nanos_t cycle);
