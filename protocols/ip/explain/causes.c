/*
 * A drop as a cause: a broad name for scripts, and a sentence with the particulars. A reason that
 * is not listed here is its own cause, with the sentence of base/net/drop.h.
 */
#include "base/text/json.h"
#include "packetcore/gnet/vlan.h"
#include "packetcore/stages/demux.h"
#include "protocols/ip/explain/explain.h"

static const char *const cause_names[DROP_REASON_COUNT] = {
    [DROP_INTERFACE_DOWN] = "link_down",
    [DROP_NO_CARRIER] = "link_down",
    [DROP_LINK_LOSS] = "loss",
    [DROP_ETHER_TOO_LONG] = "mtu",
    [DROP_ETHER_OTHER_HOST] = "wrong_mac",
    [DROP_FILTER_DENIED] = "filter",
    [DROP_BRIDGE_WRONG_VLAN] = "vlan",
    [DROP_BRIDGE_NO_PORT] = "vlan",
    [DROP_IP_MARTIAN_SOURCE] = "martian",
    [DROP_IP_MARTIAN_DESTINATION] = "martian",
    [DROP_IP_NO_SOURCE] = "martian",
    [DROP_IP_NOT_MEMBER] = "not_forwarding",
    [DROP_IP_NOT_FORWARDING] = "not_forwarding",
    [DROP_IP_NO_ROUTE] = "no_route",
    [DROP_IP_TTL_EXCEEDED] = "ttl",
    [DROP_IP_TOO_BIG] = "mtu",
};

/* Takes the reference to `detail`. */
static json_t *cause_new(const struct iface *iface, enum drop_reason reason, json_t *detail)
{
    return json_pack("{sossssso}", "interface", json_text(iface ? iface->name : NULL), "cause",
                     cause_names[reason] ? cause_names[reason] : drop_name(reason), "reason",
                     drop_name(reason), "detail", detail);
}

static json_t *renamed(json_t *cause, const char *name)
{
    json_object_set_new(cause, "cause", json_string(name));
    return cause;
}

static json_t *link_is_down(const struct iface *iface)
{
    if (iface->config.up)
        return cause_new(iface, DROP_NO_CARRIER, json_sprintf("%s has no carrier", iface->name));
    return cause_new(iface, DROP_INTERFACE_DOWN, json_sprintf("%s is down", iface->name));
}

/* Either a link that would lead there is down, or none would. */
static json_t *no_way(const struct node *node, struct address destination, enum drop_reason reason)
{
    struct route route;
    const struct iface *stranded = NULL;
    if (rib_lookup_stranded(node_module(node, &rib_module), destination, &route))
        stranded = core_iface(node->core, route.nexthops[0].iface);
    if (stranded && !stranded->running)
        return link_is_down(stranded);
    return cause_new(NULL, reason,
                     reason == DROP_IP_NO_ROUTE
                         ? json_sprintf("no route leads to %s", ADDRESS_TEXT(destination))
                         : json_string("no interface of its route has carrier"));
}

static bool is_tagged(const gpacket_t *packet)
{
    return demux_type_at(packet, ETHER_TYPE_AT) == ETHER_TYPE_VLAN &&
           packet->data.length >= ETHER_HEADER_LENGTH + VLAN_TAG_LENGTH;
}

static json_t *refused_tag(const struct iface *iface, const gpacket_t *packet)
{
    if (!is_tagged(packet))
        return json_sprintf("%s does not accept untagged frames", iface->name);
    return json_sprintf("%s does not accept frames tagged for VLAN %u", iface->name,
                        load_be16(packet->data.bytes + ETHER_HEADER_LENGTH) &
                            (unsigned)VLAN_ID_MASK);
}

static json_t *describe(const struct iface *iface, const gpacket_t *packet, enum drop_reason reason)
{
    unsigned length = packet->data.length - ETHER_HEADER_LENGTH;
    switch (reason) {
    case DROP_LINK_LOSS:
        return json_sprintf("%s is set to lose every packet", iface->name);
    case DROP_ETHER_TOO_LONG:
        return json_sprintf("%u bytes are too many for %s, whose MTU is %u", length, iface->name,
                            iface->config.mtu);
    case DROP_IP_TOO_BIG:
        if (length <= iface->config.mtu)
            return json_sprintf("its %u bytes exceed the path's MTU; see `ipv6 show`", length);
        return json_sprintf(
            "its %u bytes exceed the MTU of %s, %u, and %s", length, iface->name, iface->config.mtu,
            ip_family(packet) == FAMILY_IP6 ? "IPv6 is fragmented only at its source"
                                            : "DF is set");
    case DROP_ETHER_OTHER_HOST:
        return json_sprintf("the frame is addressed to %s, and %s has the MAC %s",
                            MAC_TEXT(mac_load(packet->data.bytes)), iface->name,
                            MAC_TEXT(iface->config.mac));
    case DROP_BRIDGE_WRONG_VLAN:
        return refused_tag(iface, packet);
    default:
        return json_string(drop_meaning(reason));
    }
}

json_t *cause_of_ending(const struct node *node, const struct ending *ending)
{
    const gpacket_t *packet = ending->packet;
    enum drop_reason reason = ending->reason;
    const struct iface *out = core_iface(node->core, packet->frame.out);
    const struct iface *iface = out ? out : core_iface(node->core, packet->frame.in);
    bool is_about_link = reason == DROP_NO_CARRIER || reason == DROP_INTERFACE_DOWN;

    if (ending->kind == ENDING_DAMAGED)
        return json_pack("{sssssnso}", "interface", out->name, "cause", "corrupt", "reason",
                         "detail", json_sprintf("%s is set to corrupt every packet", out->name));
    if (is_about_link && iface && !iface->running)
        return link_is_down(iface);
    struct flow flow;
    if ((is_about_link || reason == DROP_IP_NO_ROUTE) && flow_read(packet, &flow))
        return no_way(node, flow.destination, reason);
    if (!iface)
        return cause_new(NULL, reason, json_string(drop_meaning(reason)));
    if (reason == DROP_ETHER_UNKNOWN_TYPE && is_tagged(packet))
        return renamed(cause_new(iface, reason, refused_tag(iface, packet)), "vlan");
    return cause_new(iface, reason, describe(iface, packet, reason));
}

json_t *cause_of_skip(const struct node *node, struct skipped_port port)
{
    const struct iface *iface = core_iface(node->core, port.iface);
    if (port.reason == DROP_NO_CARRIER)
        return link_is_down(iface);
    return cause_new(iface, port.reason,
                     json_sprintf("on %s, %s", iface->name, drop_meaning(port.reason)));
}
