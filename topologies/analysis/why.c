#include "topologies/analysis/why.h"

#include "base/text/json.h"
#include "cli/console/render.h"
#include "topologies/analysis/journey.h"
#include "topologies/analysis/tables.h"

enum { INITIAL_TTL = 64 };

static const char *const cause_phrases[][2] = {
    {"no_route", "no route"},
    {"filter", "a filter"},
    {"link_down", "link down"},
    {"no_arp", "no ARP answer"},
    {"loop", "a loop"},
    {"mtu", "the MTU"},
    {"loss", "100% loss"},
    {"not_forwarding", "not forwarding"},
    {"martian", "a martian address"},
    {"vlan", "the wrong VLAN"},
    {"ttl", "the TTL"},
    {"node_down", "node down"},
    {"no_answer", "no answer"},
    {"misrouted", "misrouted"},
};

static const char *cause_phrase(const char *cause)
{
    for (size_t i = 0; i < ARRAY_SIZE(cause_phrases); i++)
        if (strcmp(cause, cause_phrases[i][0]) == 0)
            return cause_phrases[i][1];
    return cause;
}

/* A Linux host has no control socket of its own to ask, so its set-up speaks for it. */
static const struct topo_end *pass_linux(struct journey *journey, const struct topo_node *node,
                                         const struct topo_end *in)
{
    json_t *hop = journey_add_hop(journey, node, in);
    if (!journey_needs(journey, node) || node == journey->target)
        return NULL;
    struct table_hop next = linux_next_hop(node, journey->destination);
    if (in) {
        journey_stop(journey, node, "not_forwarding", "it is a host");
    } else if (!next.out) {
        journey_stop(journey, node, "no_route", "it has no gateway");
    } else if (journey->probe.dont_fragment &&
               journey->length > network_port(journey->network, next.out)->mtu) {
        journey_stop(journey, node, "mtu", "%u bytes are too many for %s", journey->length,
                     next.out->interface);
    } else {
        if (!journey->source)
            journey->source = next.out->address.address;
        json_object_set_new(hop, "out", json_string(next.out->interface));
        json_object_set_new(hop, "gateway", json_optional_ip4(next.gateway));
        json_object_set_new(hop, "route", json_string(next.gateway ? "default" : "connected"));
        return journey_cross(journey, next.out, next.gateway ? next.gateway : journey->destination);
    }
    return NULL;
}

static bool is(const json_t *reply, const char *key, const char *value)
{
    return strcmp(json_get_text(reply, key, ""), value) == 0;
}

static const struct topo_end *follow_answer(struct journey *journey, const struct topo_node *node,
                                            const json_t *reply)
{
    const json_t *next = json_object_get(reply, "nexthop");
    struct table_hop hop = table_hop_read(node, next);
    const struct topo_end *out = hop.out;
    ip4_t neighbour = hop.gateway ? hop.gateway : journey->destination;

    if (is(reply, "verdict", "deliver")) {
        if (node != journey->target)
            journey_stop(journey, node, "misrouted", "it has that address too");
    } else if (is(reply, "verdict", "forward")) {
        if (out)
            return journey_cross(journey, out, neighbour);
        journey_stop(journey, node, "no_route", "it sends the packet out of the lab, by %s",
                     json_get_text(next, "interface", ""));
        journey_hint_at_breaks(journey, node);
    } else {
        journey_stop(journey, node, json_get_text(reply, "cause", ""), "%s",
                     json_get_text(reply, "detail", ""));
        /* The node sees only silence, where the links beyond it may show the reason. */
        if (out && (is(reply, "cause", "no_arp") || is(reply, "cause", "link_down")))
            journey_cross(journey, out, neighbour);
        else if (is(reply, "cause", "no_route") || is(reply, "cause", "link_down"))
            journey_hint_at_breaks(journey, node);
    }
    return NULL;
}

/* The end at which the packet reaches the next IP hop; NULL if it is delivered or stops. */
static const struct topo_end *pass_node(struct journey *journey, const struct topo_node *node,
                                        const struct topo_end *in)
{
    if (node->kind == KIND_LINUX)
        return pass_linux(journey, node, in);
    json_t *reply = journey_explain(journey, node, in);
    if (!reply)
        return NULL;
    if (!journey->source)
        ip4_parse(json_get_text(reply, "source", ""), &journey->source, NULL);
    const struct topo_end *next = follow_answer(journey, node, reply);
    json_decref(reply);
    return next;
}

static void stop_in_loop(struct journey *journey, const struct topo_node *const *circle,
                         size_t count)
{
    journey_stop(journey, circle[0], "loop", "the packet circles");
    for (size_t i = 0; i < count; i++)
        text_printf(&journey->detail, " %s >", circle[i]->name);
    text_printf(&journey->detail, " %s", circle[0]->name);
}

static void travel(struct journey *journey, const struct topo_node *node)
{
    const struct topo_node *visited[INITIAL_TTL];
    const struct topo_end *in = NULL;
    journey->length = journey->probe.size;
    for (size_t count = 0; (in = pass_node(journey, node, in));) {
        visited[count++] = node;
        node = in->node;
        for (size_t i = 0; i < count; i++)
            if (visited[i] == node) {
                stop_in_loop(journey, visited + i, count - i);
                return;
            }
        if (count == INITIAL_TTL) {
            if (node == journey->target)
                pass_node(journey, node, in);
            else
                journey_stop(journey, node, "ttl", "a TTL of %d runs out here", INITIAL_TTL);
            return;
        }
    }
}

static json_t *summarise(const struct journey *there, const struct journey *back)
{
    const char *from = back->target->name, *to = there->target->name;
    if (there->culprit)
        return json_sprintf("%s cannot reach %s. The packet stops at %s (%s): %s.", from, to,
                            there->culprit->name, cause_phrase(there->cause.text),
                            text_string(&there->detail));
    if (back->culprit)
        return json_sprintf("The packet from %s arrives at %s, but the reply stops at %s (%s): %s.",
                            from, to, back->culprit->name, cause_phrase(back->cause.text),
                            text_string(&back->detail));
    return json_sprintf("%s reaches %s, and the reply comes back.", from, to);
}

bool why_can_ask(const struct topo_node *from, const struct topo_node *to, struct error *error)
{
    const struct topo_node *bare = from->address ? to : from;
    return bare->address || fail(error, "%s has no address; name a host or a router", bare->name);
}

json_t *why_ask(struct network *network, const struct topo_node *from, const struct topo_node *to,
                ip4_t address, struct probe probe)
{
    struct journey there = {network, probe, 0, address, to, .hops = json_array()};
    travel(&there, from);

    struct journey back = {network, probe, address, there.source, from, .hops = json_array()};
    back.probe.port = probe.source_port;
    back.probe.source_port = probe.port;
    if (!there.culprit && from != to)
        travel(&back, to);

    const struct journey *last = there.culprit ? &there : &back;
    bool stopped = last->culprit != NULL;
    const char *direction = last == &there ? "there" : "back";
    json_t *report = json_pack(
        "{sssssosbss?ss?ss?ss?sososo}", "from", from->name, "to", to->name, "address",
        json_ip4(address), "reachable", !stopped, "direction", stopped ? direction : NULL, "node",
        stopped ? last->culprit->name : NULL, "cause", stopped ? last->cause.text : NULL, "detail",
        stopped ? text_string(&last->detail) : NULL, "summary", summarise(&there, &back), "there",
        there.hops, "back", back.hops);
    text_free(&there.detail);
    text_free(&back.detail);
    return report;
}

void why_render(const json_t *report, struct text *out)
{
    static const char *const ways[][3] = {{"there", "from", "to"}, {"back", "to", "from"}};
    for (size_t i = 0; i < ARRAY_SIZE(ways); i++) {
        const json_t *hops = json_object_get(report, ways[i][0]);
        if (json_array_size(hops) == 0)
            continue;
        text_printf(out, "%s to %s:\n", json_get_text(report, ways[i][1], ""),
                    json_get_text(report, ways[i][2], ""));
        render_table(hops, NULL, out);
        text_append(out, "\n");
    }
    text_printf(out, "%s\n", json_get_text(report, "summary", ""));
}
