#include "packetcore/gnet/vlan.h"

#include "base/net/bytes.h"
#include "packetcore/observe/observe.h"
#include "vpl/offload.h"

void vlan_insert_tag(gpacket_t *packet, uint16_t tag)
{
    uint8_t *start = packet_prepend(packet, VLAN_TAG_LENGTH);
    memmove(start, start + VLAN_TAG_LENGTH, ETHER_TYPE_AT);
    store_be16(start + ETHER_TYPE_AT, ETHER_TYPE_VLAN);
    store_be16(start + ETHER_TYPE_AT + 2, tag);
    if (offload_pending(packet))
        packet->frame.offload.checksum_start += VLAN_TAG_LENGTH;
}

void vlan_remove_tag(gpacket_t *packet)
{
    memmove(packet->data.bytes + VLAN_TAG_LENGTH, packet->data.bytes, ETHER_TYPE_AT);
    packet_strip(packet, VLAN_TAG_LENGTH);
    if (offload_pending(packet))
        packet->frame.offload.checksum_start -= VLAN_TAG_LENGTH;
}

static void arrive_on(struct iface *subinterface, gpacket_t *packet)
{
    struct core *core = subinterface->node->core;
    vlan_remove_tag(packet);
    packet->frame.in = subinterface->index;
    if (core->dry_run || !subinterface->usable)
        return;
    subinterface->counters.rx_packets++;
    subinterface->counters.rx_bytes += packet->data.length;
    observe(core, OBSERVE_RECEIVED, packet, DROP_NONE);
}

const struct iface *vlan_receive(const struct iface *parent, gpacket_t *packet)
{
    if (packet->data.length < ETHER_HEADER_LENGTH + VLAN_TAG_LENGTH ||
        load_be16(packet->data.bytes + ETHER_TYPE_AT) != ETHER_TYPE_VLAN)
        return parent;
    uint16_t vlan = load_be16(packet->data.bytes + ETHER_HEADER_LENGTH) & VLAN_ID_MASK;
    if (vlan == 0)
        vlan_remove_tag(packet);
    VECTOR_FOREACH (each, &parent->subinterfaces) {
        if ((*each)->vlan == vlan) {
            arrive_on(*each, packet);
            return *each;
        }
    }
    return parent;
}

void vlan_hand_to_parent(struct iface *subinterface, gpacket_t *packet)
{
    struct core *core = subinterface->node->core;
    if (!core->dry_run) {
        subinterface->counters.tx_packets++;
        subinterface->counters.tx_bytes += packet->data.length;
        observe(core, OBSERVE_SENT, packet, DROP_NONE);
    }
    vlan_insert_tag(packet, subinterface->vlan);
    packet->frame.out = subinterface->parent->index;
}

void vlan_follow_carrier(struct iface *subinterface)
{
    const struct iface_config *config = &subinterface->config;
    bool usable = config->up && subinterface->parent->usable;
    if (usable == subinterface->usable)
        return;
    subinterface->usable = usable;
    subinterface->carrier_lost |= !usable;
    task_schedule(&subinterface->carrier_task);
}
