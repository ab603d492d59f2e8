/* Turns the nodes' counters into readings. */
#include "base/text/json.h"
#include "topologies/model/settings.h"
#include "topologies/play/observer.h"

typedef void answer_t(void *observer, const struct topo_node *node, json_t *reply,
                      const char *failure);

static void ask_all(struct observer *observer, const char *command, answer_t *answer)
{
    lab_survey(observer->lab,
               &(struct survey){.command = command, .answer = answer, .context = observer});
}

/* A series begins with its first reading that is not zero, so idle links and queues have none. */
PRINTF_LIKE(4)
static void add(struct observer *observer, enum quantity quantity, double value, const char *format,
                ...)
{
    struct text name = {0};
    va_list arguments;
    va_start(arguments, format);
    text_vprintf(&name, format, arguments);
    va_end(arguments);
    bool is_known = record_find(observer->record, quantity, name.bytes);
    bool was_idle = quantity == QUANTITY_THROUGHPUT || quantity == QUANTITY_QUEUE;
    if (!is_known && value > 0 && was_idle && observer->now > observer->last_sample)
        record_add(observer->record, quantity, name.bytes, (struct reading){observer->last_sample});
    if (is_known || value > 0)
        record_add(observer->record, quantity, name.bytes, (struct reading){observer->now, value});
    text_free(&name);
}

/* A counter that has fallen was started again. */
static int64_t growth(int64_t before, int64_t now)
{
    return now < before ? now : now - before;
}

/* A healthy network drops these: surplus copies of a flood, and packets that did arrive. */
static bool is_no_loss(const char *reason)
{
    static const char *const reasons[] = {"ether_other_host",
                                          "ether_unknown_type",
                                          "bridge_same_port",
                                          "bridge_no_port",
                                          "bridge_link_local",
                                          "bridge_wrong_vlan",
                                          "stp_blocked",
                                          "ip_not_member",
                                          "ip_link_broadcast",
                                          "ip_unknown_protocol",
                                          "ip6_off",
                                          "icmp_redirect_ignored",
                                          "udp_no_port",
                                          "tcp_no_port",
                                          NULL};
    return choice_find(reasons, reason, "", NULL) >= 0;
}

static void on_drops(void *context, const struct topo_node *node, json_t *reply,
                     const char *failure)
{
    (void)failure;
    struct observer *observer = context;
    json_t **before = &observer->nodes[node->index].drops;
    json_t *drops = json_object_get(reply, "drops"), *count;
    const char *reason;
    json_object_foreach (drops, reason, count) {
        int64_t more = growth(json_get_integer(*before, reason), json_integer_value(count));
        if (more && !is_no_loss(reason))
            json_object_set_new(observer->lost, reason,
                                json_integer(json_get_integer(observer->lost, reason) + more));
    }
    json_decref(*before);
    *before = json_incref(drops);
}

void observer_count_losses(struct observer *observer)
{
    ask_all(observer, "stats", on_drops);
}

static void on_stats(void *context, const struct topo_node *node, json_t *reply,
                     const char *failure)
{
    (void)failure;
    struct observer *observer = context;
    json_t **before = &observer->nodes[node->index].stats;
    double seconds = observer->now - observer->last_sample;
    size_t i;
    const json_t *interface;
    json_array_foreach (json_object_get(reply ? reply : *before, "interfaces"), i, interface) {
        const char *name = json_get_text(interface, "name", "");
        int64_t bytes = growth(json_get_integer(reply_interface(*before, name), "tx_bytes"),
                               json_get_integer(reply_interface(reply, name), "tx_bytes"));
        /* A link that an event has added is not in the topology. A trunk counts as one link. */
        const struct topo_end *end = topo_node_end(node, name);
        if (*before && seconds > 0 && starts_with(name, "eth") && !strchr(name, '.'))
            add(observer, QUANTITY_THROUGHPUT, (double)bytes * 8 / 1e6 / seconds, "%s %s%s%s",
                node->name, name, end ? " to " : "", end ? topo_end_peer(end)->node->name : "");
    }
    json_decref(*before);
    *before = reply ? json_incref(reply) : json_object();
}

static void on_queues(void *observer, const struct topo_node *node, json_t *reply,
                      const char *failure)
{
    (void)failure;
    size_t i;
    const json_t *queue;
    json_array_foreach (json_object_get(reply, "queues"), i, queue)
        add(observer, QUANTITY_QUEUE, json_get_real(queue, "depth"), "%s %s", node->name,
            json_get_text(queue, "name", ""));
}

/* A mere SYN or FIN in flight has no window worth plotting, and BGP's sessions are not the
 * experiment. */
static void on_connections(void *observer, const struct topo_node *node, json_t *reply,
                           const char *failure)
{
    (void)failure;
    size_t i;
    const json_t *connection;
    json_array_foreach (json_object_get(reply, "connections"), i, connection) {
        const char *port = strrchr(json_get_text(connection, "local", ""), ':');
        if (!port || json_get_integer(connection, "in_flight") <= 1 ||
            json_text_is(connection, "owner", "BGP"))
            continue;
        char *name =
            xasprintf("%s%s to %s", node->name, port, json_get_text(connection, "remote", ""));
        add(observer, QUANTITY_WINDOW, json_get_real(connection, "cwnd"), "cwnd %s", name);
        add(observer, QUANTITY_WINDOW, json_get_real(connection, "ssthresh"), "ssthresh %s", name);
        add(observer, QUANTITY_DELAY, json_get_real(connection, "latest_rtt_ms"), "TCP %s", name);
        free(name);
    }
}

static void on_sinks(void *observer, const struct topo_node *node, json_t *reply,
                     const char *failure)
{
    (void)failure;
    size_t i;
    const json_t *sink;
    json_array_foreach (json_object_get(reply, "sinks"), i, sink)
        add(observer, QUANTITY_DELAY, json_get_real(json_object_get(sink, "delay_ms"), "p50"),
            "sink %s:%jd, median so far", node->name, (intmax_t)json_get_integer(sink, "port"));
}

void observer_sample(struct observer *observer)
{
    observer->now = nanos_to_seconds(lab_now(observer->lab) - observer->zero);
    ask_all(observer, "stats", on_stats);
    ask_all(observer, "queue stats", on_queues);
    ask_all(observer, "tcp show", on_connections);
    ask_all(observer, "sink show", on_sinks);
    observer->last_sample = observer->now;
}
