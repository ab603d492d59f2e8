/* The way of a frame through the switch: find its VLAN, learn its source, forward or flood. */
#include "base/net/bytes.h"
#include "packetcore/dry_run.h"
#include "packetcore/gnet/vlan.h"
#include "packetcore/observe/observe.h"
#include "protocols/bridge/bridge.h"
#include "vpl/offload.h"

/* The frames of one batch that are ready for their ports. */
struct outgoing {
    const struct bridge *bridge;
    struct core *core;
    struct batch batch;
};

/* 0 on a trunk without a native VLAN. */
static uint16_t untagged_vlan(const struct switchport *port)
{
    return port->mode == PORT_TRUNK ? port->native_vlan : port->access_vlan;
}

/* Gives the frame's VLAN and priority as a tag holds them, and leaves the frame untagged. */
static enum drop_reason admit(gpacket_t *packet, const struct switchport *port, uint16_t *tag)
{
    struct reader frame = reader_of(packet->data.bytes, packet->data.length);
    read_bytes(&frame, ETHER_TYPE_AT);
    bool tagged = read_u16(&frame) == ETHER_TYPE_VLAN;
    *tag = tagged ? read_u16(&frame) : 0;
    if (frame.failed || (tagged && frame.left < 2))
        return DROP_ETHER_TOO_SHORT;

    bool names_vlan = *tag & VLAN_ID_MASK;
    if (names_vlan && port->mode != PORT_TRUNK)
        return DROP_BRIDGE_WRONG_VLAN;
    if (!names_vlan)
        *tag |= untagged_vlan(port);
    if (!switchport_carries(port, *tag & VLAN_ID_MASK))
        return DROP_BRIDGE_WRONG_VLAN;
    if (tagged)
        vlan_remove_tag(packet);
    return DROP_NONE;
}

static void flush(struct outgoing *outgoing)
{
    core_transmit(outgoing->core, outgoing->batch.packets, outgoing->batch.count);
    outgoing->batch.count = 0;
}

static void send_from(struct outgoing *outgoing, const struct iface *port, gpacket_t *packet,
                      uint16_t tag)
{
    packet->frame.out = port->index;
    if (offload_frame_length(packet) > ETHER_HEADER_LENGTH + port->config.mtu) {
        core_drop(outgoing->core, packet, DROP_ETHER_TOO_LONG);
        return;
    }
    if ((tag & VLAN_ID_MASK) != untagged_vlan(&port->config.port))
        vlan_insert_tag(packet, tag);
    observe(outgoing->core, OBSERVE_FORWARDED, packet, DROP_NONE);
    batch_add(&outgoing->batch, packet);
    if (batch_is_full(&outgoing->batch))
        flush(outgoing);
}

static inline enum port_state state_of(const struct bridge *bridge, const struct iface *port)
{
    return bridge->port_states ? bridge->port_states[port->index] : PORT_FORWARDING;
}

/* Why frames of this VLAN do not leave by a port. */
static inline enum drop_reason port_refusal(const struct bridge *bridge, const struct iface *port,
                                            uint16_t vlan)
{
    if (!port->usable)
        return DROP_NO_CARRIER;
    if (!switchport_carries(&port->config.port, vlan))
        return DROP_BRIDGE_WRONG_VLAN;
    return state_of(bridge, port) == PORT_FORWARDING ? DROP_NONE : DROP_STP_BLOCKED;
}

/* The last port gets the frame itself, and the others get copies. */
static enum drop_reason flood(struct outgoing *outgoing, gpacket_t *packet, uint16_t tag)
{
    struct core *core = outgoing->core;
    const struct iface *previous = NULL;

    for (uint16_t index = 1; index < core->iface_slots; index++) {
        const struct iface *port = core_iface(core, index);
        if (!port || index == packet->frame.in)
            continue;
        enum drop_reason refusal = port_refusal(outgoing->bridge, port, tag & VLAN_ID_MASK);
        if (refusal && unlikely(core->dry_run))
            dry_run_skip(core, index, refusal);
        if (refusal)
            continue;
        if (previous) {
            core->counters.originated++;
            send_from(outgoing, previous, pool_copy(&core->pool, packet), tag);
        }
        previous = port;
    }
    if (!previous)
        return DROP_BRIDGE_NO_PORT;
    send_from(outgoing, previous, packet, tag);
    return DROP_NONE;
}

/* 01:80:c2:00:00:00 to :0f, which protocols such as LLDP use to reach the next device only. */
static bool is_link_local(struct mac mac)
{
    return memcmp(mac.bytes, "\x01\x80\xc2\x00\x00", 5) == 0 && mac.bytes[5] < 0x10;
}

static bool is_bpdu(const gpacket_t *packet)
{
    return mac_equal(mac_load(packet->data.bytes), BRIDGE_GROUP_ADDRESS) &&
           packet->data.length > ETHER_HEADER_LENGTH &&
           load_be16(packet->data.bytes + ETHER_TYPE_AT) <= ETHER_LENGTH_MAX &&
           packet->data.bytes[ETHER_HEADER_LENGTH] == LLC_SAP_STP;
}

static struct word memo_key(uint16_t vlan, struct mac mac)
{
    return word_printf("mac/%u/%s", vlan, MAC_TEXT(mac));
}

/* Learns the source, and returns the destination's port or 0. */
static uint16_t learn_and_look_up(struct bridge *bridge, uint16_t vlan, const gpacket_t *packet)
{
    struct core *core = bridge->node->core;
    struct mac source = mac_load(packet->data.bytes + ETHER_SOURCE_AT);
    struct mac destination = mac_load(packet->data.bytes + ETHER_DESTINATION_AT);
    if (likely(!core->dry_run)) {
        mac_table_learn(&bridge->table, vlan, source, packet->frame.in, core->now);
        return mac_table_port(&bridge->table, vlan, destination, core->now);
    }
    dry_run_note(core, "bridge", "VLAN %u", vlan);
    dry_run_remember(core, memo_key(vlan, source), word_printf("%u", packet->frame.in));
    const char *memo = dry_run_recall(core, memo_key(vlan, destination));
    return memo ? (uint16_t)strtoul(memo, NULL, 10)
                : mac_table_port(&bridge->table, vlan, destination, core->now);
}

/* Passes the packet on, or says why it must be dropped. */
static enum drop_reason relay(struct bridge *bridge, struct outgoing *outgoing, gpacket_t *packet)
{
    struct core *core = outgoing->core;
    const struct iface *in = core_iface(core, packet->frame.in);
    if (!in || in->config.port.mode == PORT_ROUTED)
        return DROP_INTERFACE_DOWN;

    if (bridge->port_states && is_bpdu(packet)) {
        receiver_take(core, &bridge->bpdus, &(struct batch){1, {packet}});
        return DROP_NONE;
    }
    enum port_state state = state_of(bridge, in);
    if (state == PORT_DISCARDING)
        return DROP_STP_BLOCKED;

    uint16_t tag;
    enum drop_reason refusal = admit(packet, &in->config.port, &tag);
    if (refusal)
        return refusal;

    uint16_t vlan = tag & VLAN_ID_MASK;
    struct mac source = mac_load(packet->data.bytes + ETHER_SOURCE_AT);
    struct mac destination = mac_load(packet->data.bytes + ETHER_DESTINATION_AT);
    if (mac_is_group(source))
        return DROP_ETHER_BAD_SOURCE;
    const struct iface *out = core_iface(core, learn_and_look_up(bridge, vlan, packet));
    if (state == PORT_LEARNING)
        return DROP_STP_BLOCKED;
    if (is_link_local(destination))
        return DROP_BRIDGE_LINK_LOCAL;
    if (out == in)
        return DROP_BRIDGE_SAME_PORT;
    /* An entry can outlast its port's VLAN until the control thread hears of the change. */
    if (!out || port_refusal(bridge, out, vlan))
        return flood(outgoing, packet, tag);
    send_from(outgoing, out, packet, tag);
    return DROP_NONE;
}

void bridge_forward(void *context, struct batch *batch)
{
    struct bridge *bridge = context;
    struct outgoing outgoing = {bridge, bridge->node->core};

    for (unsigned i = 0; i < batch->count; i++) {
        enum drop_reason reason = relay(bridge, &outgoing, batch->packets[i]);
        if (reason)
            core_drop(outgoing.core, batch->packets[i], reason);
    }
    flush(&outgoing);
}
