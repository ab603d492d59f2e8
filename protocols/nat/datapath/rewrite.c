/*
 * Writing new addresses and ports into a packet. Checksums are adjusted by the difference and not
 * computed again (RFC 3022, 4.2), which is quicker, and leaves a damaged packet damaged.
 */
#include "protocols/icmp/icmp.h"
#include "protocols/nat/state.h"
#include "protocols/udp/udp.h"
#include "vpl/offload.h"

enum { DESTINATION_PORT_AT = 2, TCP_CHECKSUM_AT = 16 };

/* What replacing a value of up to 32 bits adds to a sum (RFC 1624). */
static inline uint32_t difference(uint32_t before, uint32_t after)
{
    return (~before >> 16) + (~before & 0xffff) + (after >> 16) + (after & 0xffff);
}

static inline uint16_t adjusted(const uint8_t *field, uint32_t change)
{
    return checksum_finish((uint16_t)~load_be16(field) + change);
}

/* Each of these two returns the change to a sum over what it wrote. */
static inline uint32_t write_addresses(uint8_t *header, const struct tuple *to)
{
    ip4_t source = source_of(to).address, destination = destination_of(to).address;
    uint32_t change =
        difference(ip_source(header), source) + difference(ip_destination(header), destination);
    store_be32(header + IP_SOURCE_AT, source);
    store_be32(header + IP_DESTINATION_AT, destination);
    store_be16(header + IP_CHECKSUM_AT, adjusted(header + IP_CHECKSUM_AT, change));
    return change;
}

static inline uint32_t write_port(uint8_t *field, uint16_t port)
{
    uint32_t change = difference(load_be16(field), port);
    store_be16(field, port);
    return change;
}

static void write_identifier(const struct packet_view *view, const struct tuple *to)
{
    uint8_t *field = view->transport + ICMP_CHECKSUM_AT;
    uint16_t identifier = to->query == QUERY_REQUEST ? to->source_port : to->destination_port;
    store_be16(field, adjusted(field, write_port(view->transport + ICMP_REST_AT, identifier)));
    /* An echo reply can be all zeros, and then only the other form of zero is right. */
    if (!load_be16(field) && checksum(view->transport, view->transport_length) == 0xffff)
        store_be16(field, 0xffff);
}

static inline size_t checksum_place(const struct tuple *tuple)
{
    return tuple->protocol == IP_PROTOCOL_TCP ? TCP_CHECKSUM_AT : UDP_CHECKSUM_AT;
}

static inline void write_tuple(const struct packet_view *view, const struct tuple *to,
                               bool unfinished)
{
    uint32_t addresses = write_addresses(view->header, to);
    if (view->kind == PACKET_FLOW && to->query)
        write_identifier(view, to);
    if (view->kind != PACKET_FLOW || !tuple_has_ports(to))
        return;

    uint32_t ports = write_port(view->transport, to->source_port) +
                     write_port(view->transport + DESTINATION_PORT_AT, to->destination_port);
    /* An error may quote too little of a TCP header to hold its checksum (RFC 3022, 4.3). */
    if (checksum_place(to) + sizeof(uint16_t) > view->transport_length)
        return;
    uint8_t *field = view->transport + checksum_place(to);
    if (unfinished) {
        /* The field holds the pseudo-header's sum alone. The ports are added by whoever finishes.
         */
        store_be16(field, checksum_fold(load_be16(field) + addresses));
    } else if (to->protocol == IP_PROTOCOL_TCP) {
        store_be16(field, adjusted(field, addresses + ports));
    } else if (load_be16(field)) {
        /* In UDP a zero means "no checksum": it stays, and must not come about (RFC 768). */
        uint16_t sum = adjusted(field, addresses + ports);
        store_be16(field, sum ? sum : 0xffff);
    }
}

/* Linux may also leave the checksum of a packet inside a tunnel, which knows no outer address. */
static bool is_left_to_finish(const gpacket_t *packet, const struct packet_view *view)
{
    const struct offload *offload = &packet->frame.offload;
    return tuple_has_ports(&view->tuple) &&
           packet->data.bytes + offload->checksum_start == view->transport &&
           offload->checksum_offset == checksum_place(&view->tuple);
}

void nat_rewrite(gpacket_t *packet, const struct packet_view *view, const struct tuple *to)
{
    if (offload_pending(packet) && !is_left_to_finish(packet, view))
        offload_finish_checksum(packet);
    write_tuple(view, to, offload_pending(packet));
}

bool nat_error_is_intact(const struct packet_view *error, const struct packet_view *quote)
{
    return !checksum(error->transport, error->transport_length) &&
           !checksum(quote->header, ip_header_length(quote->header));
}

/* RFC 5508, 4.2: the quote becomes the packet as its sender wrote it, and the error goes to them.
 */
void nat_rewrite_error(const struct packet_view *error, const struct packet_view *quote,
                       const struct tuple *sent)
{
    struct tuple outer = {error->tuple.source, sent->source};
    /* An error from the inside must not give an inside address away. */
    if (!address_equal(quote->tuple.destination, sent->destination))
        outer.source = sent->destination;
    write_tuple(quote, sent, false);
    write_addresses(error->header, &outer);
    store_be16(error->transport + ICMP_CHECKSUM_AT, 0);
    store_be16(error->transport + ICMP_CHECKSUM_AT,
               checksum(error->transport, error->transport_length));
}
