#include "packetcore/classify/flow.h"

#include <netinet/in.h>

#include "base/net/ip4_header.h"

/* The packet's IP header, after a VLAN tag if need be; NULL unless its fixed part is there. */
static inline uint8_t *find_header(const gpacket_t *packet, uint16_t wanted, size_t length)
{
    uint8_t *type = packet->data.bytes + ETHER_TYPE_AT;
    size_t needed = ETHER_HEADER_LENGTH + length;
    if (unlikely(packet->data.length < needed))
        return NULL;
    if (likely(load_be16(type) == wanted))
        return type + sizeof wanted;
    bool is_tagged = load_be16(type) == ETHER_TYPE_VLAN &&
                     packet->data.length >= needed + VLAN_TAG_LENGTH &&
                     load_be16(type + VLAN_TAG_LENGTH) == wanted;
    return is_tagged ? type + VLAN_TAG_LENGTH + sizeof wanted : NULL;
}

static uint8_t *flow_ip_header(const gpacket_t *packet)
{
    return find_header(packet, ETHER_TYPE_IP, IP_HEADER_LENGTH);
}

static uint8_t *flow_ip6_header(const gpacket_t *packet)
{
    return find_header(packet, ETHER_TYPE_IP6, IP6_HEADER_LENGTH);
}

bool flow_protocol_has_ports(uint8_t protocol)
{
    return protocol == IPPROTO_UDP || protocol == IPPROTO_TCP || protocol == IPPROTO_SCTP ||
           protocol == IPPROTO_DCCP || protocol == IPPROTO_UDPLITE;
}

static inline void read_ports(struct reader payload, struct flow *flow)
{
    const uint8_t *ports = read_bytes(&payload, 2 * sizeof(uint16_t));
    if (unlikely(!ports))
        return;
    flow->has_ports = flow_protocol_has_ports(flow->protocol);
    flow->source_port = load_be16(ports);
    flow->destination_port = load_be16(ports + sizeof(uint16_t));
}

static void read_ip4(const uint8_t *header, size_t present, struct flow *flow)
{
    *flow = (struct flow){.source = {{ip_source(header)}, FAMILY_IP4},
                          .destination = {{ip_destination(header)}, FAMILY_IP4},
                          .protocol = header[IP_PROTOCOL_AT],
                          .tos = header[IP_TOS_AT],
                          .is_fragment = ip_is_fragment(header)};
    struct reader rest = reader_of(header, present);
    read_bytes(&rest, ip_header_length(header));
    if (!ip_fragment_offset(header))
        read_ports(rest, flow);
}

/* Kept out of line, so that IPv4 does not pay for its registers. */
static NEVER_INLINE void read_ip6(const uint8_t *header, size_t present, struct flow *flow)
{
    struct ip6_chain chain = ip6_read_chain(header, present);
    *flow = (struct flow){.source = ip6_source(header),
                          .destination = ip6_destination(header),
                          .protocol = chain.protocol,
                          .tos = ip6_traffic_class(header),
                          .is_fragment = chain.is_fragment,
                          .hides_protocol = ip6_is_extension(chain.protocol),
                          .hides_destination = chain.is_source_routed,
                          .extension_count = chain.count};
    memcpy(flow->extensions, chain.extensions, sizeof flow->extensions);
    if (chain.fragment_offset)
        return;
    read_ports(chain.payload, flow);
    flow->hides_protocol |= flow_protocol_has_ports(flow->protocol) && !flow->has_ports;

    uint8_t type = read_u8(&chain.payload);
    bool stays_on_link = header[IP6_HOP_LIMIT_AT] == (is_nd_message(type) ? ND_HOP_LIMIT : 1);
    if (chain.protocol == IP6_ICMP && is_link_message(type) && stays_on_link &&
        !chain.is_fragment && !chain.is_source_routed)
        flow->link_message = type;
}

bool flow_read(const gpacket_t *packet, struct flow *flow)
{
    const uint8_t *end = packet->data.bytes + packet->data.length, *header = flow_ip_header(packet);
    if (likely(header))
        read_ip4(header, (size_t)(end - header), flow);
    else if ((header = flow_ip6_header(packet)))
        read_ip6(header, (size_t)(end - header), flow);
    return header != NULL;
}

bool flow_takes_marks(const gpacket_t *packet)
{
    struct flow flow;
    return flow_read(packet, &flow) && flow.tos & IP_ECN_MASK;
}

void flow_mark_congestion(gpacket_t *packet)
{
    uint8_t *header = flow_ip_header(packet);
    if (header) {
        uint16_t before = load_be16(header);
        header[IP_TOS_AT] |= IP_ECN_MASK;
        uint8_t *check = header + IP_CHECKSUM_AT;
        store_be16(check, checksum_replace(load_be16(check), before, load_be16(header)));
    } else if ((header = flow_ip6_header(packet))) {
        ip6_set_traffic_class(header, ip6_traffic_class(header) | IP_ECN_MASK);
    }
}
