/*
 * Which of a route's next hops a packet takes. Forwarding, sending and `explain` all ask here.
 *
 * A flow keeps to one of several equal paths. The hash is salted with the node's name, or every
 * router of a lab would make the same choice and leave most paths empty. A hop that has lost
 * carrier is passed over before routing has heard of it, and the backup serves when none is left.
 */
#pragma once

#include "protocols/ip/state.h"

struct hop_request {
    struct flow flow;
    bool own;    /* made here */
    bool commit; /* a packet will really go, so `set ecmp packet` moves on */
};

/* NULL if no hop is usable. */
struct fib_hop *ip_choose_hop(struct ip *ip, struct fib_paths *paths,
                              const struct hop_request *request);

struct fib_hop *ip_choose_hop_for_packet(struct ip *ip, struct fib_paths *paths,
                                         const gpacket_t *packet);

static inline bool hop_is_usable(const struct core *core, const struct fib_hop *hop)
{
    const struct iface *iface = core_iface(core, hop->iface);
    return iface && iface->usable;
}

static inline struct address hop_address(const struct fib_hop *hop, struct address destination)
{
    return hop->gateway.family ? hop->gateway : destination;
}

/*
 * Word by word, in place. An address that is built first and then copied makes the processor wait
 * for the small stores.
 */
static inline void set_next_hop_to_destination(gpacket_t *packet, enum family family)
{
    const uint8_t *header = ip_header(packet);
    struct address *next_hop = &packet->frame.next_hop;
    memset(next_hop, 0, sizeof *next_hop);
    next_hop->family = family;
    if (family == FAMILY_IP4)
        next_hop->words[0] = ip_destination(header);
    for (size_t i = 0; family == FAMILY_IP6 && i < ADDRESS_WORDS; i++)
        next_hop->words[i] = load_be32(header + IP6_DESTINATION_AT + 4 * i);
}

/* What stops a packet that has these paths and this choice among them, which may both be NULL. */
static inline enum drop_reason hop_refusal(const struct core *core, const struct fib_paths *paths,
                                           const struct fib_hop *hop)
{
    if (unlikely(!hop))
        return !paths ? DROP_IP_NO_ROUTE : paths->blackhole ? DROP_IP_BLACKHOLE : DROP_NO_CARRIER;
    /* A route through a loopback leads nowhere. */
    return unlikely(iface_is_loopback(core->ifaces[hop->iface])) ? DROP_IP_NO_ROUTE : DROP_NONE;
}

/* Picks a hop among `paths`, which may be NULL, and notes it in the packet's `frame`. */
static inline enum drop_reason ip_route(struct ip *ip, gpacket_t *packet, enum family family,
                                        struct fib_paths *paths, struct fib_hop **chosen)
{
    if (unlikely(!paths))
        return DROP_IP_NO_ROUTE;
    struct fib_hop *hop = paths->hops;
    if (paths->count != 1 || unlikely(!hop_is_usable(ip->core, hop)))
        hop = ip_choose_hop_for_packet(ip, paths, packet);

    enum drop_reason reason = hop_refusal(ip->core, paths, hop);
    if (likely(!reason)) {
        packet->frame.out = hop->iface;
        if (hop->gateway.family)
            packet->frame.next_hop = hop->gateway;
        else
            set_next_hop_to_destination(packet, family);
        *chosen = hop;
    }
    return reason;
}
