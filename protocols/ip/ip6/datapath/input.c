/* Checks what arrives (RFC 8200; RFC 4291, 2.5 and 2.7), and sorts it into ours and others'. */
#include "protocols/ip/ip6/ip6.h"

static inline enum drop_reason check_header(gpacket_t *packet)
{
    const uint8_t *header = ip_header(packet);
    if (unlikely(packet->data.length < ETHER_HEADER_LENGTH + IP6_HEADER_LENGTH))
        return DROP_IP_TOO_SHORT;
    if (unlikely(header[0] >> 4 != 6))
        return DROP_IP_BAD_VERSION;
    unsigned present = packet->data.length - ETHER_HEADER_LENGTH, length = ip6_length(header);
    if (unlikely(length > present))
        return DROP_IP_BAD_LENGTH;
    return likely(length == present) ? DROP_NONE : ip_trim(packet, length);
}

static bool has_usable(const struct iface *iface, struct address address)
{
    const struct iface_address *own = address_list_find(iface->config.addresses, address);
    return own && iface->config.up && iface_address_is_usable(own);
}

static bool is_own_link_local(const struct ip *ip, struct address address, uint16_t zone)
{
    const struct iface *link = core_iface(ip->core, zone);
    if (zone)
        return link && has_usable(link, address);
    GNET_FOREACH (iface, ip->node)
        if (has_usable(iface, address))
            return true;
    return false;
}

enum address_kind ip6_kind_of(const struct ip *ip, struct address address, uint16_t zone)
{
    if (address_is_multicast(address))
        return ADDRESS_GROUP;
    if (address_is_link_local(address))
        return is_own_link_local(ip, address, zone) ? ADDRESS_OWN : ADDRESS_REMOTE;
    ip6_t bits = address_bits(address);
    if (!ip6_is_ordinary(bits))
        return ADDRESS_MARTIAN;
    const struct address_table6 *table = ip->ip6 ? ip->ip6->addresses : NULL;
    return table && table->slots[ip6_slot_of(table, bits)] ? ADDRESS_OWN : ADDRESS_REMOTE;
}

/* For a packet that is from or to an address which routers do not pass on. */
static enum drop_reason admit_unusual(const struct ip *ip, const gpacket_t *packet, bool *local)
{
    struct address source = ip6_source(ip_header(packet));
    struct address destination = ip6_destination(ip_header(packet));
    enum address_kind kind = ip6_kind_of(ip, destination, packet->frame.in);
    *local = kind != ADDRESS_REMOTE;
    /* A node that is still checking its first address speaks from ::, and only to groups. */
    if (address_is_multicast(source) || address_is_loopback(source) ||
        (address_is_unspecified(source) && kind != ADDRESS_GROUP))
        return DROP_IP_MARTIAN_SOURCE;
    if (kind == ADDRESS_MARTIAN)
        return DROP_IP_MARTIAN_DESTINATION;
    if (kind == ADDRESS_GROUP && !ip_is_member(ip, packet->frame.in, destination))
        return DROP_IP_NOT_MEMBER;
    return !*local && address_is_link_local(destination) ? DROP_IP6_BEYOND_SCOPE : DROP_NONE;
}

static inline enum drop_reason check(const struct ip *ip, gpacket_t *packet, bool *local)
{
    const struct address_table6 *table = ip->ip6->addresses;
    enum drop_reason reason = check_header(packet);
    if (unlikely(reason))
        return reason;
    /* The node has sent it to itself. */
    *local = packet->frame.in == 0;
    if (unlikely(*local))
        return DROP_NONE;
    if (unlikely(!ip6_runs_on(table, packet->frame.in)))
        return DROP_IP6_OFF;

    const uint8_t *header = ip_header(packet);
    ip6_t destination = load_ip6(header + IP6_DESTINATION_AT);
    if (likely(ip6_is_ordinary(destination) && ip6_is_ordinary(load_ip6(header + IP6_SOURCE_AT))))
        *local = table->slots[ip6_slot_of(table, destination)] != 0;
    else
        reason = admit_unusual(ip, packet, local);
    if (reason || *local)
        return reason;
    if (unlikely(!ip->forwarding))
        return DROP_IP_NOT_FORWARDING;
    return unlikely(mac_is_group(mac_load(packet->data.bytes))) ? DROP_IP_LINK_BROADCAST
                                                                : DROP_NONE;
}

/* The only extension header that a router reads (RFC 8200, 4.3). */
static inline bool pass_hop_by_hop(struct ip *ip, gpacket_t *packet)
{
    const uint8_t *header = ip_header(packet);
    if (likely(header[IP6_NEXT_HEADER_AT] != IP6_HOP_BY_HOP))
        return true;
    struct ip6_walk walk = ip6_walk_from(header, ip6_length(header));
    return ip6_pass_options(ip, packet, &walk);
}

void ip6_input(void *context, struct batch *batch)
{
    struct ip *ip = context;
    struct batch ours, others;
    ip6_t destinations[BATCH_MAX];
    ours.count = others.count = 0;

    for (unsigned i = 0; i < batch->count; i++) {
        gpacket_t *packet = batch->packets[i];
        bool local;
        enum drop_reason reason = check(ip, packet, &local);
        if (unlikely(reason)) {
            core_drop(ip->core, packet, reason);
        } else if (local) {
            batch_add(&ours, packet);
        } else if (pass_hop_by_hop(ip, packet)) {
            destinations[others.count] = load_ip6(ip_header(packet) + IP6_DESTINATION_AT);
            batch_add(&others, packet);
        }
    }
    if (others.count)
        ip6_forward(ip, &others, destinations);
    if (ours.count)
        ip6_deliver(ip, &ours);
}
