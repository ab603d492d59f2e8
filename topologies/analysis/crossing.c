/* What can happen to a packet between two IP hops: on links, and in switches. */
#include "base/text/json.h"
#include "topologies/analysis/journey.h"
#include "topologies/analysis/lan.h"

bool journey_link_is_up(struct journey *journey, const struct topo_end *out)
{
    const struct topo_end *in = topo_end_peer(out);
    if (!journey_needs(journey, out->node) || !journey_needs(journey, in->node))
        return false;
    const struct port *near = network_port(journey->network, out);
    const struct port *far = network_port(journey->network, in);
    if (near->up != far->up) {
        const struct topo_end *shut = near->up ? in : out;
        return journey_stop(journey, shut->node, "link_down", "its interface %s, to %s, is down",
                            shut->interface, topo_end_peer(shut)->node->name);
    }
    return (near->running && far->running) ||
           journey_stop(journey, out->node, "link_down", "its link to %s, on %s, is down",
                        in->node->name, out->interface);
}

static bool is_lossless(struct journey *journey, const struct topo_end *out, const char *what)
{
    return !network_port(journey->network, out)->loses_all ||
           journey_stop(journey, out->node, "loss", "%s loses 100%% of what it sends to %s%s",
                        out->interface, topo_end_peer(out)->node->name, what);
}

/* Only IP fragments, so a switch or a receiver with a smaller MTU just drops the frame. */
static bool fits(struct journey *journey, const struct topo_end *end, uint32_t least)
{
    uint32_t mtu = MAX(network_port(journey->network, end)->mtu, least);
    return journey->length <= mtu ||
           journey_stop(journey, end->node, "mtu", "%u bytes are too many for %s, which takes %u",
                        journey->length, end->interface, mtu);
}

/* An interface receives ordinary Ethernet frames, however small its MTU. */
static bool passes_link(struct journey *journey, const struct topo_end *out)
{
    return journey_link_is_up(journey, out) && is_lossless(journey, out, "") &&
           fits(journey, out, 0) && fits(journey, topo_end_peer(out), ETHERNET_MTU);
}

static bool passes_filter(struct journey *journey, const struct topo_end *in)
{
    json_t *reply = journey_explain(journey, in->node, in);
    bool passes = reply != NULL;
    if (strcmp(json_get_text(reply, "cause", ""), "filter") == 0)
        passes =
            journey_stop(journey, in->node, "filter", "%s", json_get_text(reply, "detail", ""));
    json_decref(reply);
    return passes;
}

/* `tag` is that of the frame coming in, and becomes that of the frame going out. */
static bool passes_switch(struct journey *journey, const struct topo_end *in,
                          const struct topo_end *out, uint16_t *tag)
{
    if (!passes_filter(journey, in))
        return false;
    const struct port *exit_port = network_port(journey->network, out);
    uint16_t vlan = port_admits(network_port(journey->network, in), *tag);
    if (!vlan)
        return journey_stop(journey, in->node, "vlan", "%s does not accept %s", in->interface,
                            *tag ? word_printf("frames tagged for VLAN %u", *tag).text
                                 : "untagged frames");
    json_t *hop = journey_last_hop(journey);
    json_object_set_new(hop, "route", json_sprintf("VLAN %u", vlan));
    if (!port_carries(exit_port, vlan))
        return journey_stop(journey, in->node, "vlan", "%s, to %s, does not carry VLAN %u",
                            out->interface, topo_end_peer(out)->node->name, vlan);
    json_object_set_new(hop, "out", json_string(out->interface));
    *tag = exit_port->access ? 0 : vlan;
    return true;
}

static bool passes_lan(struct journey *journey, const struct lan *lan)
{
    const struct topo_end *in = NULL;
    uint16_t tag = 0;
    VECTOR_FOREACH (step, &lan->steps) {
        if ((in && !passes_switch(journey, in, step->out, &tag)) ||
            !passes_link(journey, step->out))
            return false;
        in = topo_end_peer(step->out);
    }
    if (tag)
        return journey_stop(journey, topo_end_peer(in)->node, "vlan",
                            "%s is a trunk, and %s does not understand its tags",
                            topo_end_peer(in)->interface, in->node->name);
    VECTOR_FOREACH (step, &lan->steps)
        if (!is_lossless(journey, topo_end_peer(step->out), ", ARP replies too"))
            return false;
    return true;
}

const struct topo_end *journey_cross(struct journey *journey, const struct topo_end *out,
                                     ip4_t address)
{
    struct network *network = journey->network;
    const struct topo_end *in = topo_end_peer(out);
    if (!journey_link_is_up(journey, out))
        return NULL;
    if (network->loopbacks[in->node->index] != address)
        in = network_end_with(network, address);
    journey->length = MIN(journey->length, network_port(network, out)->mtu);

    /* With no way in the frame's VLAN, follow the cables, to find the port that is in the way. */
    struct lan lan = {0};
    bool arrives;
    if (in && (lan_route(&lan, network, out, in, LAN_VLANS) ||
               lan_route(&lan, network, out, in, LAN_CABLES)))
        arrives = passes_lan(journey, &lan);
    else
        arrives = journey_stop(journey, out->node, "no_arp", "nobody on %s has the address %s",
                               out->interface, IP4_TEXT(address));
    lan_free(&lan);
    return arrives ? in : NULL;
}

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

void journey_hint_at_breaks(struct journey *journey, const struct topo_node *from)
{
    const struct topo_end **ways = ways_to(journey->network->topology, journey->target);
    struct journey scout = {.network = journey->network};
    const struct topo_end *out = ways[from->index];
    while (out && journey_link_is_up(&scout, out) && is_lossless(&scout, out, "") &&
           is_lossless(&scout, topo_end_peer(out), ""))
        out = ways[topo_end_peer(out)->node->index];
    if (scout.culprit && out == ways[from->index] && strcmp(journey->cause.text, "link_down") == 0)
        journey_stop(journey, scout.culprit, scout.cause.text, "%s", text_string(&scout.detail));
    else if (scout.culprit)
        text_printf(&journey->detail, "; on the shortest way there, at %s, %s", scout.culprit->name,
                    text_string(&scout.detail));
    else if (from != journey->target && !ways[from->index])
        text_printf(&journey->detail, "; no links join it to %s", journey->target->name);
    text_free(&scout.detail);
    free(ways);
}
