#include "tests/unit/support/rigs/ip_rig.h"

#include "cli/commands/modules.h"
#include "cli/commands/qos/qos.h"
#include "packetcore/observe/printer.h"
#include "protocols/arp/arp.h"
#include "protocols/conntrack/conntrack.h"
#include "protocols/gnc/gnc.h"
#include "protocols/icmp/icmp.h"
#include "protocols/nat/nat.h"
#include "protocols/nd/nd.h"
#include "protocols/routing/rib/rib.h"
#include "protocols/tcp/tcp.h"
#include "protocols/udp/udp.h"

struct node *ip_node(struct simulation *sim, const char *name)
{
    static const struct module *const modules[] = {
        &printers_module,   &rib_module,      &arp_module,
        &ip_module,         &icmp_module,     &nd_module,
        &udp_module,        &tcp_module,      &ping_module,
        &traceroute_module, &gnc_module,      &explain_module,
        &general_module,    &ifconfig_module, &qos_module,
        &conntrack_module,  &nat_module,      NULL};
    return simulation_node(sim, name, modules);
}

struct mac mac_of_host(ip4_t address)
{
    struct mac mac = {{2}};
    store_be32(mac.bytes + 2, address);
    return mac;
}

struct ip_rig ip_rig_new(void)
{
    struct ip_rig rig = {simulation_new()};
    rig.router = ip_node(rig.sim, "r");
    rig.left = simulation_probe(rig.sim, rig.router, "10.0.1.1/24");
    rig.right = simulation_probe(rig.sim, rig.router, "10.0.2.1/24");
    struct arp *arp = node_module(rig.router, &arp_module);
    arp_add_static(arp, cable_iface(rig.left, 0), LEFT_HOST, mac_of_host(LEFT_HOST), NULL);
    arp_add_static(arp, cable_iface(rig.right, 0), RIGHT_HOST, mac_of_host(RIGHT_HOST), NULL);
    simulation_settle(rig.sim);
    cable_forget(rig.left);
    cable_forget(rig.right);
    return rig;
}

void write_test_datagram(struct writer *out, uint16_t source_port, size_t length)
{
    length = length ? length : 44;
    write_u16(out, source_port ? source_port : 1000);
    write_u16(out, 7);
    write_u16(out, (uint16_t)length);
    write_u16(out, 0);
    for (size_t i = UDP_HEADER_LENGTH; i < length; i++)
        write_u8(out, (uint8_t)(i % 251));
}

size_t ip_frame_write(uint8_t frame[PACKET_LENGTH_MAX], struct mac to, struct ip_spec spec)
{
    ip4_t source = spec.source ? spec.source : LEFT_HOST;
    struct mac from = mac_of_host(source);
    struct writer out = writer_of(frame, PACKET_LENGTH_MAX);
    write_bytes(&out, &to, sizeof to);
    write_bytes(&out, &from, sizeof from);
    write_u16(&out, ETHER_TYPE_IP);
    write_u8(&out, (uint8_t)(IP_PLAIN_FIRST_BYTE + spec.options.left / 4));
    write_u8(&out, 0);
    write_u16(&out, 0);
    write_u16(&out, spec.identification);
    write_u16(&out, spec.fragment);
    write_u8(&out, spec.ttl ? spec.ttl : 64);
    write_u8(&out, spec.protocol ? spec.protocol : IP_PROTOCOL_UDP);
    write_u16(&out, 0);
    write_u32(&out, source);
    write_u32(&out, spec.destination ? spec.destination : RIGHT_HOST);
    write_bytes(&out, spec.options.next, spec.options.left);
    if (spec.payload.next)
        write_bytes(&out, spec.payload.next, spec.payload.left);
    else
        write_test_datagram(&out, spec.source_port, spec.length);

    uint8_t *header = frame + ETHER_HEADER_LENGTH;
    store_be16(header + IP_LENGTH_AT, (uint16_t)(out.length - ETHER_HEADER_LENGTH));
    ip_seal(header);
    return out.length;
}

void inject_ip(struct cable *cable, struct ip_spec spec)
{
    uint8_t frame[PACKET_LENGTH_MAX];
    cable_inject(cable, frame, ip_frame_write(frame, cable_iface(cable, 0)->config.mac, spec));
    simulation_settle(cable->simulation);
}

void inject_arp(struct cable *cable, uint16_t operation, ip4_t sender, struct mac mac, ip4_t target)
{
    uint8_t frame[60] = {0};
    struct writer out = writer_of(frame, sizeof frame);
    write_bytes(&out, MAC_BROADCAST.bytes, sizeof mac);
    write_bytes(&out, &mac, sizeof mac);
    write_u16(&out, ETHER_TYPE_ARP);
    write_bytes(&out, "\x00\x01\x08\x00\x06\x04", 6);
    write_u16(&out, operation);
    write_bytes(&out, &mac, sizeof mac);
    write_u32(&out, sender);
    write_space(&out, sizeof mac);
    write_u32(&out, target);
    cable_inject(cable, frame, sizeof frame);
    simulation_settle(cable->simulation);
}

const struct sent_frame *find_frame(const struct cable *cable, uint16_t type, size_t n)
{
    VECTOR_FOREACH (frame, &cable->frames)
        if (load_be16(frame->bytes + ETHER_TYPE_AT) == type && n-- == 0)
            return frame;
    return NULL;
}

size_t count_frames(const struct cable *cable, uint16_t type)
{
    size_t count = 0;
    VECTOR_FOREACH (frame, &cable->frames)
        count += load_be16(frame->bytes + ETHER_TYPE_AT) == type;
    return count;
}

uint64_t count_drops(const struct node *node, enum drop_reason reason)
{
    return node->core->counters.drops[reason];
}
