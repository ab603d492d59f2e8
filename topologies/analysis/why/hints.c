/*
 * A route is often missing at one node for a fault at another. So the shortest cabled way is
 * examined: first its links, then what the routing protocols along it have to say.
 */
#include "base/text/json.h"
#include "topologies/analysis/why/journey.h"
#include "topologies/lab/leases.h"

/* For each node, by index, its first step on a way to `target` with the fewest links. */
static const struct topo_end **ways_to(const struct topology *topology,
                                       const struct topo_node *target)
{
    const struct topo_end **ways = xcalloc(topology->nodes.count, sizeof(struct topo_end *));
    VECTOR(const struct topo_node *) queue = {0};
    VECTOR_PUSH(&queue, target);
    for (size_t i = 0; i < queue.count; i++)
        VECTOR_FOREACH (end, &queue.items[i]->ends) {
            const struct topo_end *back = topo_end_peer(*end);
            if (back->node == target || ways[back->node->index])
                continue;
            ways[back->node->index] = back;
            if (!topo_node_is_host(back->node))
                VECTOR_PUSH(&queue, back->node);
        }
    free(queue.items);
    return ways;
}

static bool sends_frames(struct journey *scout, const struct topo_end *out)
{
    network_examine(scout->courier->network, out->node);
    const json_t *fault = network_port(scout->courier->network, out)->fault;
    return !fault || journey_stop_as_told(scout, out->node, fault);
}

/* Returns whether it found a link that does not work. */
static bool hint_at_links(struct journey *journey, const struct topo_end **ways,
                          const struct topo_node *from)
{
    struct journey scout = {journey->courier};
    const struct topo_end *out = ways[from->index];
    while (out && journey_link_is_up(&scout, out) && sends_frames(&scout, out) &&
           sends_frames(&scout, topo_end_peer(out)))
        out = ways[topo_end_peer(out)->node->index];
    if (scout.culprit && out == ways[from->index] && strcmp(journey->cause.text, "link_down") == 0)
        journey_stop(journey, scout.culprit, scout.cause.text, "%s", text_string(&scout.detail));
    else if (scout.culprit)
        text_printf(&journey->detail, "; on the shortest way there, at %s, %s", scout.culprit->name,
                    text_string(&scout.detail));
    text_free(&scout.detail);
    return scout.culprit != NULL;
}

/* A node on the way, with the ends by which the way enters and leaves it. */
struct stop {
    const struct topo_node *node;
    const struct topo_end *in, *out;
    bool before_host; /* no router lies beyond `out` */
};

static bool concerns_the_way(struct journey *journey, struct stop stop, const json_t *cause)
{
    struct network *network = journey->courier->network;
    const char *name = json_get_text(cause, "interface", NULL);
    const struct port *port = name ? network_port_named(network, stop.node, name) : NULL;
    if (!port)
        return true;
    network_examine(network, stop.node);
    if (port->end && (port->end == stop.in || (port->end == stop.out && !stop.before_host)))
        return true;
    /* The destination's own network needs no neighbour, but it must be advertised. */
    return json_text_is(cause, "cause", "not_enabled") &&
           ((port->end && port->end == stop.out) ||
            port == network_node_port_with(network, stop.node, journey->packet.destination));
}

static void ask_protocols(struct journey *journey, struct stop stop)
{
    struct network *network = journey->courier->network;
    char *command = xasprintf("explain node %s", ADDRESS_TEXT(journey->packet.destination));
    json_t *reply = lab_ask(network->lab, stop.node, command, network->patience, NULL), *cause;
    size_t i;
    json_array_foreach (json_object_get(reply, "causes"), i, cause) {
        if (!concerns_the_way(journey, stop, cause))
            continue;
        json_object_set_new(cause, "node", json_string(stop.node->name));
        json_array_append(journey->routing, cause);
        if (json_array_size(journey->routing) <= CAUSES_SHOWN)
            text_printf(&journey->detail, "; at %s, %s", stop.node->name,
                        json_get_text(cause, "detail", ""));
    }
    json_decref(reply);
    free(command);
}

static const struct topo_node *beyond_switches(const struct topo_end **ways,
                                               const struct topo_end *out)
{
    while (topo_end_peer(out)->node->kind == KIND_SWITCH && ways[topo_end_peer(out)->node->index])
        out = ways[topo_end_peer(out)->node->index];
    return topo_end_peer(out)->node;
}

static void hint_at_protocols(struct journey *journey, const struct topo_end **ways,
                              const struct topo_node *from)
{
    journey->routing = json_array();
    for (struct stop stop = {from};; stop.node = stop.in->node) {
        stop.out = ways[stop.node->index];
        stop.before_host = stop.out && topo_node_is_host(beyond_switches(ways, stop.out));
        if (network_presence(journey->courier->network, stop.node) == PRESENCE_ANSWERS)
            ask_protocols(journey, stop);
        if (!stop.out)
            return;
        stop.in = topo_end_peer(stop.out);
    }
}

void journey_add_hints(struct journey *journey, const struct topo_node *from)
{
    const struct topo_end **ways = ways_to(journey->courier->network->topology, journey->target);
    if (from != journey->target && !ways[from->index])
        text_printf(&journey->detail, "; no links join it to %s", journey->target->name);
    else if (!journey_follow_bgp(journey, from) && !hint_at_links(journey, ways, from))
        hint_at_protocols(journey, ways, from);
    free(ways);
}

/* Adds what a node has to say under one name, about one interface unless that is NULL. */
static void add_cause(struct journey *journey, const struct topo_node *node, const char *name,
                      const char *interface)
{
    struct network *network = journey->courier->network;
    json_t *reply = lab_ask(network->lab, node, "explain node", network->patience, NULL), *cause;
    size_t i;
    json_array_foreach (json_object_get(reply, "causes"), i, cause)
        if (json_text_is(cause, "cause", name) &&
            (!interface || json_text_is(cause, "interface", interface)))
            text_printf(&journey->detail, "; at %s, %s", node->name,
                        json_get_text(cause, "detail", ""));
    json_decref(reply);
}

bool journey_has_lease(struct journey *journey, const struct topo_node *node)
{
    if (node->address || !node_address_is_leased(node))
        return true;
    if (network_presence(journey->courier->network, node) != PRESENCE_ANSWERS)
        return journey_stop_as_told(journey, node, NULL);
    const struct topo_end *end = node->interfaces.items[0];
    const struct topo_end *server = end->link->segment->dhcp_server;
    journey_stop(journey, node, "no_lease", "it has no address on %s", end->interface);
    add_cause(journey, node, "no_lease", NULL);
    if (!server)
        return false;
    enum presence presence = network_presence(journey->courier->network, server->node);
    if (presence == PRESENCE_ANSWERS)
        add_cause(journey, server->node, "pool_full", server->interface);
    else
        text_printf(&journey->detail, "; its server %s %s", server->node->name,
                    presence_phrase(presence));
    return false;
}
