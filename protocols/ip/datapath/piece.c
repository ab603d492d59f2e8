#include "protocols/ip/datapath/piece.h"

/* Stops before the fragment header, which IPv6's delivery has found there already. */
static struct ip6_walk walk_to_fragment_header(const uint8_t *header)
{
    struct ip6_walk walk = ip6_walk_from(header, ip6_length(header));
    while (*walk.type != IP6_FRAGMENT && ip6_walk_on(&walk))
        continue;
    return walk;
}

struct piece piece_of(const gpacket_t *fragment)
{
    const uint8_t *header = ip_header(fragment);
    if (ip_family(fragment) == FAMILY_IP6) {
        struct reader rest = walk_to_fragment_header(header).rest;
        unsigned start = ip6_fragment_offset(rest.next);
        return (struct piece){start, start + (unsigned)rest.left - IP6_FRAGMENT_LENGTH,
                              !ip6_more_fragments(rest.next), rest.next + IP6_FRAGMENT_LENGTH,
                              (unsigned)(rest.next - header)};
    }
    struct reader payload = ip_payload(header);
    unsigned start = ip_fragment_offset(header), end = start + (unsigned)payload.left;
    bool is_last = !ip_has_flag(header, IP_MORE_FRAGMENTS);
    /* Only the last fragment may end between two units; what another has in excess is ignored. */
    return (struct piece){start, is_last ? end : end - end % IP_FRAGMENT_UNIT, is_last,
                          payload.next, ip_header_length(header)};
}

struct piece_key piece_key_of(const gpacket_t *fragment)
{
    const uint8_t *header = ip_header(fragment);
    struct piece_key key = {ip_packet_source(fragment), ip_packet_destination(fragment)};
    if (ip_family(fragment) == FAMILY_IP6) {
        key.identification =
            load_be32(walk_to_fragment_header(header).rest.next + IP6_FRAGMENT_ID_AT);
        if (address_needs_zone(key.source) || address_needs_zone(key.destination))
            key.zone = fragment->frame.in;
    } else {
        key.identification = load_be16(header + IP_ID_AT);
        key.protocol = header[IP_PROTOCOL_AT];
    }
    return key;
}

void piece_write_headers(gpacket_t *whole, const gpacket_t *first)
{
    memcpy(whole->data.bytes, first->data.bytes,
           ETHER_HEADER_LENGTH + piece_of(first).header_length);
    uint8_t *header = ip_header(whole);
    if (ip_family(first) == FAMILY_IP6) {
        struct ip6_walk walk = walk_to_fragment_header(ip_header(first));
        header[walk.type - ip_header(first)] = walk.rest.next[0];
    } else {
        store_be16(header + IP_FRAGMENT_AT, 0);
    }
    ip_update_length(whole);
}
