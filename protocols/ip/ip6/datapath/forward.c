/* Passes on the IPv6 packets that are for other nodes. */
#include "protocols/ip/datapath/forward.h"
#include "protocols/ip/ip6/ip6.h"

static ALWAYS_INLINE enum drop_reason check_passage(const struct ip *ip, const gpacket_t *packet,
                                                    uint32_t *detail)
{
    const uint8_t *header = ip_header(packet);
    unsigned mtu = ip->core->ifaces[packet->frame.out]->config.mtu;
    if (unlikely(header[IP6_HOP_LIMIT_AT] <= 1))
        return DROP_IP_TTL_EXCEEDED;
    /* Of the unusual sources, input.c lets only link-local ones get this far (RFC 4007, 9). */
    if (unlikely(!ip6_is_ordinary(load_ip6(header + IP6_SOURCE_AT))))
        return DROP_IP6_BEYOND_SCOPE;
    if (unlikely(!ip6_runs_on(ip->ip6->addresses, packet->frame.out)))
        return DROP_IP6_OFF;
    if (unlikely(!ip_fits(packet, mtu))) {
        *detail = mtu;
        return DROP_IP_TOO_BIG;
    }
    return DROP_NONE;
}

static ALWAYS_INLINE gpacket_t *pass(struct ip *ip, gpacket_t *packet)
{
    if (unlikely(packet->frame.out == packet->frame.in))
        ip_suggest_shortcut(ip, packet);
    ip_header(packet)[IP6_HOP_LIMIT_AT]--;
    return packet;
}

void ip6_forward(struct ip *ip, const struct batch *batch, const ip6_t *destinations)
{
    struct fib_paths *paths[BATCH_MAX];
    fib_lookup_batch6(ip->fib6, destinations, batch->count, paths);
    forward_batch(ip, batch, paths, (struct forwarding_rules){FAMILY_IP6, check_passage, pass});
}
