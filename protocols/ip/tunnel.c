/*
 * IP in IP (RFC 2003), which takes `ping -via` through a waypoint. The waypoint unwraps on the
 * control thread, so that nesting cannot recurse, and puts the inner packet before its filter, so
 * that a tunnel is no way around a firewall. Only a packet for this node alone is unwrapped, or one
 * broadcast would make every node on a LAN send a copy.
 */
#include "packetcore/stages/classifier.h"
#include "protocols/ip/state.h"

bool ip_send_via(struct ip *ip, const struct ip_envelope *envelope, ip4_t waypoint,
                 const void *payload, size_t length, struct error *error)
{
    if (ip_address_kind(ip, waypoint) == ADDRESS_OWN || ip4_is_loopback(waypoint))
        return ip_send(ip, envelope, payload, length, error);

    struct ip_envelope outer = {.source = envelope->source,
                                .destination = address_from_ip4(waypoint),
                                .protocol = IP_PROTOCOL_IPIP,
                                .tos = envelope->tos,
                                .dont_fragment = envelope->dont_fragment};
    size_t header_length = IP_HEADER_LENGTH + envelope->options.left;
    if (!ip_prepare(ip, envelope, length, error) ||
        !ip_prepare(ip, &outer, header_length + length, error))
        return false;

    core_lock(ip->core);
    struct ip_draft draft = ip_draft(ip, &outer, header_length + length);
    ip_write_header(ip, envelope, address_to_ip4(draft.way.source), length, draft.payload);
    memcpy(draft.payload + header_length, payload, length);
    ip_post(ip, &draft);
    core_unlock(ip->core);
    return ip_explain_refusal(&outer, &draft, error);
}

static void unwrap(void *context, const struct datagram *datagram)
{
    struct ip *ip = context;
    struct reader inner = datagram->payload;

    core_lock(ip->core);
    gpacket_t *packet = core_originate(ip->core, ETHER_HEADER_LENGTH + inner.left);
    ip_blank_ether_header(packet, FAMILY_IP4);
    memcpy(ip_header(packet), inner.next, inner.left);
    packet->frame.in = datagram->iface ? datagram->iface->index : 0;
    enum drop_reason refusal = classifier_verdict(ip->core, packet).drop_reason;
    if (refusal) {
        core_drop(ip->core, packet, refusal);
    } else {
        ip->unwrapping = true;
        ip_input(ip, &(struct batch){1, {packet}});
        ip->unwrapping = false;
    }
    core_unlock(ip->core);
}

bool ip_set_unwrapping(struct ip *ip, bool on)
{
    struct listener tunnel = {"IP in IP", .read = unwrap, .context = ip, .unicast_only = true};
    if (on && !ip->unwraps && !ip_listen(ip, IP_PROTOCOL_IPIP, &tunnel, NULL))
        return false;
    if (!on && ip->unwraps)
        ip_unlisten(ip, IP_PROTOCOL_IPIP);
    ip->unwraps = on;
    return true;
}
