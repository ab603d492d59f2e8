/* Segments in IP packets. */
#include "protocols/ip/datapath/transport.h"
#include "protocols/tcp/state.h"

bool tcp_checksum_holds(const gpacket_t *packet)
{
    return !ip_payload_checksum(packet, IP_PROTOCOL_TCP, ip_packet_payload(packet));
}

bool tcp_parse_packet(const gpacket_t *packet, struct segment *segment)
{
    struct ip_summary summary = ip_summary_of(packet);
    bool whole = segment_parse(summary.payload, segment);
    segment->ends.local = summary.destination;
    segment->ends.remote = summary.source;
    segment->ends.zone = tcp_zone_of(&segment->ends, packet->frame.in);
    segment->ecn = summary.tos & IP_ECN_MASK;
    return whole;
}

struct ip_envelope tcp_envelope(const struct tcp *tcp, const struct tcp_ends *ends,
                                const struct tcp_options *options)
{
    return (struct ip_envelope){
        .source = ends->local,
        .destination = ends->remote,
        .zone = (uint16_t)ends->zone,
        .protocol = IP_PROTOCOL_TCP,
        .tos = (uint8_t)(options->tos & ~IP_ECN_MASK),
        .ttl = options->ttl,
        .dont_fragment = true, /* for path MTU discovery (RFC 1191) */
        .control = options->control,
        .iface = core_iface(tcp->node->core, options->iface),
        .source_port = ends->local_port,
        .destination_port = ends->remote_port,
    };
}

struct tcp_departure tcp_send_segment(struct tcp *tcp, const struct segment *segment,
                                      const struct tcp_options *options)
{
    struct ip_envelope envelope = tcp_envelope(tcp, &segment->ends, options);
    envelope.tos |= (uint8_t)segment->ecn;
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
        ip_payload_checksum(draft.packet, IP_PROTOCOL_TCP, reader_of(draft.payload, length)));
    ip_post(tcp->ip, &draft);
    bool too_big = draft.refusal == DROP_IP_TOO_BIG;
    return (struct tcp_departure){draft.refusal, too_big ? draft.way.mtu : 0};
}
