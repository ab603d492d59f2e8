#include "protocols/traffic/datapath/generate.h"

#include "base/net/checksum.h"

/* Sums are kept wide here, and folded once. */
static inline uint16_t finish(uint64_t sum)
{
    return checksum_finish(checksum_narrow(sum));
}

static void prepare_ip4(struct generator *generator, uint8_t tos, uint16_t udp_length)
{
    struct writer out = writer_of(generator->headers + IP_AT, IP_HEADER_LENGTH);
    ip4_t source = address_to_ip4(generator->source);
    write_u8(&out, IP_PLAIN_FIRST_BYTE);
    write_u8(&out, tos);
    write_u16(&out, (uint16_t)(generator->size - IP_AT));
    write_u32(&out, 0); /* identification and fragment offset */
    write_u8(&out, TTL);
    write_u8(&out, IP_PROTOCOL_UDP);
    write_u16(&out, 0);
    write_u32(&out, source);
    generator->ip_sum = checksum_add(0, out.start, IP_HEADER_LENGTH);
    generator->udp_sum = checksum_pseudo_header(source, 0, IP_PROTOCOL_UDP, udp_length);
}

static void prepare_ip6(struct generator *generator, uint8_t tos, uint16_t udp_length)
{
    uint8_t *header = generator->headers + IP_AT;
    ip6_write_header(header, &(struct ip6_fields){generator->source, IP6_UNSPECIFIED,
                                                  IP_PROTOCOL_UDP, TTL, tos, udp_length});
    generator->udp_sum = ip6_pseudo_header_sum(header, IP_PROTOCOL_UDP, udp_length);
}

void generator_prepare(struct generator *generator, uint8_t tos)
{
    enum family family = generator->destinations.address.family;
    unsigned udp_at = IP_AT + ip_plain_header_length(family);
    uint16_t udp_length = (uint16_t)(generator->size - udp_at);
    (family == FAMILY_IP6 ? prepare_ip6 : prepare_ip4)(generator, tos, udp_length);
    store_be16(generator->headers + udp_at + UDP_DESTINATION_AT, generator->port);
    store_be16(generator->headers + udp_at + UDP_LENGTH_AT, udp_length);
    generator->udp_sum += (uint32_t)generator->port + udp_length;
}

/* These two write the next destination, and return its sum. */

static inline uint64_t address_ip4(struct generator *generator, uint8_t *bytes)
{
    ip4_t destination = generator->destinations.address.words[0];
    if (generator->destinations.length < 32)
        destination |= (ip4_t)random_next(&generator->random) >> generator->destinations.length;
    uint16_t id = (uint16_t)(generator->first_stream + generator->sent);
    store_be16(bytes + IP_AT + IP_ID_AT, id);
    store_be16(bytes + IP_AT + IP_CHECKSUM_AT,
               finish((uint64_t)generator->ip_sum + id + destination));
    store_be32(bytes + IP_AT + IP_DESTINATION_AT, destination);
    return destination;
}

static inline uint64_t address_ip6(struct generator *generator, uint8_t *bytes)
{
    ip6_t destination = address_bits(generator->destinations.address);
    if (generator->destinations.length < 128) {
        uint64_t random = random_next(&generator->random);
        destination |= ((ip6_t)random << 64 | hash_mix(random)) >> generator->destinations.length;
    }
    uint64_t high = (uint64_t)(destination >> 64), low = (uint64_t)destination;
    store_be64(bytes + IP_AT + IP6_DESTINATION_AT, high);
    store_be64(bytes + IP_AT + IP6_DESTINATION_AT + sizeof high, low);
    return (uint64_t)checksum_narrow(high) + checksum_narrow(low);
}

/* Returns its sum. */
static inline uint64_t write_stamp(const struct generator *generator, uint8_t *stamp, uint64_t time)
{
    uint32_t stream = generator->first_stream + generator->flow, sequence = generator->sequence;
    store_be16(stamp + STAMP_MAGIC_AT, STAMP_MAGIC);
    store_be32(stamp + STAMP_STREAM_AT, stream);
    store_be32(stamp + STAMP_SEQUENCE_AT, sequence);
    store_be64(stamp + STAMP_TIME_AT, time);
    return STAMP_MAGIC + (uint64_t)checksum_narrow(time) + stream + sequence;
}

static ALWAYS_INLINE void fill_packet(struct generator *generator, uint8_t *bytes,
                                      enum family family, nanos_t now)
{
    size_t headers = family == FAMILY_IP6 ? HEADERS6_LENGTH : HEADERS_LENGTH;
    size_t copied = family == FAMILY_IP6 ? FRAME6_DEFAULT : FRAME_DEFAULT;
    uint8_t *udp = bytes + headers - UDP_HEADER_LENGTH;
    uint16_t source_port = (uint16_t)(FIRST_SOURCE_PORT + generator->flow);

    memcpy(bytes, generator->headers, copied); /* the smallest buffer has room for it */
    if (generator->size > copied)
        memset(bytes + copied, 0, generator->size - copied);
    uint64_t sum = (family == FAMILY_IP6 ? address_ip6 : address_ip4)(generator, bytes);
    if (likely(generator->size >= headers + STAMP_LENGTH))
        sum += write_stamp(generator, bytes + headers, (uint64_t)now);
    uint16_t check = finish(sum + generator->udp_sum + source_port);
    store_be16(udp, source_port);
    store_be16(udp + UDP_CHECKSUM_AT, check ? check : 0xffff);

    generator->sent++;
    if (++generator->flow == generator->flows) {
        generator->flow = 0;
        generator->sequence++;
    }
}

/* How many packets are due, whose time it spends. */
static unsigned take_due(struct generator *generator, unsigned most)
{
    struct pacer *pacer = &generator->pacer;
    if (!pacer_limits(pacer))
        return most;
    unsigned due = 0;
    for (; due < most && pacer->free_at <= generator->core->now; due++)
        pacer_serve(pacer, pacer->free_at, generator->size);
    return due;
}

void generator_send_batch(struct generator *generator, uint64_t most)
{
    struct batch batch;
    unsigned count = take_due(generator, (unsigned)MIN(most, generator->count - generator->sent));
    nanos_t now = generator->core->now;

    struct core *core = generator->core;
    for (unsigned i = 0, size = generator->size; i < count; i++)
        batch.packets[i] = core_originate(core, size);
    batch.count = count;

    /* The compiler must assume that writing a packet's bytes changes anything but a local copy. */
    struct generator copy = *generator;
    if (copy.destinations.address.family == FAMILY_IP6)
        for (unsigned i = 0; i < count; i++)
            fill_packet(&copy, batch.packets[i]->data.bytes, FAMILY_IP6, now);
    else
        for (unsigned i = 0; i < count; i++)
            fill_packet(&copy, batch.packets[i]->data.bytes, FAMILY_IP4, now);
    generator->random = copy.random;
    generator->sent = copy.sent;
    generator->flow = copy.flow;
    generator->sequence = copy.sequence;
    ip_output_batch(generator->ip, &batch, generator->zone);
}
