#include "topologies/play/record.h"

#include <math.h>

#include "base/text/json.h"

const struct quantity_words quantity_words[] = {
    [QUANTITY_THROUGHPUT] = {"throughput.csv", "link", "mbit_per_s", "Throughput", "Mbit/s",
                             "What each link carried in each direction, with Ethernet headers.",
                             "No link carried anything."},
    [QUANTITY_QUEUE] = {"queues.csv", "queue", "packets", "Queue depth", "packets",
                        "The packets that waited at each sample.",
                        "No packet was seen waiting in a queue."},
    [QUANTITY_DELAY] = {"delay.csv", "flow", "ms", "Delay", "ms",
                        "Round trips of pings and TCP, and the one-way delay at sinks. A gap in a "
                        "ping's line is a loss.",
                        "No ping or transfer measured a delay."},
    [QUANTITY_WINDOW] = {"tcp.csv", "window", "bytes", "TCP windows", "bytes",
                         "Each sender's congestion window and slow-start threshold.",
                         "No TCP transfer was seen."},
    [QUANTITY_METRIC] = {"metrics.csv", "route", "metric", "Route metrics", "metric",
                         "The routes whose metric changed. A line ends where its route is lost.",
                         "No metric changed.", .in_steps = true},
};

struct series *record_find(const struct record *record, enum quantity quantity, const char *name)
{
    struct series *series;
    HASH_FIND_STR(record->series[quantity], name, series);
    return series;
}

void record_add(struct record *record, enum quantity quantity, const char *name,
                struct reading reading)
{
    struct series *series = record_find(record, quantity, name);
    if (!series) {
        series = NEW(struct series);
        series->name = xstrdup(name);
        HASH_ADD_KEYPTR(hh, record->series[quantity], series->name, strlen(name), series);
    }
    reading.time = round(reading.time * 1e6) / 1e6;
    reading.value = round(reading.value * 1e6) / 1e6;
    VECTOR_PUSH(&series->readings, reading);
}

void record_note(struct record *record, const char *format, ...)
{
    struct text note = {0};
    va_list arguments;
    va_start(arguments, format);
    text_vprintf(&note, format, arguments);
    va_end(arguments);
    json_array_append_new(record->notes, json_text(text_string(&note)));
    text_free(&note);
}

/* The number that follows `key` in a text, or NAN. */
static double number_after(const char *text, const char *key)
{
    const char *found = text ? strstr(text, key) : NULL;
    return found ? strtod(found + strlen(key), NULL) : NAN;
}

/* A reading stands at the time when its request was sent. */
int64_t record_ping(struct record *record, const char *name, const char *output, double start,
                    double interval)
{
    char *copy = xstrdup(output), *rest = copy;
    double last = 0, lost = -1;
    for (const char *line; (line = strsep(&rest, "\n"));) {
        double sequence = number_after(line, " seq="), time = number_after(line, " time=");
        if (strstr(line, " sent, ") && strstr(line, " received"))
            lost = number_after(line, ": ") - number_after(line, " sent, ");
        if (isnan(time) || !(sequence > last))
            continue;
        if (sequence > last + 1)
            record_add(record, QUANTITY_DELAY, name,
                       (struct reading){start + last * interval, NAN});
        record_add(record, QUANTITY_DELAY, name,
                   (struct reading){start + (sequence - 1) * interval, time});
        last = sequence;
    }
    free(copy);
    return lost >= 0 ? (int64_t)lost : -1;
}

static int compare_changes(const void *left, const void *right)
{
    const struct change *a = left, *b = right;
    if (a->time != b->time)
        return a->time < b->time ? -1 : 1;
    if (a->node != b->node)
        return a->node->index < b->node->index ? -1 : 1;
    return a->number < b->number ? -1 : 1;
}

static void note_metric(struct record *record, const struct change *change)
{
    double old = number_after(json_get_text(change->item, "old", NULL), " metric ");
    double new = number_after(json_get_text(change->item, "new", NULL), " metric ");
    char *name = xasprintf("%s to %s", change->node->name, json_get_text(change->item, "key", ""));
    bool is_known = record_find(record, QUANTITY_METRIC, name);
    /* BGP's and static routes have no metric to speak of. */
    if (is_known || (old != new && (old > 0 || new > 0))) {
        if (!is_known)
            record_add(record, QUANTITY_METRIC, name, (struct reading){0, old});
        record_add(record, QUANTITY_METRIC, name, (struct reading){change->time, new});
    }
    free(name);
}

void record_finish(struct record *record)
{
    if (record->changes.count)
        qsort(record->changes.items, record->changes.count, sizeof(struct change), compare_changes);
    VECTOR_FOREACH (change, &record->changes)
        if (starts_with(json_get_text(change->item, "topic", ""), "route"))
            note_metric(record, change);
}

void record_free(struct record *record)
{
    for (size_t i = 0; i < QUANTITIES; i++) {
        struct series *series = record->series[i];
        HASH_CLEAR(hh, record->series[i]);
        for (struct series *next; series; series = next) {
            next = series->hh.next;
            free(series->readings.items);
            free(series->name);
            free(series);
        }
    }
    VECTOR_FOREACH (change, &record->changes)
        json_decref(change->item);
    free(record->changes.items);
    json_decref(record->events);
    json_decref(record->checks);
    json_decref(record->notes);
}
