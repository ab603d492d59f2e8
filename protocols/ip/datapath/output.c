#include "protocols/ip/datapath/output.h"

#include "packetcore/dry_run.h"

/* A group's MAC holds the low 23 bits of its address (RFC 1112, 6.4). */
struct mac ip_mac_of_many(ip4_t address)
{
    if (!ip4_is_multicast(address))
        return MAC_BROADCAST;
    struct mac mac = {{0x01, 0x00}};
    store_be32(mac.bytes + 2, 0x5e000000 | (address & 0x7fffff));
    return mac;
}

static void send_frame(struct ip *ip, gpacket_t *packet, bool to_many)
{
    if (!to_many) {
        arp_send(ip->arp, packet);
        return;
    }
    uint8_t *frame = packet->data.bytes;
    mac_store(frame + ETHER_DESTINATION_AT, ip_mac_of_many(packet->frame.next_hop));
    mac_store(frame + ETHER_SOURCE_AT, ip->core->ifaces[packet->frame.out]->config.mac);
    store_be16(frame + ETHER_TYPE_AT, ETHER_TYPE_IP);
    core_transmit(ip->core, &packet, 1);
}

void ip_note_route(struct ip *ip, const gpacket_t *packet)
{
    struct dry_run *run = ip->core->dry_run;
    if (likely(!run) || !packet->frame.out)
        return;
    run->routed_to = packet->frame.out;
    run->destination = address_from_ip4(ip_destination(ip_header(packet)));
    run->next_hop = address_from_ip4(packet->frame.next_hop);
}

void ip_output(struct ip *ip, gpacket_t *packet, bool to_many)
{
    ip_note_route(ip, packet);
    const struct iface *out = ip->core->ifaces[packet->frame.out];
    if (ip_fits(packet, out)) {
        send_frame(ip, packet, to_many);
        return;
    }
    struct packet_list pieces = {0};
    ip_split(ip->core, packet, out->config.mtu, &pieces);
    while ((packet = packet_list_pop(&pieces)))
        send_frame(ip, packet, to_many);
}

void ip_reject(struct ip *ip, gpacket_t *packet, enum drop_reason reason, uint32_t detail)
{
    ip_note_route(ip, packet);
    if (ip->reporter.rejected)
        ip->reporter.rejected(ip->reporter.context, packet, reason, detail);
    core_drop(ip->core, packet, reason);
}

void ip_set_reporter(struct ip *ip, struct ip_reporter reporter)
{
    ip->reporter = reporter;
}
