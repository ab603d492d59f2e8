/* Segments in IPv4 packets. */
#include "protocols/ip/datapath/transport.h"
#include "protocols/tcp/state.h"

static uint16_t segment_checksum(ip4_t source, ip4_t destination, struct reader bytes)
{
    uint32_t sum = checksum_pseudo_header(source, destination, IP_PROTOCOL_TCP, bytes.left);
    return checksum_finish(checksum_add(sum, bytes.next, bytes.left));
}

bool tcp_ip4_checksum_holds(const gpacket_t *packet)
{
    const uint8_t *header = ip_header(packet);
    return !segment_checksum(ip_source(header), ip_destination(header), ip_payload(header));
}

bool tcp_ip4_parse(const gpacket_t *packet, struct segment *segment)
{
    const uint8_t *header = ip_header(packet);
    bool whole = segment_parse(ip_payload(header), segment);
    segment->ends.local = address_from_ip4(ip_destination(header));
    segment->ends.remote = address_from_ip4(ip_source(header));
    segment->ecn = header[IP_TOS_AT] & IP_ECN_MASK;
    return whole;
}

struct tcp_departure tcp_ip4_send(struct tcp *tcp, const struct segment *segment,
                                  const struct tcp_options *options)
{
    struct ip_envelope envelope = {
        .source = address_to_ip4(segment->ends.local),
        .destination = address_to_ip4(segment->ends.remote),
        .protocol = IP_PROTOCOL_TCP,
        .tos = (uint8_t)((options->tos & ~IP_ECN_MASK) | (uint8_t)segment->ecn),
        .ttl = options->ttl,
        .dont_fragment = true, /* for path MTU discovery (RFC 1191) */
        .control = options->control,
        .iface = core_iface(tcp->node->core, options->iface),
        .source_port = segment->ends.local_port,
        .destination_port = segment->ends.remote_port,
    };
    if (options->iface && !envelope.iface)
        return (struct tcp_departure){DROP_INTERFACE_DOWN};

    uint8_t header[SEGMENT_HEADER_MAX];
    size_t header_length = segment_write_header(segment, header);
    size_t length = header_length + segment->data.left;
    struct ip_draft draft = ip_draft(tcp->ip, &envelope, length);
    struct writer out = writer_of(draft.payload, length);
    write_bytes(&out, header, header_length);
    write_bytes(&out, segment->data.next, segment->data.left);
    store_be16(
        draft.payload + SEGMENT_CHECKSUM_AT,
        segment_checksum(envelope.source, envelope.destination, reader_of(draft.payload, length)));
    ip_post(tcp->ip, &draft);
    bool too_big = draft.refusal == DROP_IP_TOO_BIG;
    return (struct tcp_departure){draft.refusal, too_big ? draft.way.iface->config.mtu : 0};
}
