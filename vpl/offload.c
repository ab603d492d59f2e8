#include "vpl/offload.h"

#include <netinet/in.h>

#include "base/net/ip4_header.h"
#include "base/net/ip6.h"

enum {
    UDP_CHECKSUM_AT = 6,

    TCP_HEADER_MIN = 20,
    TCP_SEQUENCE_AT = 4,
    TCP_OFFSET_AT = 12,
    TCP_FLAGS_AT = 13,
    TCP_CHECKSUM_AT = 16,
    TCP_FIN = 0x01,
    TCP_PSH = 0x08,
    TCP_CWR = 0x80,

    /* The smallest that Linux allows. It limits how many segments one packet can become. */
    SEGMENT_SIZE_MIN = 8,
    DETECTED_LENGTH_MAX = 1280, /* of an IP packet: few paths carry less */
};

/* Where the network header starts: after any VLAN tags. */
static uint32_t network_offset(const gpacket_t *packet)
{
    uint32_t at = ETHER_HEADER_LENGTH;
    while (at + VLAN_TAG_LENGTH <= packet->data.length &&
           load_be16(packet->data.bytes + at - 2) == ETHER_TYPE_VLAN)
        at += VLAN_TAG_LENGTH;
    return at;
}

/* An IP packet as far as offloads care. Its places count from the start of the frame. */
struct layout {
    uint32_t transport, end;
    uint8_t protocol;
    bool is_plain; /* no fragment, and not source routed */
};

static bool is_ip6(const uint8_t *ip)
{
    return load_be16(ip - 2) == ETHER_TYPE_IP6;
}

/* False unless the frame holds the fixed part of an IP header. */
static bool read_layout(const gpacket_t *packet, uint32_t network, struct layout *layout)
{
    const uint8_t *ip = packet->data.bytes + network;
    if (network + IP_HEADER_LENGTH > packet->data.length)
        return false;
    if (load_be16(ip - 2) == ETHER_TYPE_IP) {
        *layout = (struct layout){network + ip_header_length(ip), network + ip_length(ip),
                                  ip[IP_PROTOCOL_AT], ip[0] >> 4 == 4 && !ip_is_fragment(ip)};
        return true;
    }
    if (!is_ip6(ip) || network + IP6_HEADER_LENGTH > packet->data.length)
        return false;
    struct ip6_chain chain = ip6_read_chain(ip, packet->data.length - network);
    *layout = (struct layout){(uint32_t)(chain.payload.next - packet->data.bytes),
                              network + ip6_length(ip), chain.protocol,
                              ip[0] >> 4 == 6 && !chain.is_fragment && !chain.is_source_routed};
    return true;
}

static uint16_t pseudo_header_sum(const uint8_t *ip, uint8_t protocol, size_t transport_length)
{
    if (is_ip6(ip))
        return checksum_fold(ip6_pseudo_header_sum(ip, protocol, transport_length));
    return checksum_fold(
        checksum_pseudo_header(ip_source(ip), ip_destination(ip), protocol, transport_length));
}

bool offload_is_ip6(const gpacket_t *packet)
{
    return is_ip6(packet->data.bytes + network_offset(packet));
}

uint32_t offload_header_length(const gpacket_t *packet)
{
    uint32_t tcp = packet->frame.offload.checksum_start;
    return tcp + (packet->data.bytes[tcp + TCP_OFFSET_AT] >> 4) * 4U;
}

/* Whether the frame is one whole TCP segment in IP, with its header where it is said to be. */
static bool can_be_segmented(const gpacket_t *packet, uint32_t network)
{
    const struct offload *offload = &packet->frame.offload;
    struct layout ip;
    uint32_t length = packet->data.length, tcp = offload->checksum_start;

    if (offload->segment_size < SEGMENT_SIZE_MIN || offload->checksum_offset != TCP_CHECKSUM_AT)
        return false;
    if (tcp < network + IP_HEADER_LENGTH || tcp + TCP_HEADER_MIN > length)
        return false;
    if (!read_layout(packet, network, &ip) || !ip.is_plain || ip.protocol != IPPROTO_TCP ||
        ip.transport != tcp || ip.end != length)
        return false;
    uint32_t headers = offload_header_length(packet);
    return headers >= tcp + TCP_HEADER_MIN && headers < length;
}

/* IP trims a frame to its total length, so in IP the checksum must lie within that. */
static bool checksum_fits(const gpacket_t *packet, uint32_t network)
{
    const struct offload *offload = &packet->frame.offload;
    struct layout ip;
    uint32_t start = offload->checksum_start, end = start + offload->checksum_offset + 2U;

    if (start < network + IP_HEADER_LENGTH || end > packet->data.length)
        return false;
    return !read_layout(packet, network, &ip) || (start >= ip.transport && end <= ip.end);
}

bool offload_is_sound(const gpacket_t *packet)
{
    const struct offload *offload = &packet->frame.offload;
    if (!offload_pending(packet))
        return offload->segment_size == 0 && offload->checksum_offset == 0;

    uint32_t network = network_offset(packet);
    return offload->segment_size ? can_be_segmented(packet, network)
                                 : checksum_fits(packet, network);
}

/* The sender's segment size is unknown here. A guess that is too small does TCP no harm. */
static void guess_segment_size(gpacket_t *packet, uint32_t network)
{
    struct offload *offload = &packet->frame.offload;
    offload->segment_size =
        (uint16_t)(network + DETECTED_LENGTH_MAX - offload_header_length(packet));
    if (!offload_is_sound(packet))
        offload->segment_size = 0;
}

/* An unfinished checksum equals the pseudo-header's sum. Finishing a right one changes nothing. */
void offload_detect(gpacket_t *packet)
{
    uint32_t network = network_offset(packet), length = packet->data.length;
    const uint8_t *ip = packet->data.bytes + network;
    struct layout layout;
    if (!read_layout(packet, network, &layout) || !layout.is_plain || layout.end != length)
        return;
    uint8_t protocol = layout.protocol;
    if (protocol != IPPROTO_TCP && protocol != IPPROTO_UDP)
        return;

    uint32_t start = layout.transport;
    uint16_t offset = protocol == IPPROTO_TCP ? TCP_CHECKSUM_AT : UDP_CHECKSUM_AT;
    packet->frame.offload = (struct offload){(uint16_t)start, offset};
    if (!offload_is_sound(packet) || load_be16(packet->data.bytes + start + offset) !=
                                         pseudo_header_sum(ip, protocol, length - start))
        packet->frame.offload = (struct offload){0};
    else if (protocol == IPPROTO_TCP && length - network > DETECTED_LENGTH_MAX)
        guess_segment_size(packet, network);
}

uint32_t offload_frame_length(const gpacket_t *packet)
{
    uint32_t segment_size = packet->frame.offload.segment_size;
    if (!segment_size)
        return packet->data.length;
    return MIN(packet->data.length, offload_header_length(packet) + segment_size);
}

void offload_finish_checksum(gpacket_t *packet)
{
    if (!offload_pending(packet))
        return;
    const struct offload *offload = &packet->frame.offload;
    uint8_t *transport = packet->data.bytes + offload->checksum_start;

    /* The field holds the pseudo-header's sum. To UDP 0 would mean "none"; to TCP 0xffff is 0. */
    uint16_t check = checksum(transport, packet->data.length - offload->checksum_start);
    bool zero_allowed = offload->checksum_offset == TCP_CHECKSUM_AT;
    store_be16(transport + offload->checksum_offset, check || zero_allowed ? check : 0xffff);
    packet->frame.offload = (struct offload){0};
}

/* Turns a copy of the large packet's headers into those of the segment with this index. */
static void finish_segment(gpacket_t *segment, uint32_t index, bool last)
{
    uint8_t *ip = segment->data.bytes + network_offset(segment);
    uint8_t *tcp = segment->data.bytes + segment->frame.offload.checksum_start;
    const uint8_t *end = segment->data.bytes + segment->data.length;

    if (is_ip6(ip)) {
        store_be16(ip + IP6_LENGTH_AT, (uint16_t)(end - ip - IP6_HEADER_LENGTH));
    } else {
        store_be16(ip + IP_LENGTH_AT, (uint16_t)(end - ip));
        store_be16(ip + IP_ID_AT, (uint16_t)(load_be16(ip + IP_ID_AT) + index));
        ip_seal(ip);
    }

    uint32_t skipped = index * segment->frame.offload.segment_size;
    store_be32(tcp + TCP_SEQUENCE_AT, load_be32(tcp + TCP_SEQUENCE_AT) + skipped);
    if (index > 0)
        tcp[TCP_FLAGS_AT] &= (uint8_t)~TCP_CWR;
    if (!last)
        tcp[TCP_FLAGS_AT] &= (uint8_t) ~(TCP_FIN | TCP_PSH);

    store_be16(tcp + TCP_CHECKSUM_AT, pseudo_header_sum(ip, IPPROTO_TCP, (size_t)(end - tcp)));
    offload_finish_checksum(segment);
}

void offload_segment(const gpacket_t *packet, struct pool *pool, struct packet_list *segments)
{
    uint32_t segment_size = packet->frame.offload.segment_size;
    if (!segment_size) {
        gpacket_t *copy = pool_copy(pool, packet);
        offload_finish_checksum(copy);
        packet_list_push(segments, copy);
        return;
    }

    uint32_t headers = offload_header_length(packet), length = packet->data.length;
    for (uint32_t index = 0, at = headers; at < length; index++, at += segment_size) {
        uint32_t payload = MIN(segment_size, length - at);
        gpacket_t *segment = pool_take(pool, headers + payload);
        segment->frame = packet->frame;
        memcpy(segment->data.bytes, packet->data.bytes, headers);
        memcpy(segment->data.bytes + headers, packet->data.bytes + at, payload);
        finish_segment(segment, index, at + payload == length);
        packet_list_push(segments, segment);
    }
}
