#include "vpl/slirp/dns.h"

#include <netinet/ip.h>
#include <netinet/tcp.h>
#include <netinet/udp.h>
#include <sys/epoll.h>

#include "base/memory.h"
#include "base/net/ip4_header.h"
#include "base/system/lookup.h"
#include "vpl/driver.h"

enum {
    DNS_PORT = 53,
    QUERIES_MAX = 128, /* a further one replaces the oldest */
    STREAMS_MAX = 64,
    FRAGMENT_SIZE = 1480, /* what follows the IP header in an Ethernet frame */
};

struct endpoint {
    ip4_t address;
    uint16_t port;
};

/* A UDP or TCP packet that is not a fragment. */
struct segment {
    uint8_t *ip, *transport;
    size_t length; /* from `transport` on */
    bool is_tcp;
    struct endpoint source, destination;
};

struct query {
    struct lookup *lookup;
    struct endpoint client;
    struct mac client_mac, own_mac;
};

struct slirp_dns {
    ip4_t address;
    struct prefix4 link;
    void (*emit)(void *context, const void *frame, size_t length);
    void *context;

    int events; /* an epoll set, from the first query on */
    VECTOR(struct query) queries;
    uint16_t next_id;

    ip4_t live_server; /* the one that last answered, or 0 */
    struct stream {
        struct endpoint client;
        ip4_t server; /* 0 leaves the choice to libslirp */
    } streams[STREAMS_MAX];
    unsigned oldest_stream;
};

static bool read_segment(gpacket_t *packet, struct segment *segment)
{
    struct reader frame = reader_of(packet->data.bytes, packet->data.length);
    read_bytes(&frame, ETHER_TYPE_AT);
    uint16_t type = read_u16(&frame);
    uint8_t *ip = (uint8_t *)read_bytes(&frame, IP_HEADER_LENGTH);
    if (!ip || type != ETHER_TYPE_IP || ip_header_length(ip) != IP_HEADER_LENGTH ||
        ip_is_fragment(ip))
        return false;

    uint8_t protocol = ip[IP_PROTOCOL_AT];
    size_t header = protocol == IPPROTO_TCP ? sizeof(struct tcphdr) : sizeof(struct udphdr);
    size_t total = ip_length(ip);
    if ((protocol != IPPROTO_TCP && protocol != IPPROTO_UDP) || total < IP_HEADER_LENGTH + header)
        return false;
    size_t length = total - IP_HEADER_LENGTH;
    uint8_t *transport = (uint8_t *)read_bytes(&frame, length);
    if (!transport)
        return false;
    *segment = (struct segment){
        ip,
        transport,
        length,
        protocol == IPPROTO_TCP,
        {ip_source(ip), load_be16(transport)},
        {ip_destination(ip), load_be16(transport + 2)},
    };
    return true;
}

/* `field` is an offset in the IP header. Both checksums cover the address. */
static void readdress_tcp(const struct segment *segment, size_t field, ip4_t address)
{
    uint8_t *checks[] = {segment->ip + IP_CHECKSUM_AT,
                         segment->transport + offsetof(struct tcphdr, check)};
    ip4_t old = load_be32(segment->ip + field);
    store_be32(segment->ip + field, address);
    for (size_t i = 0; i < ARRAY_SIZE(checks); i++) {
        uint16_t check = load_be16(checks[i]);
        check = checksum_replace(check, (uint16_t)(old >> 16), (uint16_t)(address >> 16));
        store_be16(checks[i], checksum_replace(check, (uint16_t)old, (uint16_t)address));
    }
}

static const struct stream *find_stream(const struct slirp_dns *dns, struct endpoint client)
{
    for (const struct stream *stream = dns->streams; stream < dns->streams + STREAMS_MAX; stream++)
        if (stream->client.address == client.address && stream->client.port == client.port)
            return stream;
    return NULL;
}

/* A connection keeps the server that it began with. */
static void steer(struct slirp_dns *dns, const struct segment *segment)
{
    const struct stream *stream = find_stream(dns, segment->source);
    if (!stream) {
        struct stream *slot = &dns->streams[dns->oldest_stream++ % STREAMS_MAX];
        *slot = (struct stream){segment->source, dns->live_server};
        stream = slot;
    }
    if (stream->server)
        readdress_tcp(segment, IP_DESTINATION_AT, stream->server);
}

void slirp_dns_disguise(const struct slirp_dns *dns, gpacket_t *packet)
{
    struct segment segment;
    if (!read_segment(packet, &segment) || !segment.is_tcp || segment.source.port != DNS_PORT)
        return;
    const struct stream *stream = find_stream(dns, segment.destination);
    if (stream && stream->server == segment.source.address)
        readdress_tcp(&segment, IP_SOURCE_AT, dns->address);
}

static void forget_query(struct slirp_dns *dns, size_t index)
{
    lookup_free(dns->queries.items[index].lookup);
    VECTOR_REMOVE(&dns->queries, index);
}

static bool is_intact(const struct segment *udp)
{
    uint32_t sum = checksum_pseudo_header(udp->source.address, udp->destination.address,
                                          IPPROTO_UDP, (uint16_t)udp->length);
    return !load_be16(udp->transport + offsetof(struct udphdr, check)) ||
           checksum_finish(checksum_add(sum, udp->transport, udp->length)) == 0;
}

bool slirp_dns_take(struct slirp_dns *dns, gpacket_t *packet)
{
    struct segment segment;
    if (!read_segment(packet, &segment) || segment.destination.address != dns->address ||
        segment.destination.port != DNS_PORT)
        return false;
    if (segment.is_tcp)
        steer(dns, &segment);
    if (segment.is_tcp || !is_intact(&segment))
        return false;

    if (dns->events < 0)
        dns->events = epoll_create1(EPOLL_CLOEXEC);
    struct query query = {lookup_start(segment.transport + sizeof(struct udphdr),
                                       segment.length - sizeof(struct udphdr), dns->events),
                          segment.source};
    if (!query.lookup)
        return false;
    memcpy(&query.client_mac, packet->data.bytes + ETHER_SOURCE_AT, sizeof(struct mac));
    memcpy(&query.own_mac, packet->data.bytes + ETHER_DESTINATION_AT, sizeof(struct mac));
    if (dns->queries.count == QUERIES_MAX)
        forget_query(dns, 0);
    VECTOR_PUSH(&dns->queries, query);
    return true;
}

static void emit_fragment(struct slirp_dns *dns, const struct query *query, const uint8_t *datagram,
                          size_t length, size_t offset)
{
    size_t size = MIN(length - offset, (size_t)FRAGMENT_SIZE);
    struct iphdr ip = {
        .version = 4,
        .ihl = sizeof ip / 4,
        .tot_len = htons((uint16_t)(sizeof ip + size)),
        .id = htons(dns->next_id),
        .frag_off = htons((uint16_t)(offset / 8 | (offset + size < length ? IP_MF : 0))),
        .ttl = IPDEFTTL,
        .protocol = IPPROTO_UDP,
        .saddr = htonl(dns->address),
        .daddr = htonl(query->client.address),
    };
    ip.check = htons(checksum(&ip, sizeof ip));

    uint8_t bytes[ETHER_HEADER_LENGTH + sizeof ip + FRAGMENT_SIZE];
    struct writer frame = writer_of(bytes, sizeof bytes);
    write_bytes(&frame, &query->client_mac, sizeof(struct mac));
    write_bytes(&frame, &query->own_mac, sizeof(struct mac));
    write_u16(&frame, ETHER_TYPE_IP);
    write_bytes(&frame, &ip, sizeof ip);
    write_bytes(&frame, datagram + offset, size);
    dns->emit(dns->context, bytes, frame.length);
}

static void answer(struct slirp_dns *dns, const struct query *query)
{
    const struct text *reply = lookup_reply(query->lookup);
    uint8_t bytes[IP_MAXPACKET - IP_HEADER_LENGTH];
    struct writer datagram = writer_of(bytes, sizeof bytes);
    uint16_t length = (uint16_t)(sizeof(struct udphdr) + reply->length);
    if (!reply->length || reply->length > sizeof bytes - sizeof(struct udphdr))
        return;
    write_u16(&datagram, DNS_PORT);
    write_u16(&datagram, query->client.port);
    write_u16(&datagram, length);
    write_u16(&datagram, 0);
    write_bytes(&datagram, reply->bytes, reply->length);
    uint32_t sum = checksum_pseudo_header(dns->address, query->client.address, IPPROTO_UDP, length);
    store_be16(bytes + offsetof(struct udphdr, check),
               checksum_finish(checksum_add(sum, bytes, length)));

    dns->next_id++;
    for (size_t offset = 0; offset < length; offset += FRAGMENT_SIZE)
        emit_fragment(dns, query, bytes, length, offset);
}

void slirp_dns_serve(struct slirp_dns *dns)
{
    for (size_t i = 0; i < dns->queries.count;) {
        const struct query *query = &dns->queries.items[i];
        if (!lookup_advance(query->lookup)) {
            i++;
            continue;
        }
        /* libslirp would take an address of the wire's own network for one of its own. */
        ip4_t server = lookup_server(query->lookup);
        if (server)
            dns->live_server = prefix4_contains(dns->link, server) ? 0 : server;
        answer(dns, query);
        forget_query(dns, i);
    }
}

int slirp_dns_descriptor(const struct slirp_dns *dns)
{
    return dns->events;
}

nanos_t slirp_dns_timeout(const struct slirp_dns *dns)
{
    nanos_t timeout = NEVER;
    VECTOR_FOREACH (query, &dns->queries) {
        nanos_t left = lookup_deadline(query->lookup) - clock_now(NULL);
        if (left < timeout)
            timeout = MAX(left, 0);
    }
    return timeout;
}

struct slirp_dns *slirp_dns_new(ip4_t address, struct prefix4 link,
                                void (*emit)(void *context, const void *frame, size_t length),
                                void *context)
{
    struct slirp_dns *dns = NEW(struct slirp_dns);
    *dns = (struct slirp_dns){address, link, emit, context, .events = -1};
    return dns;
}

void slirp_dns_free(struct slirp_dns *dns)
{
    if (!dns)
        return;
    while (dns->queries.count)
        forget_query(dns, dns->queries.count - 1);
    free(dns->queries.items);
    close_descriptor(&dns->events);
    free(dns);
}
