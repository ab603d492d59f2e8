#include "topologies/view/metrics.h"

#include "base/text/json.h"
#include "topologies/lab/ask.h"
#include "topologies/view/quoted.h"

#define REPLY_TIMEOUT (3 * SECOND)

/* One number from each row of a reply's list. */
struct metric_family {
    const char *name, *key, *help;
};

static const struct metric_family interface_families[] = {
    {"receive_packets_total", "rx_packets", "Frames received."},
    {"receive_bytes_total", "rx_bytes", "Bytes received."},
    {"transmit_packets_total", "tx_packets", "Frames sent."},
    {"transmit_bytes_total", "tx_bytes", "Bytes sent."},
    {"dropped_total", "dropped", "Packets dropped at the interface."},
    {0},
};

static const struct metric_family queue_families[] = {
    {"enqueued_total", "enqueued", "Packets that joined the queue."},
    {"dequeued_total", "dequeued", "Packets that the queue passed on."},
    {"dropped_total", "dropped", "Packets that the queue dropped."},
    {"marked_total", "marked", "Packets marked with ECN."},
    {"depth", "depth", "Packets waiting."},
    {0},
};

static void write_heading(struct text *out, const char *name, const char *help)
{
    text_printf(out, "# HELP grouter_%s %s\n# TYPE grouter_%s %s\n", name, help, name,
                strstr(name, "_total") ? "counter" : "gauge");
}

static void write_label(struct text *out, const char *label, const char *value)
{
    text_printf(out, ",%s=", label);
    quoted_append(out, value, NULL);
}

/* With one more label, unless its value is NULL. */
static void write_sample(struct text *out, const char *name, const struct lab *lab, size_t node,
                         const char *label, const char *value, int64_t number)
{
    text_printf(out, "grouter_%s{lab=\"%s\"", name, lab->topology->name);
    write_label(out, "node", lab->topology->nodes.items[node]->name);
    if (value)
        write_label(out, label, value);
    text_printf(out, "} %jd\n", (intmax_t)number);
}

/* `subject` is "interface" or "queue": the replies list those, each with a name. */
static void write_families(struct text *out, const struct lab *lab, const json_t *replies,
                           const char *subject, const struct metric_family *family)
{
    struct word list = word_printf("%ss", subject);
    for (; family->name; family++) {
        struct word name = word_printf("%s_%s", subject, family->name);
        write_heading(out, name.text, family->help);
        size_t node, i;
        const json_t *reply, *row;
        json_array_foreach (replies, node, reply)
            json_array_foreach (json_object_get(reply, list.text), i, row)
                write_sample(out, name.text, lab, node, subject, json_get_text(row, "name", ""),
                             json_get_integer(row, family->key));
    }
}

void metrics_write(const struct lab *lab, struct text *out)
{
    json_t *stats = lab_ask_all(lab, "stats", REPLY_TIMEOUT), *reply, *count;
    json_t *queues = lab_ask_all(lab, "queue stats", REPLY_TIMEOUT);
    size_t node;
    const char *reason;

    write_heading(out, "up", "Whether the node answers.");
    json_array_foreach (stats, node, reply)
        write_sample(out, "up", lab, node, "label", lab->topology->nodes.items[node]->label,
                     json_is_object(reply));
    write_heading(out, "drops_total", "Packets dropped, by reason.");
    json_array_foreach (stats, node, reply)
        json_object_foreach (json_object_get(reply, "drops"), reason, count)
            write_sample(out, "drops_total", lab, node, "reason", reason,
                         json_integer_value(count));
    write_families(out, lab, stats, "interface", interface_families);
    write_families(out, lab, queues, "queue", queue_families);
    json_decref(stats);
    json_decref(queues);
}
