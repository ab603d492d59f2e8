#include "packetcore/queueing/scheduler.h"

#include <math.h>

static nanos_t earliest_ready(const struct scheduler *scheduler)
{
    nanos_t earliest = queue_ready_at(&scheduler->control.queue);
    VECTOR_FOREACH (each, &scheduler->queues)
        earliest = MIN(earliest, queue_ready_at(&(*each)->queue));
    return earliest;
}

/* Takes the packet whose turn it is at `start`, and spends its time on it. */
static gpacket_t *serve_one(struct scheduler *scheduler, nanos_t start)
{
    const struct sharing *sharing = &sharings[scheduler->sharing];
    bool control = queue_ready_at(&scheduler->control.queue) <= start;
    struct class_queue *chosen = control ? &scheduler->control : sharing->pick(scheduler, start);

    gpacket_t *packet = queue_take(&chosen->queue, start);
    if (!control && sharing->charge)
        sharing->charge(scheduler, chosen, packet->data.length, start);
    pacer_serve(&scheduler->pacer, start, packet->data.length);
    chosen->queue.service_time = scheduler->pacer.free_at - start;
    return packet;
}

static void take_one_by_one(struct scheduler *scheduler, struct batch *batch)
{
    nanos_t now = *scheduler->context->now;
    while (!batch_is_full(batch) && scheduler->pacer.free_at <= now) {
        if (scheduler->in_service)
            batch_add(batch, scheduler->in_service);
        scheduler->in_service = NULL;

        nanos_t ready = earliest_ready(scheduler);
        if (ready > now)
            return;
        nanos_t start =
            pacer_limits(&scheduler->pacer) ? MAX(ready, scheduler->pacer.free_at) : now;
        scheduler->in_service = serve_one(scheduler, start);
    }
}

/* The queue that every policy would empty first, if there is nothing to decide; otherwise NULL. */
static struct queue *sole_busy_queue(struct scheduler *scheduler)
{
    if (pacer_limits(&scheduler->pacer) || scheduler->in_service)
        return NULL;
    if (queue_depth(&scheduler->control.queue))
        return &scheduler->control.queue;

    struct queue *only = NULL;
    VECTOR_FOREACH (each, &scheduler->queues) {
        struct queue *queue = &(*each)->queue;
        if (!queue_depth(queue))
            continue;
        if (only || !queue_leaves_in_batches(queue))
            return NULL;
        only = queue;
    }
    return only;
}

void scheduler_run(struct scheduler *scheduler, struct queue *work)
{
    struct batch batch;
    batch.count = 0;
    struct queue *queue = sole_busy_queue(scheduler);
    if (queue)
        queue_take_batch(queue, &batch);
    else
        take_one_by_one(scheduler, &batch);
    queue_put(work, batch.packets, batch.count);
}

nanos_t scheduler_deadline(const struct scheduler *scheduler)
{
    return scheduler->in_service ? scheduler->pacer.free_at : earliest_ready(scheduler);
}

uint64_t scheduler_queued(const struct scheduler *scheduler)
{
    uint64_t queued = queue_depth(&scheduler->control.queue) + (scheduler->in_service != NULL);
    VECTOR_FOREACH (each, &scheduler->queues)
        queued += queue_depth(&(*each)->queue);
    return queued;
}

static void init_queue(struct scheduler *scheduler, struct class_queue *queue, const char *name,
                       uint32_t size)
{
    string_copy(queue->name, sizeof queue->name, name);
    queue->weight = 1;
    queue_init(&queue->queue, scheduler->context, size);
    queue->queue.serve = scheduler->serve;
    queue->queue.owner = scheduler->context->owner;
}

/* After a change of weights, queues or policy, every queue starts with no credit. */
static void reset_shares(struct scheduler *scheduler)
{
    scheduler->turn = scheduler->queues.count - 1;
    scheduler->lightest = INFINITY;
    VECTOR_FOREACH (each, &scheduler->queues) {
        (*each)->account = 0;
        scheduler->lightest = MIN(scheduler->lightest, (*each)->weight);
    }
}

struct scheduler *scheduler_new(const struct queue_context *context, void (*serve)(void *owner))
{
    struct scheduler *scheduler = NEW(struct scheduler);
    scheduler->context = context;
    scheduler->serve = serve;
    scheduler->sharing = SHARING_DEFAULT;
    init_queue(scheduler, &scheduler->fallback, "default", QUEUE_SIZE_DEFAULT);
    init_queue(scheduler, &scheduler->control, "control", CONTROL_QUEUE_SIZE);
    VECTOR_PUSH(&scheduler->queues, &scheduler->fallback);
    reset_shares(scheduler);
    return scheduler;
}

static void drop_in_service(struct scheduler *scheduler, enum drop_reason reason)
{
    scheduler->context->drop(scheduler->context->owner, scheduler->in_service, reason);
    scheduler->in_service = NULL;
}

void scheduler_drop_from(struct scheduler *scheduler, uint16_t iface, enum drop_reason reason)
{
    if (scheduler->in_service && scheduler->in_service->frame.in == iface)
        drop_in_service(scheduler, reason);
    queue_drop_from(&scheduler->control.queue, iface, reason);
    VECTOR_FOREACH (each, &scheduler->queues)
        queue_drop_from(&(*each)->queue, iface, reason);
}

void scheduler_free(struct scheduler *scheduler)
{
    if (scheduler->in_service)
        drop_in_service(scheduler, DROP_QUEUE_DELETED);
    queue_destroy(&scheduler->control.queue);
    VECTOR_FOREACH (each, &scheduler->queues) {
        queue_destroy(&(*each)->queue);
        if (*each != &scheduler->fallback)
            free(*each);
    }
    free(scheduler->queues.items);
    free(scheduler);
}

struct class_queue *scheduler_find(struct scheduler *scheduler, const char *name)
{
    VECTOR_FOREACH (each, &scheduler->queues)
        if (strcmp((*each)->name, name) == 0)
            return *each;
    return strcmp(scheduler->control.name, name) == 0 ? &scheduler->control : NULL;
}

struct class_queue_config class_queue_config(const struct class_queue *queue)
{
    return (struct class_queue_config){queue->queue.discipline, queue->queue.limit, queue->weight,
                                       queue->queue.hold};
}

static void apply_config(struct class_queue *queue, const struct class_queue_config *config)
{
    queue_configure(&queue->queue, config->size, config->discipline);
    queue->queue.hold = config->delay;
    queue->weight = config->weight;
}

struct class_queue *scheduler_add_queue(struct scheduler *scheduler, const char *name,
                                        const struct class_queue_config *config)
{
    struct class_queue *queue = NEW(struct class_queue);
    init_queue(scheduler, queue, name, config->size);
    apply_config(queue, config);

    scheduler->queues.items[scheduler->queues.count - 1] = queue;
    VECTOR_PUSH(&scheduler->queues, &scheduler->fallback);
    reset_shares(scheduler);
    return queue;
}

void scheduler_configure_queue(struct scheduler *scheduler, struct class_queue *queue,
                               const struct class_queue_config *config)
{
    /* Packets that a shorter delay frees must not be served in the time that has passed idle. */
    if (config->delay < queue->queue.hold)
        scheduler->pacer.free_at = MAX(scheduler->pacer.free_at, *scheduler->context->now);
    apply_config(queue, config);
    reset_shares(scheduler);
}

void scheduler_delete_queue(struct scheduler *scheduler, struct class_queue *queue)
{
    size_t position = 0;
    while (scheduler->queues.items[position] != queue)
        position++;

    VECTOR_REMOVE(&scheduler->queues, position);
    queue_destroy(&queue->queue);
    reset_shares(scheduler);
    free(queue);
}

void scheduler_set_sharing(struct scheduler *scheduler, enum sharing_kind sharing)
{
    scheduler->sharing = sharing;
    reset_shares(scheduler);
}

void scheduler_set_pace(struct scheduler *scheduler, struct rate rate, nanos_t cycle)
{
    pacer_set(&scheduler->pacer, rate, cycle, *scheduler->context->now);
}
