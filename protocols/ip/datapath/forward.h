/* Forwarding, as far as it is the same in both families. */
#pragma once

#include "packetcore/observe/observe.h"
#include "protocols/ip/datapath/lane.h"

/* What differs. These are constants in each family's copy of the loop, so they cost no call. */
struct forwarding_rules {
    enum family family;
    /* For a packet whose next hop has been chosen. `detail` goes into the ICMP error. */
    enum drop_reason (*check)(const struct ip *ip, const gpacket_t *packet, uint32_t *detail);
    /* Changes the header. NULL if a hook has taken the packet. */
    gpacket_t *(*pass)(struct ip *ip, gpacket_t *packet);
};

/* For a packet whose next hop has been chosen. NULL if it goes no further. */
static ALWAYS_INLINE gpacket_t *pass_on(struct ip *ip, gpacket_t *packet,
                                        struct forwarding_rules rules)
{
    uint32_t detail = 0;
    enum drop_reason reason = rules.check(ip, packet, &detail);
    if (unlikely(reason)) {
        ip_reject(ip, packet, reason, detail);
        return NULL;
    }
    if (likely(packet = rules.pass(ip, packet)))
        observe(ip->core, OBSERVE_FORWARDED, packet, DROP_NONE);
    return packet;
}

/* Returns the lane that the packet leads, if any. */
static ALWAYS_INLINE struct lane forward_one(struct ip *ip, gpacket_t *packet,
                                             struct fib_paths *paths, struct forwarding_rules rules,
                                             struct batch *ready)
{
    struct fib_hop *hop;
    enum drop_reason reason = ip_route(ip, packet, rules.family, paths, &hop);
    if (unlikely(reason))
        ip_reject(ip, packet, reason, 0);
    else if (likely(packet = pass_on(ip, packet, rules)) &&
             ip_output_into(ip, packet, rules.family, hop, ready))
        return lane_behind(ip, packet, paths, hop);
    return (struct lane){0};
}

/* `paths` is what the FIB has for each packet. */
static ALWAYS_INLINE void forward_batch(struct ip *ip, const struct batch *batch,
                                        struct fib_paths *const *paths,
                                        struct forwarding_rules rules)
{
    struct lane lane = {0};
    struct batch ready;
    ready.count = 0;
    for (unsigned i = 0, count = batch->count; i < count; i++) {
        gpacket_t *packet = batch->packets[i];
        if (!lane_takes(&lane, packet, rules.family, paths[i])) {
            lane = forward_one(ip, packet, paths[i], rules, &ready);
            continue;
        }
        lane_route(&lane, packet);
        if (likely(pass_on(ip, packet, rules)))
            lane_output(&lane, packet, &ready);
    }
    ip_flush(ip, &ready);
}
