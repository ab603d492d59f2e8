/* Passes on the packets that are for other nodes (RFC 1812, 5.2.1). */
#include "protocols/ip/datapath/forward.h"

static inline void decrement_ttl(uint8_t *header)
{
    /* The TTL is the high byte of its word, and only the word's change counts. */
    uint16_t check = load_be16(header + IP_CHECKSUM_AT);
    header[IP_TTL_AT]--;
    store_be16(header + IP_CHECKSUM_AT, checksum_replace(check, 0x100, 0));
}

static ALWAYS_INLINE enum drop_reason check_passage(const struct ip *ip, const gpacket_t *packet,
                                                    uint32_t *detail)
{
    const uint8_t *header = ip_header(packet);
    const struct iface *out = ip->core->ifaces[packet->frame.out];
    if (unlikely(ip_has_options(header))) {
        enum drop_reason reason = ip_options_check(header, detail);
        if (reason)
            return reason;
    }
    if (unlikely(header[IP_TTL_AT] <= 1))
        return DROP_IP_TTL_EXCEEDED;
    if (unlikely(ip_is_too_big(packet, out))) {
        *detail = out->config.mtu;
        return DROP_IP_TOO_BIG;
    }
    return DROP_NONE;
}

static NEVER_INLINE void record_passage(const struct ip *ip, gpacket_t *packet)
{
    ip_options_record(ip, ip_header(packet),
                      gnet_source_ip4(ip->node, core_iface(ip->core, packet->frame.in),
                                      ip_source(ip_header(packet))),
                      gnet_source_ip4(ip->node, core_iface(ip->core, packet->frame.out),
                                      address_to_ip4(packet->frame.next_hop)));
}

static ALWAYS_INLINE gpacket_t *pass(struct ip *ip, gpacket_t *packet)
{
    if (unlikely(ip_has_options(ip_header(packet))))
        record_passage(ip, packet);
    decrement_ttl(ip_header(packet));
    if (unlikely(packet->frame.out == packet->frame.in))
        ip_suggest_shortcut(ip, packet);
    return unlikely(ip->hooked) ? ip_pass_leaving(ip, packet, HOOK_PLUGINS_LEAVING) : packet;
}

void ip_forward(struct ip *ip, const struct batch *batch, const ip4_t *destinations)
{
    struct fib_paths *paths[BATCH_MAX];
    fib_lookup_batch(ip->fib, destinations, batch->count, paths);
    forward_batch(ip, batch, paths, (struct forwarding_rules){FAMILY_IP4, check_passage, pass});
}
