#include "base/system/files.h"
#include "base/text/json.h"
#include "topologies/formats/csv.h"
#include "topologies/play/report/report.h"

static void write_cell(struct text *out, const json_t *value)
{
    if (json_is_number(value))
        csv_number(out, json_number_value(value));
    else
        csv_text(out, json_string_value(value));
}

/* `keys` ends with NULL. */
static void write_rows(struct text *out, const json_t *rows, const char *const *keys)
{
    for (const char *const *key = keys; *key; key++)
        text_printf(out, "%s%s", *key, key[1] ? "," : "\n");
    size_t i;
    const json_t *row;
    json_array_foreach (rows, i, row) {
        for (const char *const *key = keys; *key; key++)
            write_cell(out, json_object_get(row, *key));
        csv_end_row(out);
    }
}

static void write_event_lines(const struct record *record, struct text *out)
{
    size_t i;
    const json_t *event;
    json_array_foreach (record->events, i, event) {
        text_append_json(out, event);
        text_append(out, "\n");
    }
}

static void write_events(const struct record *record, struct text *out)
{
    static const char *const keys[] = {
        "event",         "at",      "do",           "started", "seconds", "outcome",
        "convergence_s", "changes", "lost_packets", NULL};
    write_rows(out, record->events, keys);
}

static void write_checks(const struct record *record, struct text *out)
{
    static const char *const keys[] = {"name", "outcome", "points", "max_points", "message", NULL};
    write_rows(out, json_object_get(record->checks, "checks"), keys);
}

static void write_changes(const struct record *record, struct text *out)
{
    static const char *const keys[] = {"topic", "key", "what", "old", "new"};
    text_append(out, "time_s,node,topic,key,what,old,new\n");
    VECTOR_FOREACH (change, &record->changes) {
        csv_number(out, change->time);
        csv_text(out, change->node->name);
        for (size_t i = 0; i < ARRAY_SIZE(keys); i++)
            write_cell(out, json_object_get(change->item, keys[i]));
        csv_end_row(out);
    }
}

static void write_readings(const struct record *record, enum quantity quantity, struct text *out)
{
    text_printf(out, "time_s,%s,%s\n", quantity_words[quantity].subject_column,
                quantity_words[quantity].value_column);
    for (const struct series *series = record->series[quantity]; series; series = series->hh.next)
        VECTOR_FOREACH (reading, &series->readings) {
            csv_number(out, reading->time);
            csv_text(out, series->name);
            csv_number(out, reading->value);
            csv_end_row(out);
        }
}

static bool store(const char *folder, const char *name, struct text *content, struct error *error)
{
    char *path = path_join(folder, name);
    bool stored = file_replace(path, text_string(content), content->length, error);
    free(path);
    text_free(content);
    return stored;
}

/* Every file is written even if it has no rows, so that none is left from an earlier run. */
bool report_write(const struct record *record, const char *folder, struct error *error)
{
    static const struct {
        const char *name;
        void (*write)(const struct record *record, struct text *out);
    } files[] = {{"report.html", page_write},
                 {"events.jsonl", write_event_lines},
                 {"events.csv", write_events},
                 {"checks.csv", write_checks},
                 {"changes.csv", write_changes}};
    struct text content = {0};
    for (size_t i = 0; i < ARRAY_SIZE(files); i++) {
        files[i].write(record, &content);
        if (!store(folder, files[i].name, &content, error))
            return false;
    }
    for (enum quantity quantity = 0; quantity < QUANTITIES; quantity++) {
        write_readings(record, quantity, &content);
        if (!store(folder, quantity_words[quantity].file, &content, error))
            return false;
    }
    return true;
}
