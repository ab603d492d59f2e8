#include "protocols/ip/summary.h"

static bool summarise_ip4(struct reader bytes, struct ip_summary *summary)
{
    const uint8_t *header = ip_read_header(&bytes);
    if (!header)
        return false;
    *summary = (struct ip_summary){.source = address_from_ip4(ip_source(header)),
                                   .destination = address_from_ip4(ip_destination(header)),
                                   .protocol = header[IP_PROTOCOL_AT],
                                   .ttl = header[IP_TTL_AT],
                                   .tos = header[IP_TOS_AT],
                                   .identification = load_be16(header + IP_ID_AT),
                                   .is_later_fragment = ip_fragment_offset(header) != 0,
                                   .payload = bytes};
    return true;
}

static bool summarise_ip6(struct reader bytes, struct ip_summary *summary)
{
    const uint8_t *header = bytes.next;
    if (bytes.left < IP6_HEADER_LENGTH || header[0] >> 4 != 6)
        return false;
    struct ip6_chain chain = ip6_read_chain(header, bytes.left);
    *summary = (struct ip_summary){.source = ip6_source(header),
                                   .destination = ip6_destination(header),
                                   .protocol = chain.protocol,
                                   .ttl = header[IP6_HOP_LIMIT_AT],
                                   .tos = ip6_traffic_class(header),
                                   .is_later_fragment = chain.fragment_offset != 0,
                                   .payload = chain.payload};
    return true;
}

bool ip_summarise(struct reader bytes, enum family family, struct ip_summary *summary)
{
    return family == FAMILY_IP6 ? summarise_ip6(bytes, summary) : summarise_ip4(bytes, summary);
}

struct ip_summary ip_summary_of(const gpacket_t *packet)
{
    struct ip_summary summary = {0};
    ip_summarise(reader_of(ip_header(packet), packet->data.length - ETHER_HEADER_LENGTH),
                 ip_family(packet), &summary);
    return summary;
}

void ip_update_length(gpacket_t *packet)
{
    uint8_t *header = ip_header(packet);
    uint32_t length = packet->data.length - ETHER_HEADER_LENGTH;
    if (ip_family(packet) == FAMILY_IP6) {
        store_be16(header + IP6_LENGTH_AT, (uint16_t)(length - IP6_HEADER_LENGTH));
        return;
    }
    store_be16(header + IP_LENGTH_AT, (uint16_t)length);
    ip_seal(header);
}
