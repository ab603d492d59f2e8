/*
 * Cutting a packet to size (RFC 791, 3.2; RFC 8200, 4.5). It counts as delivered, and its pieces as
 * originated.
 */
#include "protocols/ip/ip6/ip6.h"
#include "vpl/offload.h"

/* `start` counts from the packet's own payload, which may be that of a fragment already. */
static gpacket_t *make_fragment4(struct core *core, const gpacket_t *packet, unsigned start,
                                 unsigned length)
{
    const uint8_t *original = ip_header(packet);
    struct reader payload = ip_payload(original);
    unsigned header_length = ip_header_length(original);
    gpacket_t *fragment = core_originate(core, ETHER_HEADER_LENGTH + header_length + length);
    fragment->frame = packet->frame;
    memcpy(fragment->data.bytes, packet->data.bytes, ETHER_HEADER_LENGTH + header_length);

    uint8_t *header = ip_header(fragment);
    memcpy(header + header_length, payload.next + start, length);
    unsigned offset = (ip_fragment_offset(original) + start) / IP_FRAGMENT_UNIT;
    bool more = start + length < payload.left || ip_has_flag(original, IP_MORE_FRAGMENTS);
    store_be16(header + IP_FRAGMENT_AT, (uint16_t)(offset | (more ? IP_MORE_FRAGMENTS : 0)));
    store_be16(header + IP_LENGTH_AT, (uint16_t)(header_length + length));
    if (start)
        ip_options_keep_copied(header);
    ip_seal(header);
    return fragment;
}

/* Only its source cuts an IPv6 packet, and this node makes none with extension headers. */
static gpacket_t *make_fragment6(struct ip *ip, const gpacket_t *packet, unsigned start,
                                 unsigned length)
{
    enum { HEADERS = ETHER_HEADER_LENGTH + IP6_HEADER_LENGTH };
    gpacket_t *fragment = core_originate(ip->core, HEADERS + IP6_FRAGMENT_LENGTH + length);
    bool more = HEADERS + start + length < packet->data.length;
    struct writer out = writer_of(fragment->data.bytes, fragment->data.length);
    write_bytes(&out, packet->data.bytes, HEADERS);
    write_u8(&out, ip_header(packet)[IP6_NEXT_HEADER_AT]);
    write_u8(&out, 0);
    write_u16(&out, (uint16_t)(start | more));
    write_u32(&out, ip->ip6->identification);
    write_bytes(&out, packet->data.bytes + HEADERS + start, length);
    fragment->frame = packet->frame;
    ip_header(fragment)[IP6_NEXT_HEADER_AT] = IP6_FRAGMENT;
    ip_update_length(fragment);
    return fragment;
}

static void cut(struct ip *ip, gpacket_t *packet, unsigned mtu, struct packet_list *pieces)
{
    const uint8_t *header = ip_header(packet);
    bool is_ip6 = ip_family(packet) == FAMILY_IP6;
    if (packet->data.length - ETHER_HEADER_LENGTH <= mtu) {
        packet_list_push(pieces, packet);
        return;
    }
    unsigned total = (unsigned)ip_packet_payload(packet).left;
    if (!is_ip6 && ip_fragment_offset(header) + total > IP_LENGTH_MAX) {
        core_drop(ip->core, packet, DROP_IP_BAD_FRAGMENT);
        return;
    }
    unsigned overhead = is_ip6 ? IP6_HEADER_LENGTH + IP6_FRAGMENT_LENGTH : ip_header_length(header);
    unsigned step = (mtu - overhead) / IP_FRAGMENT_UNIT * IP_FRAGMENT_UNIT;
    for (unsigned start = 0; start < total; start += step) {
        unsigned length = MIN(step, total - start);
        packet_list_push(pieces, is_ip6 ? make_fragment6(ip, packet, start, length)
                                        : make_fragment4(ip->core, packet, start, length));
    }
    if (is_ip6 && !ip->core->dry_run)
        ip->ip6->identification++;
    core_deliver(ip->core, packet);
}

void ip_split(struct ip *ip, gpacket_t *packet, unsigned mtu, struct packet_list *pieces)
{
    if (!packet->frame.offload.segment_size) {
        offload_finish_checksum(packet);
        cut(ip, packet, mtu, pieces);
        return;
    }
    struct packet_list segments = core_segment(ip->core, packet);
    while ((packet = packet_list_pop(&segments)))
        cut(ip, packet, mtu, pieces);
}
