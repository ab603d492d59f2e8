/* Where protocols hand frames over: sorts them by interface, and deals with those that cannot go.
 */
#include "base/net/bytes.h"
#include "packetcore/classify/filter.h"
#include "packetcore/gnet/output.h"
#include "packetcore/gnet/vlan.h"
#include "packetcore/stages/stages.h"

static void enqueue_finished(struct output *output, gpacket_t *packet)
{
    if (!packet->frame.offload.segment_size) {
        offload_finish_checksum(packet);
        output_enqueue(output, &packet, 1);
        return;
    }
    struct packet_list segments = core_segment(output->iface->node->core, packet);
    while (segments.count) {
        gpacket_t *segment = packet_list_pop(&segments);
        output_enqueue(output, &segment, 1);
    }
}

static void transmit_on_loopback(struct core *core, struct iface *iface, gpacket_t *packet)
{
    if (!core->dry_run) {
        iface->counters.tx_packets++;
        iface->counters.rx_packets++;
        iface->counters.tx_bytes += packet->data.length;
        iface->counters.rx_bytes += packet->data.length;
    }
    packet->frame.in = iface->index;
    packet->frame.out = 0;
    core_loop_back(core, packet);
}

static void transmit_on_parent(struct iface *subinterface, gpacket_t *packet)
{
    struct output *output = subinterface->parent->output;
    vlan_hand_to_parent(subinterface, packet);
    if (output->whole_frames && offload_pending(packet))
        enqueue_finished(output, packet);
    else
        output_enqueue(output, &packet, 1);
}

/* The allowance for a tag is spent on the subinterface's own. */
static uint32_t send_limit(const struct iface *iface)
{
    return iface->config.mtu - (iface->parent ? VLAN_TAG_LENGTH : 0);
}

static void transmit_exception(struct core *core, struct iface *iface, gpacket_t *packet)
{
    if (!iface || !iface->config.up)
        core_drop(core, packet, DROP_INTERFACE_DOWN);
    else if (!iface->usable)
        core_drop(core, packet, DROP_NO_CARRIER);
    else if (iface_is_loopback(iface))
        transmit_on_loopback(core, iface, packet);
    else if (exceeds_mtu(packet, send_limit(iface)))
        core_drop(core, packet, DROP_ETHER_TOO_LONG);
    else if (iface->parent)
        transmit_on_parent(iface, packet);
    else
        enqueue_finished(iface->output, packet);
}

/* How many packets from the first can enter one queue of the interface as they are. */
static unsigned count_ordinary(const struct iface *iface, gpacket_t *const *packets, unsigned count)
{
    if (unlikely(!iface || !iface->usable || iface->kind != IFACE_WIRE))
        return 0;
    bool control = packets[0]->frame.control, whole_frames = iface->output->whole_frames;
    for (unsigned i = 0; i < count; i++) {
        const gpacket_t *packet = packets[i];
        if (packet->frame.out != iface->index || packet->frame.control != control ||
            exceeds_mtu(packet, iface->config.mtu) || (whole_frames && offload_pending(packet)))
            return i;
    }
    return count;
}

static inline void transmit(struct core *core, gpacket_t *const *packets, unsigned count)
{
    for (unsigned done = 0; done < count;) {
        struct iface *iface = core_iface(core, packets[done]->frame.out);
        unsigned ordinary = count_ordinary(iface, packets + done, count - done);
        if (likely(ordinary))
            output_enqueue(iface->output, packets + done, ordinary);
        else
            transmit_exception(core, iface, packets[done]);
        done += MAX(ordinary, 1);
    }
}

static void transmit_tracked(struct core *core, gpacket_t *const *packets, unsigned count)
{
    const struct tracker *tracker = &core->filter->tracker;
    unsigned first = 0;
    for (unsigned i = 0; i < count; i++) {
        enum drop_reason reason = tracker->follow(tracker->context, packets[i]);
        if (likely(!reason))
            continue;
        transmit(core, packets + first, i - first);
        core_drop(core, packets[i], reason);
        first = i + 1;
    }
    transmit(core, packets + first, count - first);
}

void core_transmit(struct core *core, gpacket_t *const *packets, unsigned count)
{
    if (unlikely(core->filter->stateful_classes))
        transmit_tracked(core, packets, count);
    else
        transmit(core, packets, count);
}

gpacket_t *core_originate_frame(const struct iface *iface, struct mac destination, uint16_t type,
                                size_t length)
{
    gpacket_t *packet = core_originate(iface->node->core, ETHER_HEADER_LENGTH + length);
    uint8_t *header = packet->data.bytes;
    mac_store(header + ETHER_DESTINATION_AT, destination);
    mac_store(header + ETHER_SOURCE_AT, iface->config.mac);
    store_be16(header + ETHER_TYPE_AT, type == ETHER_TYPE_LLC ? (uint16_t)length : type);
    packet->frame.out = iface->index;
    packet->frame.control = true;
    return packet;
}

void core_send_frame(struct iface *iface, struct mac destination, uint16_t type,
                     const void *payload, size_t length)
{
    struct core *core = iface->node->core;
    length = MIN(length, PACKET_LENGTH_MAX - ETHER_HEADER_LENGTH); /* too long either way */
    core_lock(core);
    gpacket_t *packet = core_originate_frame(iface, destination, type, length);
    if (length)
        memcpy(packet->data.bytes + ETHER_HEADER_LENGTH, payload, length);
    core_transmit(core, &packet, 1);
    core_unlock(core);
}
