/* Hands the packets that are for this node to whoever listens for their protocol. */
#include "protocols/ip/datapath/deliver.h"

#include "vpl/offload.h"

#define ALL_HOSTS IP4(224, 0, 0, 1)

static inline void hand_over(struct ip *ip, struct delivery_run *run, gpacket_t *packet)
{
    const struct receiver *receiver =
        ip_receiver_of(ip, packet, FAMILY_IP4, ip_header(packet)[IP_PROTOCOL_AT]);
    if (likely(receiver))
        delivery_add(ip, run, receiver, packet);
    else
        ip_reject(ip, packet, DROP_IP_UNKNOWN_PROTOCOL, 0);
}

static void take_unusual(struct ip *ip, struct delivery_run *run, gpacket_t *packet)
{
    uint32_t pointer = 0;
    enum drop_reason reason = ip_options_check(ip_header(packet), &pointer);
    if (reason) {
        ip_reject(ip, packet, reason, pointer);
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
    struct delivery_run run;
    delivery_begin(&run);
    for (unsigned i = 0; i < batch->count; i++) {
        gpacket_t *packet = batch->packets[i];
        const uint8_t *header = ip_header(packet);
        if (likely(!ip_has_options(header) && !ip_is_fragment(header) &&
                   !offload_pending(packet))) {
            hand_over(ip, &run, packet);
            continue;
        }
        struct packet_list pieces = {0};
        ip_split(ip, packet, IP_LENGTH_MAX, &pieces);
        while ((packet = packet_list_pop(&pieces)))
            take_unusual(ip, &run, packet);
    }
    delivery_flush(ip, &run);
}

struct membership *ip_find_membership(const struct ip *ip, uint16_t iface, struct address group)
{
    struct membership *memberships = ip->memberships.items;
    for (size_t i = 0; i < ip->memberships.count; i++)
        if (memberships[i].iface == iface && address_equal(memberships[i].group, group))
            return &memberships[i];
    return NULL;
}

bool ip_is_member(const struct ip *ip, uint16_t iface, struct address group)
{
    return address_to_ip4(group) == ALL_HOSTS || address_equal(group, IP6_ALL_NODES) ||
           ip_find_membership(ip, iface, group);
}
