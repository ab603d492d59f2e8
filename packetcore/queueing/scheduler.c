#include "packetcore/queueing/scheduler.h"

#include <math.h>

#include "packetcore/classifier.h"
#include "packetcore/stages.h"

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
    nanos_t now = scheduler->core->now;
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
static struct queue *undisputed_queue(struct scheduler *scheduler)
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

void scheduler_run(struct scheduler *scheduler)
{
    struct batch batch;
    batch.count = 0;
    struct queue *queue = undisputed_queue(scheduler);
    if (queue)
        queue_take_batch(queue, &batch);
    else
        take_one_by_one(scheduler, &batch);
    queue_put(scheduler->core->work, batch.packets, batch.count);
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

static void serve_full_queue(void *core)
{
    core_work(core);
}

static void init_queue(struct scheduler *scheduler, struct class_queue *queue, const char *name,
                       uint32_t size)
{
    string_copy(queue->name, sizeof queue->name, name);
    queue->id = scheduler->last_id++;
    queue->weight = 1;
    queue_init(&queue->queue, scheduler->core, size);
    queue->queue.serve = serve_full_queue;
    queue->queue.owner = scheduler->core;
}

/* Shares that were earned under other weights, queues or policies mean nothing now. */
static void start_afresh(struct scheduler *scheduler)
{
    scheduler->turn = scheduler->queues.count - 1;
    scheduler->lightest = INFINITY;
    VECTOR_FOREACH (each, &scheduler->queues) {
        (*each)->account = 0;
        scheduler->lightest = MIN(scheduler->lightest, (*each)->weight);
    }
    scheduler->core->stirred = true;
}

struct scheduler *scheduler_new(struct core *core)
{
    struct scheduler *scheduler = NEW(struct scheduler);
    scheduler->core = core;
    scheduler->sharing = SHARING_DEFAULT;
    init_queue(scheduler, &scheduler->fallback, "default", QUEUE_SIZE_DEFAULT);
    init_queue(scheduler, &scheduler->control, "control", CONTROL_QUEUE_SIZE);
    VECTOR_PUSH(&scheduler->queues, &scheduler->fallback);
    start_afresh(scheduler);
    return scheduler;
}

void scheduler_free(struct scheduler *scheduler)
{
    if (scheduler->in_service)
        core_drop(scheduler->core, scheduler->in_service, DROP_QUEUE_DELETED);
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

void scheduler_add_queue(struct scheduler *scheduler, const struct traffic_class *class,
                         const struct class_queue_config *config)
{
    struct class_queue *queue = NEW(struct class_queue);
    init_queue(scheduler, queue, class->name, config->size);
    apply_config(queue, config);

    core_lock(scheduler->core);
    scheduler->queues.items[scheduler->queues.count - 1] = queue;
    VECTOR_PUSH(&scheduler->queues, &scheduler->fallback);
    rules_append(&scheduler->core->classifier->rules,
                 &(struct rule){.class = *class, .queue = queue});
    start_afresh(scheduler);
    core_unlock(scheduler->core);
}

void scheduler_configure_queue(struct scheduler *scheduler, struct class_queue *queue,
                               const struct class_queue_config *config)
{
    core_lock(scheduler->core);
    /* Packets that a shorter delay frees must not be served in the time that has passed idle. */
    if (config->delay < queue->queue.hold)
        scheduler->pacer.free_at = MAX(scheduler->pacer.free_at, scheduler->core->now);
    apply_config(queue, config);
    start_afresh(scheduler);
    core_unlock(scheduler->core);
}

void scheduler_delete_queue(struct scheduler *scheduler, struct class_queue *queue)
{
    size_t position = 0;
    while (scheduler->queues.items[position] != queue)
        position++;

    core_lock(scheduler->core);
    rules_remove(&scheduler->core->classifier->rules, position);
    VECTOR_REMOVE(&scheduler->queues, position);
    queue_destroy(&queue->queue);
    start_afresh(scheduler);
    core_unlock(scheduler->core);
    free(queue);
}

void scheduler_set_sharing(struct scheduler *scheduler, enum sharing_kind sharing)
{
    core_lock(scheduler->core);
    scheduler->sharing = sharing;
    start_afresh(scheduler);
    core_unlock(scheduler->core);
}

void scheduler_set_pace(struct scheduler *scheduler, struct rate rate, nanos_t cycle)
{
    core_lock(scheduler->core);
    pacer_set(&scheduler->pacer, rate, cycle, scheduler->core->now);
    scheduler->core->stirred = true;
    core_unlock(scheduler->core);
}
