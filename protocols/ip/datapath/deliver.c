/* Hands the packets that are for this node to whoever listens for their protocol. */
#include "packetcore/dry_run.h"
#include "protocols/ip/state.h"
#include "vpl/offload.h"

#define ALL_HOSTS IP4(224, 0, 0, 1)

/* Neighbouring packets of one protocol travel on as a batch. */
struct run {
    const struct binding *binding;
    struct batch batch;
};

static void end_run(struct ip *ip, struct run *run)
{
    if (run->batch.count)
        receiver_take(ip->core, &run->binding->receiver, &run->batch);
    run->batch.count = 0;
}

static inline void hand_over(struct ip *ip, struct run *run, gpacket_t *packet)
{
    const struct binding *binding = ip->bindings[ip_header(packet)[IP_PROTOCOL_AT]];
    if (unlikely(!binding || (binding->listener.unicast_only && ip_went_to_many(ip, packet)))) {
        ip_reject(ip, packet, DROP_IP_UNKNOWN_PROTOCOL, 0);
        return;
    }
    if (unlikely(binding != run->binding || batch_is_full(&run->batch)))
        end_run(ip, run);
    run->binding = binding;
    batch_add(&run->batch, packet);
}

static void take_unusual(struct ip *ip, struct run *run, gpacket_t *packet)
{
    uint32_t pointer = 0;
    enum drop_reason reason = ip_options_check(ip_header(packet), &pointer);
    if (reason) {
        ip_reject(ip, packet, reason, pointer);
        return;
    }
    /* A dry run may leave nothing in the reassembly table, and is given only a few fragments. */
    if (ip->core->dry_run && ip_is_fragment(ip_header(packet))) {
        dry_run_end(ip->core, packet, ENDING_ACCEPTED);
        return;
    }
    if (ip_is_fragment(ip_header(packet)))
        packet = reassembly_add(ip->reassembly, packet);
    if (!packet)
        return;

    uint8_t *header = ip_header(packet);
    if (ip_has_options(header)) {
        ip4_t address = ip_destination(header);
        if (ip_address_kind(ip, address) != ADDRESS_OWN)
            address = gnet_source_ip4(ip->node, core_iface(ip->core, packet->frame.in),
                                      ip_source(header));
        ip_options_record(ip, header, address, address);
    }
    hand_over(ip, run, packet);
}

void ip_deliver(struct ip *ip, const struct batch *batch)
{
    struct run run;
    run.binding = NULL;
    run.batch.count = 0;
    for (unsigned i = 0; i < batch->count; i++) {
        gpacket_t *packet = batch->packets[i];
        const uint8_t *header = ip_header(packet);
        if (likely(!ip_has_options(header) && !ip_is_fragment(header) &&
                   !offload_pending(packet))) {
            hand_over(ip, &run, packet);
            continue;
        }
        struct packet_list pieces = {0};
        ip_split(ip->core, packet, IP_LENGTH_MAX, &pieces);
        while ((packet = packet_list_pop(&pieces)))
            take_unusual(ip, &run, packet);
    }
    end_run(ip, &run);
}

struct membership *ip_find_membership(const struct ip *ip, uint16_t iface, ip4_t group)
{
    struct membership *memberships = ip->memberships.items;
    for (size_t i = 0; i < ip->memberships.count; i++)
        if (memberships[i].group == group && memberships[i].iface == iface)
            return &memberships[i];
    return NULL;
}

bool ip_is_member(const struct ip *ip, uint16_t iface, ip4_t group)
{
    return group == ALL_HOSTS || ip_find_membership(ip, iface, group);
}
