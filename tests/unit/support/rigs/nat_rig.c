#include "tests/unit/support/rigs/nat_rig.h"

#include "protocols/arp/arp.h"
#include "protocols/icmp/icmp.h"

struct ip_rig nat_rig_new(void)
{
    struct ip_rig rig = ip_rig_new();
    struct arp *arp = node_module(rig.router, &arp_module);
    arp_add_static(arp, cable_iface(rig.left, 0), LEFT_OTHER, mac_of_host(LEFT_OTHER), NULL);
    arp_add_static(arp, cable_iface(rig.right, 0), RIGHT_OTHER, mac_of_host(RIGHT_OTHER), NULL);
    return rig;
}

static uint16_t transport_checksum(ip4_t source, ip4_t destination, uint8_t protocol,
                                   struct reader bytes)
{
    uint32_t sum = protocol == IP_PROTOCOL_ICMP
                       ? 0
                       : checksum_pseudo_header(source, destination, protocol, bytes.left);
    return checksum_finish(checksum_add(sum, bytes.next, bytes.left));
}

struct ip_spec probe_write(struct probe probe, uint8_t *payload)
{
    uint16_t length = probe.length ? probe.length : 32;
    size_t checksum_at = ICMP_CHECKSUM_AT;
    for (size_t i = 0; i < length; i++)
        payload[i] = i < 20 ? 0 : (uint8_t)i;
    if (probe.protocol == IP_PROTOCOL_ICMP) {
        payload[0] = probe.flags;
        store_be16(payload + ICMP_REST_AT, probe.source_port | probe.destination_port);
    } else {
        store_be16(payload, probe.source_port);
        store_be16(payload + 2, probe.destination_port);
        checksum_at = probe.protocol == IP_PROTOCOL_UDP ? 6 : 16;
    }
    if (probe.protocol == IP_PROTOCOL_UDP)
        store_be16(payload + 4, length);
    if (probe.protocol == IP_PROTOCOL_TCP)
        store_be16(payload + 12, 5 << 12 | probe.flags);
    struct reader bytes = reader_of(payload, length);
    store_be16(payload + checksum_at,
               transport_checksum(probe.source, probe.destination, probe.protocol, bytes));
    return (struct ip_spec){probe.source, probe.destination, probe.protocol, probe.ttl,
                            .payload = bytes};
}

void spec_send(const struct ip_rig *rig, struct ip_spec spec)
{
    cable_forget(rig->left);
    cable_forget(rig->right);
    inject_ip(spec.source >> 8 == LEFT_HOST >> 8 ? rig->left : rig->right, spec);
}

void probe_send(const struct ip_rig *rig, struct probe probe)
{
    uint8_t payload[MTU_DEFAULT];
    spec_send(rig, probe_write(probe, payload));
}

struct word describe_ip(const uint8_t *header)
{
    struct reader bytes = ip_payload(header);
    ip4_t source = ip_source(header), destination = ip_destination(header);
    uint8_t protocol = header[IP_PROTOCOL_AT];
    bool damaged = checksum(header, ip_header_length(header)) ||
                   transport_checksum(source, destination, protocol, bytes);
    if (protocol == IP_PROTOCOL_ICMP)
        return word_printf("%s > %s icmp %u/%u %u%s", IP4_TEXT(source), IP4_TEXT(destination),
                           bytes.next[0], bytes.next[1], load_be16(bytes.next + ICMP_REST_AT),
                           damaged ? " damaged" : "");
    return word_printf("%s:%u > %s:%u%s", IP4_TEXT(source), load_be16(bytes.next),
                       IP4_TEXT(destination), load_be16(bytes.next + 2), damaged ? " damaged" : "");
}

struct word seen_on(const struct cable *cable)
{
    size_t count = count_frames(cable, ETHER_TYPE_IP);
    if (count != 1)
        return word_printf("%s", count ? "several" : "nothing");
    return describe_ip(find_frame(cable, ETHER_TYPE_IP, 0)->bytes + ETHER_HEADER_LENGTH);
}
