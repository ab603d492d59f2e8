/* Passes on the packets that are for other nodes (RFC 1812, 5.2.1). */
#include "packetcore/observe/observe.h"
#include "protocols/ip/datapath/output.h"

static inline void decrement_ttl(uint8_t *header)
{
    uint16_t before = load_be16(header + IP_TTL_AT), after = (uint16_t)(before - 0x100);
    uint16_t check = load_be16(header + IP_CHECKSUM_AT);
    store_be16(header + IP_TTL_AT, after);
    store_be16(header + IP_CHECKSUM_AT, checksum_replace(check, before, after));
}

static inline enum drop_reason check_passage(const struct ip *ip, const gpacket_t *packet,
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

static void record_passage(const struct ip *ip, gpacket_t *packet)
{
    ip_options_record(ip, ip_header(packet),
                      gnet_source_ip4(ip->node, core_iface(ip->core, packet->frame.in),
                                      ip_source(ip_header(packet))),
                      gnet_source_ip4(ip->node, core_iface(ip->core, packet->frame.out),
                                      address_to_ip4(packet->frame.next_hop)));
}

void ip_forward(struct ip *ip, const struct batch *batch, const ip4_t *destinations)
{
    struct fib_paths *paths[BATCH_MAX];
    struct batch ready;
    ready.count = 0;
    fib_lookup_batch(ip->fib, destinations, batch->count, paths);

    for (unsigned i = 0; i < batch->count; i++) {
        gpacket_t *packet = batch->packets[i];
        struct fib_hop *hop;
        uint32_t detail = 0;
        enum drop_reason reason = ip_route(ip, packet, FAMILY_IP4, paths[i], &hop);
        if (likely(!reason))
            reason = check_passage(ip, packet, &detail);
        if (unlikely(reason)) {
            ip_reject(ip, packet, reason, detail);
            continue;
        }

        if (unlikely(ip_has_options(ip_header(packet))))
            record_passage(ip, packet);
        decrement_ttl(ip_header(packet));
        if (unlikely(packet->frame.out == packet->frame.in))
            ip_suggest_shortcut(ip, packet);
        if (unlikely(ip->hooked) && !(packet = ip_pass_leaving(ip, packet, HOOK_PLUGINS_LEAVING)))
            continue;
        observe(ip->core, OBSERVE_FORWARDED, packet, DROP_NONE);
        ip_output_into(ip, packet, FAMILY_IP4, hop, &ready);
    }
    ip_flush(ip, &ready);
}
