/* Follows frames from one node to all that they reach, the nearest first. */
#include "base/text/json.h"
#include "topologies/analysis/courier.h"

/* Only nodes that answer each other for ever come near this. */
enum { VISITS_MAX = 4 * TOPOLOGY_LINKS_MAX };

struct spreading {
    struct courier *courier;
    struct flood flood;
    enum flood_kind kind;
    json_t *crossed; /* a set of ends with their frames, so that a loop of switches ends */
};

static bool is_first_crossing(struct spreading *spreading, const struct topo_end *out,
                              const char *frames)
{
    char *key = xasprintf("%zu %s", end_number(out), frames);
    bool is_first = !json_object_get(spreading->crossed, key);
    json_object_set_new(spreading->crossed, key, json_true());
    free(key);
    return is_first;
}

static void cross(struct spreading *spreading, size_t from, const char *interface)
{
    struct flood *flood = &spreading->flood;
    const struct visit *sender = &flood->visits.items[from];
    const struct topo_end *out = topo_node_end(sender->node, interface);
    if (!out) {
        flood->stray_node = sender->node;
        flood->stray_interface = word_printf("%s", interface);
        return;
    }
    if (spreading->kind == FLOOD_LIVE_LINKS &&
        !network_link_works(spreading->courier->network, out->link))
        return;
    const struct topo_end *in = topo_end_peer(out);
    struct visit visit = {in->node, in, reply_frames_on(sender->reply, interface), .before = from};
    if (!is_first_crossing(spreading, out, visit.frames)) {
        visit_free(&visit);
        return;
    }
    courier_ask(spreading->courier, &visit);
    VECTOR_PUSH(&flood->visits, visit);
    if (spreading->kind == FLOOD_AND_ANSWERS && visit.node == flood->visits.items[0].node &&
        visit.learned && json_text_is(visit.reply, "verdict", "deliver"))
        flood->answered = true;
}

static bool passes_frames_on(const struct spreading *spreading, size_t index)
{
    const json_t *reply = spreading->flood.visits.items[index].reply;
    return index == 0 || spreading->kind == FLOOD_AND_ANSWERS ||
           !json_get_text(reply, "received_on", NULL);
}

struct flood flood_from(struct courier *courier, const struct visit *sender, enum flood_kind kind)
{
    struct spreading spreading = {courier, .kind = kind, .crossed = json_object()};
    struct flood *flood = &spreading.flood;
    VECTOR_PUSH(&flood->visits, visit_copy(sender));
    for (size_t at = 0; at < MIN(flood->visits.count, VISITS_MAX) && !flood->answered; at++) {
        size_t i;
        const json_t *frame, *frames = json_object_get(flood->visits.items[at].reply, "frames");
        if (passes_frames_on(&spreading, at))
            json_array_foreach (frames, i, frame)
                cross(&spreading, at, json_get_text(frame, "interface", ""));
    }
    json_decref(spreading.crossed);
    return *flood;
}

struct flood flood_from_port(struct network *network, const struct port *port)
{
    network_examine(network, port->node);
    struct visit sender = {port->node};
    if (port->broadcast && port->end)
        sender.reply = json_pack("{s[{ssss}]}", "frames", "interface", port->end->interface,
                                 "frame", port->broadcast);
    struct courier courier = {network};
    struct flood flood = flood_from(&courier, &sender, FLOOD_LIVE_LINKS);
    courier_free(&courier);
    visit_free(&sender);
    return flood;
}

void flood_free(struct flood *flood)
{
    VECTOR_FOREACH (visit, &flood->visits)
        visit_free(visit);
    free(flood->visits.items);
}
