#include "packetcore/classify/flow.h"

#include <netinet/in.h>

enum { FRAGMENT_AT = 6, PROTOCOL_AT = 9, SOURCE_AT = 12, DESTINATION_AT = 16 };
enum { FRAGMENT_OFFSET_MASK = 0x1fff };

uint8_t *flow_ip_header(const gpacket_t *packet)
{
    struct reader frame = reader_of(packet->data.bytes, packet->data.length);
    read_bytes(&frame, ETHER_TYPE_AT);
    uint16_t type = read_u16(&frame);
    if (unlikely(type == ETHER_TYPE_VLAN)) {
        read_u16(&frame);
        type = read_u16(&frame);
    }
    if (type != ETHER_TYPE_IP || frame.left < FLOW_HEADER_LENGTH)
        return NULL;
    return packet->data.bytes + packet->data.length - frame.left;
}

bool flow_protocol_has_ports(uint8_t protocol)
{
    return protocol == IPPROTO_UDP || protocol == IPPROTO_TCP || protocol == IPPROTO_SCTP ||
           protocol == IPPROTO_DCCP || protocol == IPPROTO_UDPLITE;
}

bool flow_read(const gpacket_t *packet, struct flow *flow)
{
    const uint8_t *header = flow_ip_header(packet);
    if (!header)
        return false;
    flow->source = load_be32(header + SOURCE_AT);
    flow->destination = load_be32(header + DESTINATION_AT);
    flow->protocol = header[PROTOCOL_AT];
    flow->tos = header[FLOW_TOS_AT];
    flow->established = false;

    const uint8_t *end = packet->data.bytes + packet->data.length;
    struct reader rest = reader_of(header, (size_t)(end - header));
    read_bytes(&rest, (header[0] & 0xfU) * 4);
    flow->source_port = read_u16(&rest);
    flow->destination_port = read_u16(&rest);
    flow->has_ports = !rest.failed && flow_protocol_has_ports(flow->protocol) &&
                      !(load_be16(header + FRAGMENT_AT) & FRAGMENT_OFFSET_MASK);
    return true;
}
