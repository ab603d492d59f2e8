/* Whole batches that start here, as pktgen makes them. */
#include "protocols/ip/datapath/lane.h"
#include "protocols/ip/ip6/ip6.h"

/* A packet of a batch that takes the way of a single one. */
static void output_singly(struct ip *ip, gpacket_t *packet, uint16_t zone)
{
    ip_blank_ether_header(packet, ip_family(packet));
    struct ip_envelope envelope = {ip_packet_source(packet), ip_packet_destination(packet),
                                   .zone = zone};
    struct ip_draft draft = {.packet = packet};
    draft.refusal = ip_find_way(ip, &envelope, true, &draft.way);
    ip_post(ip, &draft);
}

/* Returns the lane that the next packet may take. */
static ALWAYS_INLINE struct lane output_routed(struct ip *ip, gpacket_t *packet, enum family family,
                                               struct fib_paths *paths, struct lane lane,
                                               struct batch *ready)
{
    if (lane_takes(&lane, packet, family, paths)) {
        lane_route(&lane, packet);
        lane_output(&lane, packet, ready);
        return lane;
    }
    ip_blank_ether_header(packet, family);
    struct fib_hop *hop;
    enum drop_reason reason = ip_route(ip, packet, family, paths, &hop);
    if (likely(!reason) && family == FAMILY_IP4 &&
        unlikely(ip_is_too_big(packet, ip->core->ifaces[hop->iface])))
        reason = DROP_IP_TOO_BIG;
    if (likely(!reason) && family == FAMILY_IP6 &&
        unlikely(!ip6_runs_on(ip->ip6->addresses, hop->iface)))
        reason = DROP_IP6_OFF;
    if (unlikely(reason)) {
        core_drop(ip->core, packet, reason);
        return (struct lane){0};
    }
    if (unlikely(ip->redirects)) {
        hop = ip_redirected(ip, hop, ip_packet_destination(packet));
        packet->frame.next_hop = hop_address(hop, ip_packet_destination(packet));
    }
    if ((packet = ip_pass_hooks(ip, packet)) && ip_output_into(ip, packet, family, hop, ready))
        return lane_behind(ip, packet, paths, hop);
    return (struct lane){0};
}

static void output_batch4(struct ip *ip, const struct batch *batch, struct batch *ready)
{
    ip4_t destinations[BATCH_MAX];
    struct fib_paths *paths[BATCH_MAX];
    for (unsigned i = 0; i < batch->count; i++)
        destinations[i] = ip_destination(ip_header(batch->packets[i]));
    fib_lookup_batch(ip->fib, destinations, batch->count, paths);

    struct lane lane = {0};
    bool is_remote = false;
    for (unsigned i = 0, count = batch->count; i < count; i++) {
        gpacket_t *packet = batch->packets[i];
        if (!i || destinations[i] != destinations[i - 1])
            is_remote = address_kind(ip->addresses, destinations[i]) == ADDRESS_REMOTE;
        if (unlikely(!is_remote))
            output_singly(ip, packet, 0);
        else
            lane = output_routed(ip, packet, FAMILY_IP4, paths[i], lane, ready);
    }
}

/* Whether the packet is for a route, and no narrow path is known that it might not fit. */
static inline bool is_usual6(const struct ip6 *ip6, const gpacket_t *packet, ip6_t destination)
{
    const struct address_table6 *table = ip6 ? ip6->addresses : NULL;
    return table && ip6_is_ordinary(destination) &&
           !table->slots[ip6_slot_of(table, destination)] &&
           (ip_fits(packet, IP6_MTU_MIN) || !(ip6->path_mtus.count || ip6->advice.count));
}

static void output_batch6(struct ip *ip, const struct batch *batch, uint16_t zone,
                          struct batch *ready)
{
    ip6_t destinations[BATCH_MAX];
    struct fib_paths *paths[BATCH_MAX];
    for (unsigned i = 0; i < batch->count; i++)
        destinations[i] = load_ip6(ip_header(batch->packets[i]) + IP6_DESTINATION_AT);
    fib_lookup_batch6(ip->fib6, destinations, batch->count, paths);

    struct lane lane = {0};
    for (unsigned i = 0; i < batch->count; i++) {
        if (unlikely(!is_usual6(ip->ip6, batch->packets[i], destinations[i])))
            output_singly(ip, batch->packets[i], zone);
        else
            lane = output_routed(ip, batch->packets[i], FAMILY_IP6, paths[i], lane, ready);
    }
}

void ip_output_batch(struct ip *ip, struct batch *batch, uint16_t zone)
{
    struct batch ready;
    ready.count = 0;
    if (!batch->count)
        return;
    if (ip_family(batch->packets[0]) == FAMILY_IP6)
        output_batch6(ip, batch, zone, &ready);
    else
        output_batch4(ip, batch, &ready);
    ip_flush(ip, &ready);
}
