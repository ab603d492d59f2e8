/* Forwarding, as far as it is the same in both families. */
#pragma once

#include "packetcore/observe/observe.h"
#include "protocols/ip/datapath/output.h"

/* What differs. These are constants in each family's copy of the loop, so they cost no call. */
struct forwarding_rules {
    enum family family;
    /* For a packet whose next hop has been chosen. `detail` goes into the ICMP error. */
    enum drop_reason (*check)(const struct ip *ip, const gpacket_t *packet, uint32_t *detail);
    /* Changes the header. NULL if a hook has taken the packet. */
    gpacket_t *(*pass)(struct ip *ip, gpacket_t *packet);
};

/* `paths` is what the FIB has for each packet. */
static ALWAYS_INLINE void forward_batch(struct ip *ip, const struct batch *batch,
                                        struct fib_paths *const *paths,
                                        struct forwarding_rules rules)
{
    struct batch ready;
    ready.count = 0;
    for (unsigned i = 0; i < batch->count; i++) {
        gpacket_t *packet = batch->packets[i];
        struct fib_hop *hop;
        uint32_t detail = 0;
        enum drop_reason reason = ip_route(ip, packet, rules.family, paths[i], &hop);
        if (likely(!reason))
            reason = rules.check(ip, packet, &detail);
        if (unlikely(reason)) {
            ip_reject(ip, packet, reason, detail);
        } else if (likely(packet = rules.pass(ip, packet))) {
            observe(ip->core, OBSERVE_FORWARDED, packet, DROP_NONE);
            ip_output_into(ip, packet, rules.family, hop, &ready);
        }
    }
    ip_flush(ip, &ready);
}
