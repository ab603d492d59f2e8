/*
 * Between two IP hops. The frames are followed wherever they go. If they reach nobody who takes
 * them, the cables say where they should have gone, and the node that kept them from it says why.
 */
#include "base/text/json.h"
#include "topologies/analysis/why/journey.h"

typedef VECTOR(const struct topo_end *) way_t;

bool journey_link_is_up(struct journey *journey, const struct topo_end *out)
{
    struct network *network = journey->courier->network;
    const struct topo_end *in = topo_end_peer(out);
    if (network_presence(network, out->node) != PRESENCE_ANSWERS)
        return journey_stop_as_told(journey, out->node, NULL);
    if (network_presence(network, in->node) != PRESENCE_ANSWERS)
        return journey_stop_as_told(journey, in->node, NULL);
    const struct port *near = network_port(network, out), *far = network_port(network, in);
    if (near->up != far->up) {
        const struct topo_end *shut = near->up ? in : out;
        return journey_stop(journey, shut->node, "link_down", "its interface %s, to %s, is down",
                            shut->interface, topo_end_peer(shut)->node->name);
    }
    return (near->running && far->running) ||
           journey_stop(journey, out->node, "link_down", "its link to %s, on %s, is down",
                        in->node->name, out->interface);
}

static bool is_end_of(const struct topo_end *end, const struct port *port)
{
    return port && (port->end ? end == port->end : end->node == port->node);
}

/* How far a cable is from being one that the frames took. Among loops, it picks the way to blame.
 */
enum { CROSSED, UNTRIED, BLOCKED = 4, REFUSED = 16 };

static unsigned weigh_refusal(const json_t *refusal)
{
    return json_text_is(refusal, "cause", "stp_blocked") ? BLOCKED : REFUSED;
}

/* By end_number, for the end that a frame would leave by. To be freed. */
static unsigned *weigh_cables(const struct network *network, const struct flood *flood)
{
    size_t count = 2 * network->topology->links.count;
    unsigned *weights = xcalloc(count, sizeof *weights);
    for (size_t i = 0; i < count; i++)
        weights[i] = UNTRIED;
    VECTOR_FOREACH (visit, &flood->visits) {
        if (visit->in)
            weights[end_number(topo_end_peer(visit->in))] =
                json_text_is(visit->reply, "cause", "stp_blocked") ? BLOCKED : CROSSED;
        VECTOR_FOREACH (end, &visit->node->ends) {
            const json_t *refusal = reply_refusal(visit->reply, (*end)->interface);
            if (refusal)
                weights[end_number(*end)] = weigh_refusal(refusal);
        }
    }
    return weights;
}

/* The ends that a frame leaves by, on the lightest way from `out` through switches to `goal`. */
static way_t find_way(const struct network *network, const struct flood *flood,
                      const struct topo_end *out, const struct port *goal)
{
    const struct topo_end **entered = xcalloc(network->topology->nodes.count, sizeof(void *));
    unsigned *weights = weigh_cables(network, flood), lightest = 0;
    unsigned *totals = xcalloc(network->topology->nodes.count, sizeof *totals);
    way_t queue = {0}, way = {0};
    const struct topo_end *last = NULL;
    VECTOR_PUSH(&queue, out);
    for (size_t i = 0; i < queue.count; i++) {
        const struct topo_end *step = queue.items[i], *in = topo_end_peer(step);
        unsigned total = totals[step->node->index] + weights[end_number(step)];
        size_t next = in->node->index;
        if (is_end_of(in, goal) && (!last || total < lightest)) {
            last = step;
            lightest = total;
        } else if (in->node->kind == KIND_SWITCH && in->node != out->node &&
                   (!entered[next] || total < totals[next])) {
            entered[next] = step;
            totals[next] = total;
            VECTOR_FOREACH (end, &in->node->ends)
                VECTOR_PUSH(&queue, *end);
        }
    }
    free(weights);
    free(totals);
    for (queue.count = 0; last && last != out; last = entered[last->node->index])
        VECTOR_PUSH(&queue, last);
    VECTOR_PUSH(&way, out);
    while (queue.count)
        VECTOR_PUSH(&way, queue.items[--queue.count]);
    free(queue.items);
    free(entered);
    return way;
}

static const struct visit *next_visit(const struct flood *flood, const struct visit *from,
                                      const struct topo_end *out)
{
    VECTOR_FOREACH (visit, &flood->visits)
        if (visit > from && &flood->visits.items[visit->before] == from &&
            visit->in == topo_end_peer(out))
            return visit;
    return NULL;
}

static bool is_last_word(const struct visit *visit)
{
    return !visit->reply || json_text_is(visit->reply, "verdict", "drop") ||
           json_text_is(visit->reply, "cause", "unknown");
}

/* The visit beyond `out`; NULL, having ended the journey, if the frames do not leave that way. */
static const struct visit *follow(struct journey *journey, const struct flood *flood,
                                  const struct visit *at, const struct topo_end *out)
{
    const struct visit *next = next_visit(flood, at, out);
    if (next)
        return next;
    const json_t *refusal = reply_refusal(at->reply, out->interface);
    const char *peer = topo_end_peer(out)->node->name;
    if (!refusal && is_last_word(at))
        journey_stop_as_told(journey, at->node, at->reply);
    else if (!journey_link_is_up(journey, out))
        return NULL;
    else if (refusal)
        journey_stop(journey, at->node, json_get_text(refusal, "cause", ""), "towards %s, %s", peer,
                     json_get_text(refusal, "detail", ""));
    else
        journey_stop(journey, at->node, "wrong_mac",
                     "it has heard the frame's destination MAC elsewhere than on %s, to %s",
                     out->interface, peer);
    return NULL;
}

static bool stop_at_stray(struct journey *journey, const struct flood *flood)
{
    const struct topo_node *node = flood->stray_node;
    const char *name = flood->stray_interface.text;
    const struct port *port = network_port_named(journey->courier->network, node, name);
    if (!port || !port->is_uplink)
        return journey_stop(journey, node, "unknown",
                            "it leaves by %s, which is on no link of the topology", name);
    journey_stop(journey, node, "no_route", "it sends the packet out of the lab, by %s", name);
    journey_add_hints(journey, node);
    return false;
}

static const struct visit *follow_there(struct journey *journey, const struct flood *flood,
                                        const way_t *way)
{
    const struct visit *at = flood->visits.items;
    json_t *hop = NULL;
    VECTOR_FOREACH (out, way) {
        if (!(at = follow(journey, flood, at, *out)))
            return NULL;
        json_object_set_new(hop, "out", json_string((*out)->interface));
        if (at->node->kind == KIND_SWITCH || is_last_word(at))
            hop = journey_add_hop(journey, at);
    }
    return at;
}

static void follow_answer(struct journey *journey, const struct flood *flood, const way_t *way,
                          const struct visit *at)
{
    for (size_t i = way->count; at && i-- > 0;)
        at = follow(journey, flood, at, topo_end_peer(way->items[i]));
    if (at && is_last_word(at))
        journey_stop_as_told(journey, at->node, at->reply);
    if (journey->culprit)
        text_printf(&journey->detail, ", so the answer to %s is lost",
                    journey->packet.destination.family == FAMILY_IP6 ? "neighbour discovery"
                                                                     : "ARP");
}

/* Ends the journey, for frames that did not get to the next hop or got no answer. */
static bool find_fault(struct journey *journey, const struct flood *flood, bool is_request)
{
    if (flood->stray_node)
        return stop_at_stray(journey, flood);
    struct network *network = journey->courier->network;
    const struct visit *sender = flood->visits.items;
    const json_t *next = json_object_get(sender->reply, "nexthop");
    const json_t *frame = json_array_get(json_object_get(sender->reply, "frames"), 0);
    const struct topo_end *out = topo_node_end(sender->node, json_get_text(frame, "interface", ""));
    if (!out)
        return journey_stop_as_told(journey, sender->node, NULL);
    struct address address = ADDRESS_NONE;
    address_parse(json_get_text(next, "address", ""), &address, NULL);
    bool is_switched = topo_end_peer(out)->node->kind == KIND_SWITCH;
    way_t way =
        find_way(network, flood, out, is_switched ? network_port_with(network, address) : NULL);

    const struct visit *last = follow_there(journey, flood, &way);
    bool is_at_switch = last && last->node->kind == KIND_SWITCH;
    if (last && is_last_word(last) && !(is_at_switch && json_text_is(last->reply, "cause", "vlan")))
        journey_stop_as_told(journey, last->node, last->reply);
    else if (last && is_request && network_node_port_with(network, last->node, address))
        follow_answer(journey, flood, &way, last);
    free(way.items);
    if (!journey->culprit)
        journey_stop(journey, sender->node, "no_arp", "nobody on %s has the address %s",
                     json_get_text(next, "interface", ""), ADDRESS_TEXT(address));
    return false;
}

bool journey_resolve(struct journey *journey, const struct visit *at)
{
    struct flood flood = flood_from(journey->courier, at, FLOOD_AND_ANSWERS);
    bool answered = flood.answered || find_fault(journey, &flood, true);
    flood_free(&flood);
    return answered;
}

/* Adds a row for each switch before this visit. */
static void add_switches(struct journey *journey, const struct flood *flood,
                         const struct visit *visit)
{
    if (!visit->before)
        return;
    const struct visit *before = &flood->visits.items[visit->before];
    add_switches(journey, flood, before);
    json_object_set_new(journey_add_hop(journey, before), "out",
                        json_string(topo_end_peer(visit->in)->interface));
}

bool journey_cross(struct journey *journey, struct visit *at)
{
    struct flood flood = flood_from(journey->courier, at, FLOOD_TO_NEXT_HOP);
    const struct visit *next = NULL;
    for (size_t i = 1; i < flood.visits.count && !next; i++)
        if (json_get_text(flood.visits.items[i].reply, "received_on", NULL))
            next = &flood.visits.items[i];
    if (next) {
        add_switches(journey, &flood, next);
        visit_free(at);
        *at = visit_copy(next);
    } else {
        find_fault(journey, &flood, false);
    }
    flood_free(&flood);
    return !journey->culprit;
}
