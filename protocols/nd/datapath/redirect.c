/* Redirects (RFC 4861, 8). The better first hop is a router's link-local address, or the goal. */
#include "protocols/nd/state.h"

static bool is_first_hop(struct address target, struct address destination)
{
    return address_is_link_local(target) || address_equal(target, destination);
}

/* As much of the packet as fits, in whole units. */
static void write_redirected_header(struct writer *out, const uint8_t *header)
{
    size_t units = MIN(ip6_length(header), writer_room(out) - ND_OPTION_UNIT) / ND_OPTION_UNIT;
    write_u8(out, OPTION_REDIRECTED_HEADER);
    write_u8(out, (uint8_t)(1 + units));
    write_u16(out, 0);
    write_u32(out, 0);
    write_bytes(out, header, units * ND_OPTION_UNIT);
}

void nd_send_redirect(void *context, const gpacket_t *packet, struct address target)
{
    struct nd *nd = context;
    const uint8_t *header = ip_header(packet);
    const struct iface *iface = core_iface(nd->core, packet->frame.in);
    struct nd_envelope envelope = {iface, iface_link_local(iface), ip6_source(header)};
    if (!envelope.source.family || !is_first_hop(target, ip6_destination(header)))
        return;

    struct nd_draft draft;
    struct writer *out = nd_begin(&draft, ROUTER_REDIRECT);
    write_u32(out, 0);
    nd_write_address(out, target);
    nd_write_address(out, ip6_destination(header));
    const struct neighbour_entry *entry = neighbour_find(nd->resolver.table, iface->index, target);
    if (entry && entry->state != NEIGHBOUR_RESOLVING)
        nd_write_mac_option(out, OPTION_TARGET_MAC, neighbour_mac(entry));
    write_redirected_header(out, header);
    nd_send(nd, &envelope, &draft);
}

enum drop_reason nd_take_redirect(struct nd *nd, const gpacket_t *packet,
                                  const struct nd_message *message)
{
    if (address_is_multicast(message->destination) ||
        !is_first_hop(message->target, message->destination))
        return DROP_ND_INVALID;
    if (nd->core->dry_run)
        return DROP_NONE;
    if (!icmp_obey_redirect(nd->icmp, packet, message->destination, message->target))
        return DROP_ICMP_REDIRECT_IGNORED;
    if (message->has_mac)
        nd_learn(nd, core_iface(nd->core, packet->frame.in), message->target, message->mac);
    return DROP_NONE;
}
