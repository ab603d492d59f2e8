/* Cutting a packet to size (RFC 791, 3.2). It counts as delivered, and its pieces as originated. */
#include "protocols/ip/state.h"
#include "vpl/offload.h"

/* `start` counts from the packet's own payload, which may be that of a fragment already. */
static gpacket_t *make_fragment(struct core *core, const gpacket_t *packet, unsigned start,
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

static void cut(struct core *core, gpacket_t *packet, unsigned mtu, struct packet_list *pieces)
{
    const uint8_t *header = ip_header(packet);
    if (ip_length(header) <= mtu) {
        packet_list_push(pieces, packet);
        return;
    }
    unsigned total = (unsigned)ip_payload(header).left;
    if (ip_fragment_offset(header) + total > IP_LENGTH_MAX) {
        core_drop(core, packet, DROP_IP_BAD_FRAGMENT);
        return;
    }
    unsigned step = (mtu - ip_header_length(header)) / IP_FRAGMENT_UNIT * IP_FRAGMENT_UNIT;
    for (unsigned start = 0; start < total; start += step)
        packet_list_push(pieces, make_fragment(core, packet, start, MIN(step, total - start)));
    core_deliver(core, packet);
}

void ip_split(struct core *core, gpacket_t *packet, unsigned mtu, struct packet_list *pieces)
{
    if (!packet->frame.offload.segment_size) {
        offload_finish_checksum(packet);
        cut(core, packet, mtu, pieces);
        return;
    }
    struct packet_list segments = core_segment(core, packet);
    while ((packet = packet_list_pop(&segments)))
        cut(core, packet, mtu, pieces);
}
