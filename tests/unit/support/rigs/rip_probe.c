#include "tests/unit/support/rigs/rip_probe.h"

#include "base/net/ip4_header.h"
#include "protocols/arp/arp.h"
#include "protocols/icmp/icmp.h"
#include "protocols/rip/rip.h"
#include "protocols/routing/policy/policy.h"
#include "protocols/udp/udp.h"
#include "tests/unit/support/command.h"

struct node *rip_router(struct simulation *sim, const char *name)
{
    static const struct module *const modules[] = {&printers_module, &rib_module,  &arp_module,
                                                   &ip_module,       &icmp_module, &udp_module,
                                                   &policy_module,   &rip_module,  NULL};
    struct node *node = simulation_node(sim, name, modules);
    command_run(node, "rip enable");
    command_run(node, "rip interface all");
    return node;
}

void rip_probe_send(struct cable *cable, ip4_t source, uint16_t port, const void *bytes,
                    size_t length)
{
    uint8_t buffer[ETHER_HEADER_LENGTH + MTU_DEFAULT];
    struct writer frame = writer_of(buffer, sizeof buffer);
    write_bytes(&frame, "\x01\x00\x5e\x00\x00\x09\x02\x00\x00\x00\x00\x99\x08\x00", 14);

    write_u16(&frame, IP_PLAIN_FIRST_BYTE << 8);
    write_u16(&frame, (uint16_t)(IP_HEADER_LENGTH + UDP_HEADER_LENGTH + length));
    write_u32(&frame, 0);
    write_u8(&frame, 1);
    write_u8(&frame, IP_PROTOCOL_UDP);
    write_u16(&frame, 0);
    write_u32(&frame, source);
    write_u32(&frame, RIP_GROUP);
    ip_seal(buffer + ETHER_HEADER_LENGTH);

    write_u16(&frame, port);
    write_u16(&frame, RIP_PORT);
    write_u16(&frame, (uint16_t)(UDP_HEADER_LENGTH + length));
    write_u16(&frame, 0);
    write_bytes(&frame, bytes, length);
    cable_inject(cable, buffer, frame.length);
    simulation_advance(cable->simulation, 2 * DV_TRIGGERED_DEFAULT);
}

void rip_probe_send_entry(struct cable *cable, ip4_t source, uint16_t port, uint8_t command,
                          struct ripv2_entry entry)
{
    uint8_t bytes[RIP_LENGTH_MAX];
    struct writer packet = writer_of(bytes, sizeof bytes);
    ripv2_write_header(&packet, command);
    ripv2_write_entry(&packet, &entry);
    rip_probe_send(cable, source, port, bytes, packet.length);
}

const char *rip_probe_heard(struct cable *cable, struct text *lines)
{
    text_clear(lines);
    VECTOR_FOREACH (frame, &cable->frames) {
        const uint8_t *header = frame->bytes + ETHER_HEADER_LENGTH;
        if (load_be16(frame->bytes + ETHER_TYPE_AT) != ETHER_TYPE_IP ||
            header[IP_PROTOCOL_AT] != IP_PROTOCOL_UDP)
            continue;
        struct reader payload = ip_payload(header);
        const uint8_t *udp = read_bytes(&payload, UDP_HEADER_LENGTH);
        text_printf(lines, "%s:%u ", IP4_TEXT(ip_destination(header)),
                    udp ? load_be16(udp + 2) : 0);
        ripv2_print(NULL, &(struct printout){.line = lines}, payload);
        text_append(lines, "\n");
    }
    cable_forget(cable);
    return text_string(lines);
}
