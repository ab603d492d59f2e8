#include "topologies/play/observer.h"

#include <math.h>

#include "base/text/json.h"
#include "simulator/service/message.h"
#include "topologies/lab/virtual/virtual.h"

enum { MONITORED_NODES_MAX = 500, CHANGES_MAX = 200000 };

static size_t monitored_count(const struct observer *observer)
{
    return MIN(observer->lab->topology->nodes.count, MONITORED_NODES_MAX);
}

void observer_attach(struct observer *observer)
{
    for (size_t i = 0; i < monitored_count(observer); i++) {
        struct client **monitor = &observer->nodes[i].monitor;
        if (!*monitor &&
            (*monitor = lab_connect(observer->lab, observer->lab->topology->nodes.items[i], NULL)))
            client_send(*monitor, "monitor -json", NULL);
    }
}

void observer_open(struct observer *observer, const struct lab *lab, struct record *record)
{
    size_t count = lab->topology->nodes.count;
    *observer = (struct observer){lab, record, .nodes = xcalloc(count, sizeof *observer->nodes),
                                  .lost = json_object()};
    if (count > MONITORED_NODES_MAX)
        record_note(record, "Routes were watched on the first %d nodes only.", MONITORED_NODES_MAX);
    observer_attach(observer);
    observer_count_losses(observer);
    json_object_clear(observer->lost);
    observer->zero = lab_now(lab);
}

void observer_close(struct observer *observer)
{
    for (size_t i = 0; i < observer->lab->topology->nodes.count; i++) {
        client_close(observer->nodes[i].monitor);
        json_decref(observer->nodes[i].drops);
        json_decref(observer->nodes[i].stats);
    }
    free(observer->nodes);
    json_decref(observer->lost);
}

/* A node tells the time of day. */
static double time_of(const struct observer *observer, const json_t *item)
{
    nanos_t offset = lab_is_virtual(observer->lab) ? LAB_EPOCH : clock_epoch_offset();
    nanos_t time = llround(json_get_real(item, "time") * 1e6) * MICROSECOND;
    return fmax(round(nanos_to_seconds(time - offset - observer->zero) * 1e6) / 1e6, 0);
}

static bool is_calling(const json_t *item, const char *key)
{
    return json_text_is(item, key, "active") || json_text_is(item, key, "connect");
}

/* Neighbours' MACs come and go with the traffic, and BGP calls a lost neighbour for ever. */
static bool goes_on_at_rest(const json_t *item)
{
    return json_text_is(item, "topic", "arp") || json_text_is(item, "topic", "nd") ||
           (json_text_is(item, "what", "bgp") && is_calling(item, "old") &&
            is_calling(item, "new"));
}

static void take_item(struct observer *observer, size_t node, const char *line)
{
    struct record *record = observer->record;
    json_t *item = client_parse_reply(line, NULL);
    const char *topic = json_get_text(item, "topic", NULL);
    if (json_object_get(item, "missed"))
        record_note(record, "%s changed too fast, and some changes were missed.",
                    record->topology->nodes.items[node]->name);
    if (!topic || goes_on_at_rest(item) || record->changes.count == CHANGES_MAX) {
        json_decref(item);
        return;
    }
    struct change change = {time_of(observer, item), record->topology->nodes.items[node],
                            record->changes.count, item};
    VECTOR_PUSH(&record->changes, change);
    if (record->changes.count == CHANGES_MAX)
        record_note(record,
                    "Only the first %d changes were kept; later convergence times are "
                    "too short or missing.",
                    CHANGES_MAX);
}

void observer_listen(struct observer *observer)
{
    for (size_t i = 0; i < monitored_count(observer); i++) {
        struct client **monitor = &observer->nodes[i].monitor;
        enum client_event event = CLIENT_TIMEOUT;
        const char *line;
        while (*monitor && (event = client_read(*monitor, 0, &line)) == CLIENT_LINE)
            take_item(observer, i, line);
        if (event != CLIENT_TIMEOUT) {
            client_close(*monitor);
            *monitor = NULL;
        }
    }
}
