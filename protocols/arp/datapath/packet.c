/* ARP on the wire: reading, answering and asking. */
#include "packetcore/dry_run.h"
#include "protocols/arp/state.h"

enum { ARP_LENGTH = 28, HARDWARE_ETHERNET = 1, HARDWARE_IEEE802 = 6 };

bool arp_parse(struct reader bytes, struct arp_message *message)
{
    uint16_t hardware = read_u16(&bytes);
    uint16_t protocol = read_u16(&bytes);
    uint8_t hardware_length = read_u8(&bytes);
    uint8_t protocol_length = read_u8(&bytes);
    message->operation = read_u16(&bytes);
    read_into(&bytes, &message->sender_mac, sizeof(struct mac));
    message->sender = read_u32(&bytes);
    read_into(&bytes, &message->target_mac, sizeof(struct mac));
    message->target = read_u32(&bytes);

    return !bytes.failed && (hardware == HARDWARE_ETHERNET || hardware == HARDWARE_IEEE802) &&
           protocol == ETHER_TYPE_IP && hardware_length == sizeof(struct mac) &&
           protocol_length == sizeof(ip4_t) &&
           (message->operation == OPERATION_REQUEST || message->operation == OPERATION_REPLY);
}

static void send_message(struct arp *arp, const struct iface *iface, struct mac to,
                         const struct arp_message *message)
{
    gpacket_t *packet = core_originate(arp->core, ETHER_HEADER_LENGTH + ARP_LENGTH);
    struct writer frame = writer_of(packet->data.bytes, packet->data.length);
    write_bytes(&frame, &to, sizeof to);
    write_bytes(&frame, &iface->config.mac, sizeof(struct mac));
    write_u16(&frame, ETHER_TYPE_ARP);
    write_u16(&frame, HARDWARE_ETHERNET);
    write_u16(&frame, ETHER_TYPE_IP);
    write_u8(&frame, sizeof(struct mac));
    write_u8(&frame, sizeof(ip4_t));
    write_u16(&frame, message->operation);
    write_bytes(&frame, &message->sender_mac, sizeof(struct mac));
    write_u32(&frame, message->sender);
    write_bytes(&frame, &message->target_mac, sizeof(struct mac));
    write_u32(&frame, message->target);

    packet->frame.out = iface->index;
    packet->frame.control = true;
    core_transmit(arp->core, &packet, 1);
}

static void send_request(struct arp *arp, const struct iface *iface, ip4_t sender, ip4_t target,
                         struct mac to)
{
    struct arp_message request = {
        .operation = OPERATION_REQUEST,
        .sender_mac = iface->config.mac,
        .sender = sender,
        .target = target,
    };
    send_message(arp, iface, to, &request);
}

void arp_solicit(struct resolver *resolver, const struct iface *iface, struct address target,
                 struct mac to)
{
    struct arp *arp = CONTAINER_OF(resolver, struct arp, resolver);
    ip4_t wanted = address_to_ip4(target);
    send_request(arp, iface, gnet_source_ip4(arp->node, iface, wanted), wanted, to);
}

void arp_announce(struct arp *arp, const struct iface *iface, ip4_t own)
{
    send_request(arp, iface, own, own, MAC_BROADCAST);
}

static void answer(struct arp *arp, const struct iface *iface, const struct arp_message *request)
{
    struct arp_message reply = {
        .operation = OPERATION_REPLY,
        .sender_mac = iface->config.mac,
        .sender = request->target,
        .target_mac = request->sender_mac,
        .target = request->sender,
    };
    send_message(arp, iface, request->sender_mac, &reply);
}

/* Like Linux, a node answers for each of its addresses on every interface. */
static bool is_own_address(const struct arp *arp, ip4_t address)
{
    const struct iface *owner = gnet_owner_of(arp->node, address_from_ip4(address));
    return owner && owner->config.up && !ip4_is_loopback(address);
}

static bool is_own_mac(const struct arp *arp, struct mac mac)
{
    GNET_FOREACH (iface, arp->node)
        if (mac_equal(iface->config.mac, mac))
            return true;
    return false;
}

/* Answering the other node's announcement lets it warn its own user too (RFC 5227, 2.4). */
static void report_conflict(struct arp *arp, const struct iface *iface,
                            const struct arp_message *message)
{
    if (!arp->core->dry_run) {
        arp->conflict = (struct arp_conflict){message->sender, message->sender_mac, iface->index};
        task_schedule(&arp->warn);
    }
    if (message->operation == OPERATION_REQUEST && message->target == message->sender)
        answer(arp, iface, message);
}

/* Any packet updates an entry, but only a question for us makes one, since a reply will follow. */
static void learn(struct arp *arp, const struct iface *iface, const struct arp_message *message,
                  bool asks_us)
{
    struct address sender = address_from_ip4(message->sender);
    if (arp->core->dry_run) {
        /* The entry that a reply would complete was never made. */
        if (asks_us || message->operation == OPERATION_REPLY)
            neighbour_dry_learn(arp->neighbours, iface, sender, message->sender_mac);
        return;
    }
    struct neighbour_entry *entry = neighbour_find(arp->neighbours, iface->index, sender);
    if (!entry && asks_us)
        entry = neighbour_create(arp->neighbours, iface->index, sender);
    if (entry && entry->state != NEIGHBOUR_STATIC)
        neighbour_update(arp->neighbours, entry, message->sender_mac, NEIGHBOUR_LEARNED);
}

static enum drop_reason handle(struct arp *arp, const gpacket_t *packet)
{
    const struct iface *iface = core_iface(arp->core, packet->frame.in);
    struct reader frame = reader_of(packet->data.bytes, packet->data.length);
    struct arp_message message;
    read_bytes(&frame, ETHER_HEADER_LENGTH);

    if (!iface)
        return DROP_INTERFACE_DOWN;
    if (!arp_parse(frame, &message))
        return DROP_ARP_MALFORMED;
    if (mac_is_group(message.sender_mac) || ip4_is_multicast(message.sender) ||
        ip4_is_loopback(message.sender) || message.sender == IP4_BROADCAST)
        return DROP_ARP_BAD_SENDER;
    if (is_own_address(arp, message.sender)) {
        if (is_own_mac(arp, message.sender_mac))
            return DROP_NONE; /* two of our interfaces share a LAN */
        report_conflict(arp, iface, &message);
        return DROP_ARP_DUPLICATE;
    }

    bool asks_us = message.operation == OPERATION_REQUEST && is_own_address(arp, message.target);
    if (asks_us)
        answer(arp, iface, &message);
    /* A sender of 0.0.0.0 only probes whether the address is free (RFC 5227, 2.1.1). */
    if (message.sender)
        learn(arp, iface, &message, asks_us);
    return DROP_NONE;
}

void arp_input(void *context, struct batch *batch)
{
    struct arp *arp = context;
    for (unsigned i = 0; i < batch->count; i++) {
        enum drop_reason reason = handle(arp, batch->packets[i]);
        if (reason)
            core_drop(arp->core, batch->packets[i], reason);
        else if (arp->core->dry_run)
            dry_run_end(arp->core, batch->packets[i], ENDING_ACCEPTED);
        else
            core_deliver(arp->core, batch->packets[i]);
    }
}
