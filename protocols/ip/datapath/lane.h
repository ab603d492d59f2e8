/*
 * Neighbouring packets of a batch mostly go to the same neighbour. The first finds the interface
 * and the MACs, and those behind it copy them. Each still has its own lookup in the FIB.
 */
#pragma once

#include "protocols/ip/datapath/output.h"

/* Zeroed, it takes no packet. */
struct lane {
    const gpacket_t *leader; /* it has joined `ready`, and the lane ends when that is flushed */
    const struct fib_paths *paths;
    uint32_t too_long;        /* it takes shorter frames */
    bool for_one_destination; /* another would have another neighbour */
};

/* After ip_output_into has let `leader` join `ready`. */
static inline struct lane lane_behind(const struct ip *ip, const gpacket_t *leader,
                                      const struct fib_paths *paths, const struct fib_hop *hop)
{
    if (paths->count != 1 || unlikely(ip->hooked))
        return (struct lane){0};
    return (struct lane){leader, paths,
                         ETHER_HEADER_LENGTH + ip->core->ifaces[hop->iface]->config.mtu + 1,
                         !hop->gateway.family || ip->redirects};
}

static inline bool have_same_destination(const gpacket_t *a, const gpacket_t *b, enum family family)
{
    size_t at = family == FAMILY_IP6 ? IP6_DESTINATION_AT : IP_DESTINATION_AT;
    size_t length = family == FAMILY_IP6 ? sizeof(ip6_t) : sizeof(ip4_t);
    return memcmp(ip_header(a) + at, ip_header(b) + at, length) == 0;
}

static inline bool lane_takes(const struct lane *lane, const gpacket_t *packet, enum family family,
                              const struct fib_paths *paths)
{
    return paths == lane->paths && packet->data.length < lane->too_long &&
           (!lane->for_one_destination || have_same_destination(lane->leader, packet, family));
}

/* These two stand for ip_route and ip_output_into. */

static inline void lane_route(const struct lane *lane, gpacket_t *packet)
{
    packet->frame.out = lane->leader->frame.out;
    packet->frame.next_hop = lane->leader->frame.next_hop;
}

static inline void lane_output(const struct lane *lane, gpacket_t *packet, struct batch *ready)
{
    memcpy(packet->data.bytes, lane->leader->data.bytes, ETHER_HEADER_LENGTH);
    batch_add(ready, packet);
}
