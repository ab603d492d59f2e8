/* The last step of a routed packet, whose `frame` names its interface and its next hop. */
#pragma once

#include "protocols/ip/state.h"
#include "vpl/offload.h"

/* Whether a packet fits the interface, whole or as the TCP segments that it stands for. */
static inline bool ip_fits(const gpacket_t *packet, const struct iface *out)
{
    uint32_t room = out->config.mtu + ETHER_HEADER_LENGTH;
    return likely(packet->data.length <= room) || offload_frame_length(packet) <= room;
}

static inline bool ip_is_too_big(const gpacket_t *packet, const struct iface *out)
{
    return !ip_fits(packet, out) && ip_has_flag(ip_header(packet), IP_DONT_FRAGMENT);
}

/* Tells a dry run, if this is one, which next hop was chosen. */
void ip_note_route(struct ip *ip, const gpacket_t *packet);

/* Sends one packet, in fragments if need be. `to_many` is for a broadcast or a group. */
void ip_output(struct ip *ip, gpacket_t *packet, bool to_many);

static inline void ip_flush(struct ip *ip, struct batch *ready)
{
    if (ready->count)
        core_transmit(ip->core, ready->packets, ready->count);
    ready->count = 0;
}

/* The same for a packet of a batch: the usual one only joins `ready`. Their order is kept. */
static inline void ip_output_into(struct ip *ip, gpacket_t *packet, struct fib_hop *hop,
                                  struct batch *ready)
{
    if (likely(!ip->core->dry_run && ip_fits(packet, ip->core->ifaces[hop->iface]) &&
               arp_frame(ip->arp, &hop->cache, *ip->arp_generation, packet, ip->core->now))) {
        batch_add(ready, packet);
        return;
    }
    ip_flush(ip, ready);
    ip_output(ip, packet, false);
}
