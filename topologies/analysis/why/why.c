#include "topologies/analysis/why/why.h"

#include <netinet/in.h>

#include "base/text/json.h"
#include "cli/console/render.h"
#include "topologies/analysis/why/journey.h"
#include "topologies/lab/leases.h"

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
    {"corrupt", "100% corruption"},
    {"wrong_mac", "the wrong MAC"},
    {"stp_blocked", "a blocked port"},
    {"no_lease", "no DHCP lease"},
    {"misrouted", "misrouted"},
};

static const char *cause_phrase(const char *cause)
{
    for (size_t i = 0; i < ARRAY_SIZE(cause_phrases); i++)
        if (strcmp(cause, cause_phrases[i][0]) == 0)
            return cause_phrases[i][1];
    return cause;
}

static bool is_unknown(const struct journey *journey)
{
    return journey->culprit && strcmp(journey->cause.text, "unknown") == 0;
}

static json_t *summarise(const struct journey *there, const struct journey *back)
{
    const char *from = back->target->name, *to = there->target->name;
    const struct journey *last = there->culprit ? there : back;
    if (is_unknown(last))
        return json_sprintf(
            "Cannot tell whether %s reaches %s. The %s is lost from sight at %s: %s.", from, to,
            last == there ? "packet" : "reply", last->culprit->name, text_string(&last->detail));
    if (there->culprit)
        return json_sprintf("%s cannot reach %s. The packet stops at %s (%s): %s.", from, to,
                            there->culprit->name, cause_phrase(there->cause.text),
                            text_string(&there->detail));
    if (back->culprit)
        return json_sprintf("The packet from %s arrives at %s, but the reply stops at %s (%s): %s.",
                            from, to, back->culprit->name, cause_phrase(back->cause.text),
                            text_string(&back->detail));
    if (there->listener == LISTENER_ABSENT && there->packet.protocol == IPPROTO_TCP &&
        there->packet.port)
        return json_sprintf("%s reaches %s, and the reply comes back. Nothing listens on TCP port "
                            "%u, so that reply is a reset.",
                            from, to, there->packet.port);
    return json_sprintf("%s reaches %s, and the reply comes back.", from, to);
}

bool why_can_ask(const struct topo_node *from, const struct topo_node *to, struct error *error)
{
    const struct topo_node *bare = from->kind == KIND_SWITCH ? from : to;
    return bare->kind != KIND_SWITCH ||
           fail(error, "%s has no address; name a host or a router", bare->name);
}

bool why_find_address(struct network *network, const struct topo_node *node, bool wants_ip6,
                      struct address *address, struct error *error)
{
    bool is_ip4 = !wants_ip6 && (node->address || node_address_is_leased(node));
    *address =
        is_ip4 ? address_from_ip4(node->address) : network_address(network, node, FAMILY_IP6);
    if (address->family)
        return true;
    if (wants_ip6 && node->kind != KIND_SWITCH)
        return fail(error, "%s has no IPv6 address; 'ipv6: true' in the topology gives it one",
                    node->name);
    return fail(error, "%s has no address; name a host or a router", node->name);
}

struct sample why_ping(struct address destination)
{
    return (struct sample){.destination = destination,
                           .protocol = IPPROTO_ICMP,
                           .source_port = 1,
                           .size = SAMPLE_LENGTH_DEFAULT};
}

json_t *why_ask(struct network *network, const struct topo_node *from, const struct topo_node *to,
                struct sample packet)
{
    if (packet.protocol == IPPROTO_ICMP && packet.destination.family == FAMILY_IP6)
        packet.protocol = IP6_ICMP;
    /* One courier serves both ways, so that the reply finds what the request left behind. */
    struct courier courier = {network};
    struct journey there = {&courier, to, packet, json_array()};
    if ((packet.destination.family == FAMILY_IP6 || journey_has_lease(&there, from)) &&
        (!address_is_unspecified(packet.destination) || journey_has_lease(&there, to)))
        journey_travel(&there, from);
    struct journey back = {&courier, from, sample_reply(&there.packet), json_array()};
    if (there.receiver && there.receiver != from)
        journey_travel(&back, there.receiver);
    courier_free(&courier);

    const struct journey *last = there.culprit ? &there : &back;
    bool stopped = last->culprit != NULL;
    const char *direction = last == &there ? "there" : "back";
    json_t *report = json_pack(
        "{sssssosbss?ss?ss?ss?sososo}", "from", from->name, "to", to->name, "address",
        json_address(packet.destination), "reachable", !stopped, "direction",
        stopped ? direction : NULL, "node", stopped ? last->culprit->name : NULL, "cause",
        stopped ? last->cause.text : NULL, "detail", stopped ? text_string(&last->detail) : NULL,
        "summary", summarise(&there, &back), "there", there.hops, "back", back.hops);
    json_object_set_new(report, "listening",
                        there.listener == LISTENER_UNKNOWN
                            ? json_null()
                            : json_boolean(there.listener == LISTENER_PRESENT));
    json_object_set_new(report, "routing", last->routing ? last->routing : json_array());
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
