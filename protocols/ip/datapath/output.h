/* The last step of a routed packet, whose `frame` names its interface and its next hop. */
#pragma once

#include "protocols/ip/datapath/nexthop.h"
#include "vpl/offload.h"

/* Whether a packet fits an MTU, whole or as the TCP segments that it stands for. */
static inline bool ip_fits(const gpacket_t *packet, unsigned mtu)
{
    uint32_t room = mtu + ETHER_HEADER_LENGTH;
    return likely(packet->data.length <= room) || offload_frame_length(packet) <= room;
}

/* For an IPv4 packet. */
static inline bool ip_is_too_big(const gpacket_t *packet, const struct iface *out)
{
    return !ip_fits(packet, out->config.mtu) && ip_has_flag(ip_header(packet), IP_DONT_FRAGMENT);
}

/* Tells a dry run, if this is one, which next hop was chosen. */
void ip_note_route(struct ip *ip, const gpacket_t *packet);

/* Sends one packet, in fragments if need be. `to_many` is for a broadcast or a group. */
void ip_output(struct ip *ip, gpacket_t *packet, unsigned mtu, bool to_many);

static inline void ip_flush(struct ip *ip, struct batch *ready)
{
    if (ready->count)
        core_transmit(ip->core, ready->packets, ready->count);
    ready->count = 0;
}

/* A gateway is always the same neighbour. On the link itself, each destination is another. */
static inline bool cache_holds(const struct ip *ip, const struct fib_hop *hop,
                               const gpacket_t *packet, enum family family)
{
    if (hop->cache.generation != ip->neighbours->generation)
        return false;
    if (hop->gateway.family)
        return true;
    const struct address *known = &hop->cache.entry->address;
    if (family == FAMILY_IP4)
        return known->family == family && known->words[0] == packet->frame.next_hop.words[0];
    return known->family == family &&
           address_bits(*known) == load_ip6(ip_header(packet) + IP6_DESTINATION_AT);
}

/* Writes the two MACs, if the next hop's is known. */
static inline bool ip_address_frame(struct ip *ip, gpacket_t *packet, enum family family,
                                    struct fib_hop *hop)
{
    if (unlikely(!cache_holds(ip, hop, packet, family)) &&
        !neighbour_fill_cache(ip->neighbours, &hop->cache, packet))
        return false;
    struct neighbour *neighbour = &hop->cache.entry->neighbour;
    neighbour->used = ip->core->now;
    memcpy(packet->data.bytes, neighbour->header, sizeof neighbour->header);
    return true;
}

/* ip_output for a packet of a batch, in its order. True for the usual one, which joins `ready`. */
static inline bool ip_output_into(struct ip *ip, gpacket_t *packet, enum family family,
                                  struct fib_hop *hop, struct batch *ready)
{
    unsigned mtu = ip->core->ifaces[hop->iface]->config.mtu;
    if (likely(!ip->core->dry_run && ip_fits(packet, mtu) &&
               ip_address_frame(ip, packet, family, hop))) {
        batch_add(ready, packet);
        return true;
    }
    ip_flush(ip, ready);
    ip_output(ip, packet, mtu, false);
    return false;
}

/* NULL if a hook has taken the packet. Hooks see IPv4 alone. */
static inline gpacket_t *ip_pass_hooks(struct ip *ip, gpacket_t *packet)
{
    if (likely(!ip->hooked) || ip_family(packet) != FAMILY_IP4)
        return packet;
    return ip_pass_leaving(ip, packet, HOOK_PLUGINS_LEAVING);
}
