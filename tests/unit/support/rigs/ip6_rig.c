#include "tests/unit/support/rigs/ip6_rig.h"

#include "cli/control/session.h"
#include "packetcore/observe/printer.h"

struct address address_of_text(const char *text)
{
    struct address address;
    if (!address_parse(text, &address, NULL))
        abort();
    return address;
}

struct ip_rig ip6_rig_new(void)
{
    static const char *const lines[] = {
        "ifconfig addr add eth0 " LEFT_ADDRESS6 "/64",
        "ifconfig addr add eth1 " RIGHT_ADDRESS6 "/64",
        "ifconfig addr add eth0 fe80::1/64",
        "ifconfig addr add eth1 fe80::1/64",
        "nd add -ip " LEFT_HOST6 " -mac 02:00:0a:00:01:02",
        "nd add -ip " RIGHT_HOST6 " -mac 02:00:0a:00:02:02",
    };
    struct ip_rig rig = ip_rig_new();
    for (size_t i = 0; i < ARRAY_SIZE(lines); i++)
        if (!session_run_once(rig.router, lines[i], NULL))
            abort();
    simulation_advance(rig.sim, 3 * SECOND);
    cable_forget(rig.left);
    cable_forget(rig.right);
    return rig;
}

size_t ip6_frame_write(uint8_t frame[PACKET_LENGTH_MAX], struct mac to, struct ip6_spec spec)
{
    uint8_t protocol = spec.protocol ? spec.protocol : IP_PROTOCOL_UDP;
    mac_store(frame, to);
    mac_store(frame + sizeof to, mac_of_host(LEFT_HOST));
    struct writer out = writer_of(frame, PACKET_LENGTH_MAX);
    write_space(&out, 2 * sizeof to);
    write_u16(&out, ETHER_TYPE_IP6);
    uint8_t *header = write_space(&out, IP6_HEADER_LENGTH);
    write_bytes(&out, spec.extensions.next, spec.extensions.left);
    uint8_t *message = frame + out.length;
    if (spec.payload.next)
        write_bytes(&out, spec.payload.next, spec.payload.left);
    else
        write_test_datagram(&out, spec.source_port, spec.length);

    size_t length = (size_t)(frame + out.length - message);
    ip6_write_header(header, &(struct ip6_fields){
                                 address_of_text(spec.source ? spec.source : LEFT_HOST6),
                                 address_of_text(spec.destination ? spec.destination : RIGHT_HOST6),
                                 spec.extensions.left ? spec.first_extension : protocol,
                                 spec.hop_limit ? spec.hop_limit : 64, spec.traffic_class,
                                 spec.extensions.left + length});
    if (length >= 8 && (protocol == IP_PROTOCOL_UDP || protocol == IP6_ICMP))
        store_be16(message + (protocol == IP6_ICMP ? 2 : 6),
                   checksum_finish(checksum_add(ip6_pseudo_header_sum(header, protocol, length),
                                                message, length)));
    return out.length;
}

void inject_ip6(struct cable *cable, struct ip6_spec spec)
{
    uint8_t frame[PACKET_LENGTH_MAX];
    cable_inject(cable, frame, ip6_frame_write(frame, cable_iface(cable, 0)->config.mac, spec));
    simulation_settle(cable->simulation);
}

const char *cable_trace(const struct cable *cable)
{
    static struct text lines;
    text_clear(&lines);
    VECTOR_FOREACH (frame, &cable->frames) {
        struct text line = {0};
        print_frame(frame->from->node, frame->bytes, frame->length, &line);
        text_printf(&lines, "%s\n", strstr(line.bytes, ": ") + 2);
        text_free(&line);
    }
    return text_string(&lines);
}
