/* `queue stats`: once, or as a series of samples for a screen, a CSV file or a program. */
#include <inttypes.h>
#include <math.h>

#include "base/text/json.h"
#include "cli/commands/qos/qos.h"
#include "cli/console/render.h"
#include "packetcore/observe/queue_report.h"

#define CLEAR_SCREEN "\033[H\033[2J"

enum { CSV_SAMPLES_DEFAULT = 10 };

static json_t *row_json(const struct queue_row *row, double throughput,
                        const struct histogram *waits)
{
    const struct queue_stats *stats = &row->stats;
    json_t *drops = json_object();
    uint64_t dropped = 0;
    for (enum drop_reason reason = 0; reason < DROP_REASON_COUNT; reason++) {
        dropped += stats->drops[reason];
        if (stats->drops[reason])
            json_object_set_new(drops, drop_name(reason), json_count(stats->drops[reason]));
    }

    json_t *object = json_pack("{ss}", "name", row->name.text);
    json_object_set_new(object, "enqueued", json_count(stats->enqueued));
    json_object_set_new(object, "dequeued", json_count(stats->dequeued));
    json_object_set_new(object, "dropped", json_count(dropped));
    json_object_set_new(object, "marked", json_count(stats->marked));
    json_object_set_new(object, "depth", json_count(row->depth));
    json_object_set_new(object, "peak", json_count(stats->peak));
    json_object_set_new(object, "bytes", json_count(stats->bytes));
    json_object_set_new(object, "backlog_bytes", json_count(row->backlog_bytes));
    json_object_set_new(object, "throughput_bps", json_count((uint64_t)llround(throughput)));
    json_object_set_new(object, "wait_ms",
                        json_pack("{so so}", "p50",
                                  json_milliseconds(histogram_percentile(waits, 0.5)), "p99",
                                  json_milliseconds(histogram_percentile(waits, 0.99))));
    json_object_set_new(object, "drops", drops);
    return object;
}

static json_t *throughput_text(double bits)
{
    static const char *const units[] = {"bit", "kbit", "mbit", "gbit"};
    size_t unit = 0;
    for (; bits >= 999.5 && unit + 1 < ARRAY_SIZE(units); unit++)
        bits /= 1000;
    return json_text(word_printf("%.3g%s", bits, units[unit]).text);
}

static void render_stats(const json_t *reply, struct text *out)
{
    json_t *rows = json_deep_copy(json_object_get(reply, "queues")), *row;
    size_t i;
    json_array_foreach (rows, i, row) {
        const json_t *waits = json_object_get(row, "wait_ms");
        json_object_set_new(row, "rate", throughput_text(json_get_real(row, "throughput_bps")));
        json_object_set(row, "p50_ms", json_object_get(waits, "p50"));
        json_object_set(row, "p99_ms", json_object_get(waits, "p99"));
    }
    render_table(rows,
                 CHOICES("name", "enqueued", "dequeued", "dropped", "marked", "depth", "peak",
                         "rate", "p50_ms", "p99_ms", "drops"),
                 out);
    json_decref(rows);
}

static bool run_once(struct call *call)
{
    struct queue_report report = queue_report_take(call->node->core);
    json_t *rows = reply_array(call, "queues");
    VECTOR_FOREACH (row, &report.rows)
        json_array_append_new(rows, row_json(row, row->throughput, &row->stats.waits));
    queue_report_free(&report);
    return true;
}

static bool run_clear(struct call *call)
{
    queues_clear_stats(call->node->core);
    return true;
}

static const char *const csv_counts[] = {"enqueued", "dequeued", "dropped", "marked",
                                         "depth",    "peak",     "bytes",   "throughput_bps"};

static void print_csv_heading(struct call *call)
{
    call_progress(call, "time_s,queue");
    for (size_t i = 0; i < ARRAY_SIZE(csv_counts); i++)
        call_progress(call, ",%s", csv_counts[i]);
    call_progress(call, ",wait_p50_ms,wait_p99_ms\n");
}

/* No name of a class or an interface has a comma or a quote, or starts like a formula. */
static void render_csv(const json_t *sample, struct text *out)
{
    const json_t *rows = json_object_get(sample, "queues");
    for (size_t at = 0; at < json_array_size(rows); at++) {
        const json_t *row = json_array_get(rows, at), *waits = json_object_get(row, "wait_ms");
        text_printf(out, "%.3f,%s", json_get_real(sample, "time_s"),
                    json_get_text(row, "name", ""));
        for (size_t i = 0; i < ARRAY_SIZE(csv_counts); i++)
            text_printf(out, ",%" PRId64, json_get_integer(row, csv_counts[i]));
        text_printf(out, ",%.3f,%.3f\n", json_get_real(waits, "p50"), json_get_real(waits, "p99"));
    }
}

struct series {
    struct call *call;
    struct timer timer;
    bool csv;
    int64_t samples_left;
    nanos_t started;
    struct queue_report previous;
};

/* NULL if the queue is new, or was cleared in between. */
static const struct queue_stats *stats_before(const struct queue_report *previous,
                                              const struct queue_row *row)
{
    VECTOR_FOREACH (old, &previous->rows)
        if (old->stats.since == row->stats.since && old->stats.dequeued <= row->stats.dequeued &&
            strcmp(old->name.text, row->name.text) == 0)
            return &old->stats;
    return NULL;
}

/* Counts run on from sample to sample; throughput and waiting times are those of the interval. */
static json_t *take_sample(struct series *series)
{
    struct queue_report report = queue_report_take(series->call->node->core);
    double seconds = nanos_to_seconds(MAX(report.time - series->previous.time, 1));
    json_t *rows = json_array();
    VECTOR_FOREACH (row, &report.rows) {
        const struct queue_stats *before = stats_before(&series->previous, row);
        struct histogram waits = {0};
        histogram_merge(&waits, &row->stats.waits);
        if (before)
            histogram_subtract(&waits, &before->waits);
        uint64_t bytes = row->stats.bytes - (before ? before->bytes : 0);
        json_array_append_new(rows, row_json(row, (double)bytes * 8 / seconds, &waits));
        histogram_free(&waits);
    }
    queue_report_free(&series->previous);
    series->previous = report;
    return json_pack("{so so}", "time_s", json_seconds(report.time - series->started), "queues",
                     rows);
}

static void show_sample(const struct series *series, json_t *sample)
{
    struct call *call = series->call;
    if (call->json) {
        call_emit(call, sample);
        return;
    }
    struct text text = {0};
    if (series->csv) {
        render_csv(sample, &text);
    } else {
        text_printf(&text, "%s%s after %.1f s\n", call->terminal ? CLEAR_SCREEN : "\n",
                    call->node->name, json_get_real(sample, "time_s"));
        render_stats(sample, &text);
    }
    call_progress(call, "%s", text_string(&text));
    text_free(&text);
    json_decref(sample);
}

static void stop_series(void *state)
{
    struct series *series = state;
    timer_cancel(&series->timer);
    queue_report_free(&series->previous);
    call_finish(series->call);
    free(series);
}

static void on_interval(void *state)
{
    struct series *series = state;
    if (call_congested(series->call))
        return;
    show_sample(series, take_sample(series));
    if (--series->samples_left == 0)
        stop_series(series);
}

static bool run_series(struct call *call)
{
    static const struct call_hooks hooks = {.stop = stop_series};
    struct series *series = NEW(struct series);
    series->call = call;
    series->csv = call_has(call, "-csv");
    series->samples_left =
        call_number(call, "N", call_has(call, "-watch") ? INT64_MAX : CSV_SAMPLES_DEFAULT);
    series->previous = queue_report_take(call->node->core);
    series->started = series->previous.time;
    if (series->csv)
        print_csv_heading(call);

    nanos_t interval = call_number(call, "TIME", SECOND);
    timer_init(&series->timer, call->node->timers, on_interval, series);
    timer_start_periodic(&series->timer, interval, interval);
    call_continue(call, &hooks, series);
    return true;
}

static const struct argument series_arguments[] = {
    {"TIME", ARG_DURATION, "between samples (1s)", 10 * MILLISECOND, 3600 * SECOND},
    {"N", ARG_NUMBER, "how many samples", 1, INT32_MAX},
    {0},
};

const struct command queue_stats_commands[] = {
    {"queue stats",
     "Show what each queue has taken, sent and dropped, and how long packets waited in it.",
     run_once, NULL, render_stats},
    {"queue stats -watch [-csv] [-interval TIME] [-count N]",
     "Show them afresh until interrupted. Rates and waiting times are those of each interval.",
     run_series, series_arguments, .endless = true, .bound = "N"},
    {"queue stats -csv [-interval TIME] [-count N]",
     "Print a time series for plotting: ten samples unless told otherwise.", run_series,
     series_arguments},
    {"queue stats clear", "Start the statistics afresh.", run_clear},
    {0},
};
