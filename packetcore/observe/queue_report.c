#include "packetcore/observe/queue_report.h"

#include "packetcore/gnet/output.h"
#include "packetcore/queueing/scheduler.h"

enum { TRANSFER_PACKETS_MIN = 8 };

typedef void visit_fn(void *context, const char *prefix, const char *name, struct queue *queue);

static void visit_queues(struct core *core, visit_fn *visit, void *context)
{
    struct scheduler *scheduler = core->scheduler;
    visit(context, "", scheduler->control.name, &scheduler->control.queue);
    VECTOR_FOREACH (each, &scheduler->queues)
        visit(context, "", (*each)->name, &(*each)->queue);
    visit(context, "", "work", core->work);
    GNET_FOREACH (iface, core->node) {
        if (iface->kind != IFACE_WIRE)
            continue;
        visit(context, "out:", iface->name, &iface->output->data);
        visit(context, NULL, NULL, &iface->output->control);
    }
}

/*
 * The rate of the present busy period. A link's data come first and are timed alone, since hellos
 * go on long after a transfer. Its control frames are spread over the time of both.
 */
static void add_throughput(struct queue_row *row, const struct queue *queue)
{
    const struct busy_period *busy = &queue->stats.busy;
    if (queue_is_idle(queue))
        return;
    /* A few packets close together are no transfer, so the silence after them counts too. */
    bool few = busy->packets < TRANSFER_PACKETS_MIN && !queue->service_time;
    row->busy_from = MIN(row->busy_from, busy->start);
    row->busy_until = MAX(row->busy_until, few ? queue_now(queue) : queue->last_departure);
    if (row->busy_until > row->busy_from)
        row->throughput +=
            (double)busy->bytes * 8 / nanos_to_seconds(row->busy_until - row->busy_from);
}

/* A queue without a name joins the row before it. */
static void add_to_report(void *context, const char *prefix, const char *name, struct queue *queue)
{
    struct queue_report *report = context;
    const struct queue_stats *stats = &queue->stats;
    if (name) {
        VECTOR_PUSH(&report->rows,
                    (struct queue_row){.busy_from = NEVER, .stats.since = stats->since});
        struct word *word = &report->rows.items[report->rows.count - 1].name;
        stpcpy(stpcpy(word->text, prefix), name);
    }

    struct queue_row *row = &report->rows.items[report->rows.count - 1];
    row->depth += queue_depth(queue);
    row->backlog_bytes += queue->bytes;
    add_throughput(row, queue);
    row->stats.enqueued += stats->enqueued;
    row->stats.dequeued += stats->dequeued;
    row->stats.bytes += stats->bytes;
    row->stats.marked += stats->marked;
    row->stats.peak = MAX(MAX(row->stats.peak, stats->peak), row->depth);
    histogram_merge(&row->stats.waits, &stats->waits);
    for (unsigned reason = 0; reason < DROP_REASON_COUNT; reason++)
        row->stats.drops[reason] += stats->drops[reason];
}

struct queue_report queue_report_take(struct core *core)
{
    core_lock(core);
    struct queue_report report = {.time = core->now};
    visit_queues(core, add_to_report, &report);
    core_unlock(core);
    return report;
}

void queue_report_free(struct queue_report *report)
{
    VECTOR_FOREACH (row, &report->rows)
        histogram_free(&row->stats.waits);
    free(report->rows.items);
}

static void clear(void *context, const char *prefix, const char *name, struct queue *queue)
{
    (void)context, (void)prefix, (void)name;
    queue_clear_stats(queue);
}

void queues_clear_stats(struct core *core)
{
    core_lock(core);
    visit_queues(core, clear, NULL);
    core_unlock(core);
}
