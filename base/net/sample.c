#include "base/net/sample.h"

#include <netinet/icmp6.h>
#include <netinet/in.h>
#include <netinet/ip.h>
#include <netinet/ip_icmp.h>
#include <netinet/tcp.h>
#include <stdlib.h>

#include "base/net/checksum.h"
#include "base/net/ip4_header.h"
#include "base/text/json.h"

enum { ICMP_CHECKSUM_AT = 2, UDP_CHECKSUM_AT = 6, TCP_CHECKSUM_AT = 16 };

static bool is_ip6(const struct sample *sample)
{
    return sample->destination.family == FAMILY_IP6;
}

bool sample_is_echo(const struct sample *sample)
{
    return sample->protocol == (is_ip6(sample) ? IPPROTO_ICMPV6 : IPPROTO_ICMP);
}

size_t sample_header_length(const struct sample *sample)
{
    return is_ip6(sample) ? IP6_HEADER_LENGTH : IP_HEADER_LENGTH;
}

static uint8_t echo_type(const struct sample *sample, bool is_reply)
{
    if (is_ip6(sample))
        return is_reply ? ICMP6_ECHO_REPLY : ICMP6_ECHO_REQUEST;
    return is_reply ? ICMP_ECHOREPLY : ICMP_ECHO;
}

/* Returns the place of the checksum, or 0 for a protocol that we know nothing of. */
static size_t write_transport_header(const struct sample *sample, struct writer *out)
{
    if (sample_is_echo(sample)) {
        write_u8(out, echo_type(sample, sample->is_reply));
        write_u8(out, 0);
        write_u16(out, 0);
        write_u16(out, sample->is_reply ? sample->port : sample->source_port);
        return ICMP_CHECKSUM_AT;
    }
    write_u16(out, sample->source_port);
    write_u16(out, sample->port);
    if (sample->protocol == IPPROTO_UDP) {
        write_u16(out, (uint16_t)(sample->size - sample_header_length(sample)));
        return UDP_CHECKSUM_AT;
    }
    if (sample->protocol != IPPROTO_TCP)
        return 0;
    write_u32(out, 0);                /* the sequence number */
    write_u32(out, sample->is_reply); /* the acknowledgement number */
    write_u8(out, 5 << 4);            /* a header of five words */
    write_u8(out, sample->is_reply ? TH_SYN | TH_ACK : TH_SYN);
    write_u16(out, UINT16_MAX); /* the window */
    return TCP_CHECKSUM_AT;
}

static uint32_t pseudo_header_sum(const struct sample *sample, size_t length)
{
    uint32_t sum = checksum_pseudo_header(0, 0, sample->protocol, length);
    for (unsigned i = 0; i < ADDRESS_WORDS; i++)
        sum += checksum_pseudo_header(sample->source.words[i], sample->destination.words[i], 0, 0);
    return sum;
}

void sample_write_payload(const struct sample *sample, uint8_t *payload)
{
    size_t length = sample->size - sample_header_length(sample);
    memset(payload, 0, length);
    struct writer out = writer_of(payload, length);
    size_t checksum_at = write_transport_header(sample, &out);
    if (!checksum_at || checksum_at + sizeof(uint16_t) > length)
        return;
    uint32_t sum = 0;
    if (sample->protocol != IPPROTO_ICMP)
        sum = pseudo_header_sum(sample, length);
    uint16_t check = checksum_finish(checksum_add(sum, payload, length));
    store_be16(payload + checksum_at, check || sample->protocol != IPPROTO_UDP ? check : 0xffff);
}

static void write_ip4_header(const struct sample *sample, uint8_t *packet)
{
    struct writer out = writer_of(packet, IP_HEADER_LENGTH);
    write_u8(&out, IP_PLAIN_FIRST_BYTE);
    write_u8(&out, sample->tos);
    write_u16(&out, sample->size);
    write_u16(&out, 0); /* the identification */
    write_u16(&out, sample->dont_fragment ? IP_DF : 0);
    write_u8(&out, sample->ttl ? sample->ttl : SAMPLE_TTL);
    write_u8(&out, sample->protocol);
    write_u16(&out, 0);
    write_u32(&out, address_to_ip4(sample->source));
    write_u32(&out, address_to_ip4(sample->destination));
    ip_seal(packet);
}

void sample_write(const struct sample *sample, uint8_t *packet)
{
    size_t header_length = sample_header_length(sample);
    if (is_ip6(sample))
        ip6_write_header(packet,
                         &(struct ip6_fields){sample->source, sample->destination, sample->protocol,
                                              sample->ttl ? sample->ttl : SAMPLE_TTL, sample->tos,
                                              sample->size - header_length});
    else
        write_ip4_header(sample, packet);
    sample_write_payload(sample, packet + header_length);
}

static void read_transport_header(struct reader payload, struct sample *sample)
{
    if (sample_is_echo(sample)) {
        sample->is_reply = read_u32(&payload) >> 24 == echo_type(sample, true);
        *(sample->is_reply ? &sample->port : &sample->source_port) = read_u16(&payload);
        return;
    }
    sample->source_port = read_u16(&payload);
    sample->port = read_u16(&payload);
}

static bool read_ip6(struct reader packet, struct sample *sample)
{
    const uint8_t *header = packet.next;
    if (packet.left < IP6_HEADER_LENGTH || header[0] >> 4 != 6)
        return false;
    struct ip6_chain chain = ip6_read_chain(header, packet.left);
    size_t end = ip6_length(header) + (size_t)chain.fragment_offset -
                 (chain.is_fragment ? IP6_FRAGMENT_LENGTH : 0);
    sample->size = (uint16_t)MAX(sample->size, MIN(end, UINT16_MAX));
    sample->tos = ip6_traffic_class(header);
    sample->ttl = header[IP6_HOP_LIMIT_AT];
    sample->protocol = chain.protocol;
    sample->source = ip6_source(header);
    sample->destination = ip6_destination(header);
    if (!chain.fragment_offset)
        read_transport_header(chain.payload, sample);
    return true;
}

static bool read_ip4(struct reader packet, struct sample *sample)
{
    if (packet.left < IP_HEADER_LENGTH)
        return false;
    uint8_t first = read_u8(&packet);
    size_t header_length = (size_t)(first & 0xf) * 4;
    if (first >> 4 != IPVERSION || header_length < IP_HEADER_LENGTH)
        return false;
    sample->tos = read_u8(&packet);
    unsigned length = read_u16(&packet);
    uint16_t fragment = (uint16_t)read_u32(&packet);
    unsigned offset = (fragment & IP_OFFMASK) * 8U;
    sample->size = (uint16_t)MAX(sample->size, MIN(offset + length, UINT16_MAX));
    sample->dont_fragment = fragment & IP_DF;
    sample->ttl = read_u8(&packet);
    sample->protocol = read_u8(&packet);
    read_u16(&packet); /* the checksum */
    sample->source = address_from_ip4(read_u32(&packet));
    sample->destination = address_from_ip4(read_u32(&packet));
    read_bytes(&packet, header_length - IP_HEADER_LENGTH);
    if (!offset)
        read_transport_header(packet, sample);
    return !packet.failed && length >= header_length;
}

bool sample_read_frame(const gpacket_t *frame, struct sample *sample)
{
    struct reader packet = reader_of(frame->data.bytes, frame->data.length);
    read_bytes(&packet, ETHER_TYPE_AT);
    uint16_t type = read_u16(&packet);
    return type == ETHER_TYPE_IP6 ? read_ip6(packet, sample)
                                  : type == ETHER_TYPE_IP && read_ip4(packet, sample);
}

struct sample sample_reply(const struct sample *request)
{
    struct sample reply = *request;
    reply.source = request->destination;
    reply.destination = request->source;
    reply.source_port = request->port;
    reply.port = request->source_port;
    reply.ttl = 0;
    reply.is_reply = true;
    /* No host copies DF from an echo request to its reply. */
    reply.dont_fragment = request->dont_fragment && !sample_is_echo(request);
    return reply;
}

json_t *sample_to_json(const struct sample *sample)
{
    return json_pack("{sososisisisisisisb}", "source", json_address(sample->source), "destination",
                     json_address(sample->destination), "protocol", sample->protocol, "tos",
                     sample->tos, "ttl", sample->ttl, "source_port", sample->source_port, "port",
                     sample->port, "size", sample->size, "df", sample->dont_fragment);
}

struct sample sample_from_json(const json_t *object)
{
    struct sample sample = {
        .protocol = (uint8_t)json_get_integer(object, "protocol"),
        .tos = (uint8_t)json_get_integer(object, "tos"),
        .ttl = (uint8_t)json_get_integer(object, "ttl"),
        .source_port = (uint16_t)json_get_integer(object, "source_port"),
        .port = (uint16_t)json_get_integer(object, "port"),
        .size = (uint16_t)MAX(json_get_integer(object, "size"), IP_HEADER_LENGTH),
        .dont_fragment = json_get_flag(object, "df"),
    };
    address_parse(json_get_text(object, "source", ""), &sample.source, NULL);
    address_parse(json_get_text(object, "destination", ""), &sample.destination, NULL);
    sample.size = (uint16_t)MAX(sample.size, sample_header_length(&sample));
    return sample;
}

void frame_format(struct text *out, const uint8_t *bytes, size_t length)
{
    size_t shown = length;
    while (shown > ETHER_HEADER_LENGTH && !bytes[shown - 1])
        shown--;
    for (size_t i = 0; i < shown; i++)
        text_printf(out, "%02x", bytes[i]);
    text_printf(out, "/%zu", length);
}

gpacket_t *frame_parse(const char **list, struct pool *pool, struct error *error)
{
    const char *hex = *list;
    size_t digits = strspn(hex, "0123456789abcdefABCDEF"), length = digits / 2;
    const char *end = hex + digits;
    if (*end == '/') {
        length = strtoul(end + 1, NULL, 10);
        end += 1 + strspn(end + 1, "0123456789");
    }
    if (!digits || digits % 2 || (*end && *end != ',') || length < digits / 2 ||
        length > PACKET_LENGTH_MAX) {
        error_set(error,
                  "a frame is pairs of hex digits, then perhaps /LENGTH to pad it with "
                  "zeros, to %d bytes at most",
                  PACKET_LENGTH_MAX);
        return NULL;
    }
    gpacket_t *packet = pool_take(pool, length);
    memset(packet->data.bytes, 0, length);
    for (size_t i = 0; i < digits / 2; i++)
        packet->data.bytes[i] = (uint8_t)strtoul((char[]){hex[2 * i], hex[2 * i + 1], 0}, NULL, 16);
    *list = end + (*end == ',');
    return packet;
}
