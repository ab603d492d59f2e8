#include "protocols/ip/datapath/output.h"

#include "packetcore/dry_run.h"

/* An IPv4 group's MAC holds the low 23 bits of its address (RFC 1112, 6.4). */
static struct mac mac_of_many(struct address address)
{
    if (address.family == FAMILY_IP6)
        return ip6_group_mac(address);
    if (!address_is_multicast(address))
        return MAC_BROADCAST;
    struct mac mac = {{0x01, 0x00}};
    store_be32(mac.bytes + 2, 0x5e000000 | (address_to_ip4(address) & 0x7fffff));
    return mac;
}

static void send_frame(struct ip *ip, gpacket_t *packet, bool to_many)
{
    if (to_many)
        neighbour_send_to_mac(ip->core, packet, mac_of_many(packet->frame.next_hop));
    else
        neighbour_send(ip->neighbours, packet, packet->frame.next_hop);
}

void ip_note_route(struct ip *ip, const gpacket_t *packet)
{
    struct dry_run *run = ip->core->dry_run;
    if (likely(!run) || !packet->frame.out)
        return;
    run->routed_to = packet->frame.out;
    run->destination = ip_packet_destination(packet);
    run->next_hop = packet->frame.next_hop;
}

void ip_output(struct ip *ip, gpacket_t *packet, unsigned mtu, bool to_many)
{
    ip_note_route(ip, packet);
    if (ip_fits(packet, mtu)) {
        send_frame(ip, packet, to_many);
        return;
    }
    struct packet_list pieces = {0};
    ip_split(ip, packet, mtu, &pieces);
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
