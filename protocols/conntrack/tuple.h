/* The header fields that name a connection, in IPv4 and IPv6 alike; for other protocols too. */
#pragma once

#include "base/net/bytes.h"
#include "base/net/packet.h"

enum query { QUERY_NONE, QUERY_REQUEST, QUERY_REPLY };

/*
 * An ICMP query's identifier stands in for the port of the host that asks (RFC 5508, 3.1). Other
 * protocols without ports have zeros. There is no padding, so a tuple is a hash key as it is.
 */
struct tuple {
    struct address source, destination;
    uint16_t source_port, destination_port;
    uint16_t protocol, query;
};

static inline bool tuple_equal(const struct tuple *a, const struct tuple *b)
{
    return memcmp(a, b, sizeof *a) == 0;
}

/* The tuple of the answer. */
static inline struct tuple tuple_reverse(const struct tuple *tuple)
{
    uint16_t query = tuple->query == QUERY_REQUEST ? QUERY_REPLY
                     : tuple->query == QUERY_REPLY ? QUERY_REQUEST
                                                   : QUERY_NONE;
    return (struct tuple){tuple->destination, tuple->source,   tuple->destination_port,
                          tuple->source_port, tuple->protocol, query};
}

/* Whether the protocol is TCP or UDP. */
bool tuple_has_ports(const struct tuple *tuple);

/* "10.0.0.1:80", "[2001:db8::1]:80", or the address alone where the tuple has no port. */
struct word tuple_source_word(const struct tuple *tuple);
struct word tuple_destination_word(const struct tuple *tuple);
/* "tcp", "udp", "icmp", or the number. */
struct word protocol_word(unsigned protocol);

enum packet_kind {
    PACKET_OTHER,          /* not IP, cut short, or ICMP that belongs to no connection */
    PACKET_LATER_FRAGMENT, /* only the addresses are known */
    PACKET_ERROR,          /* an ICMP error, which belongs to the packet that it quotes */
    PACKET_FLOW,
};

/* What was read from a packet. It points into the packet. */
struct packet_view {
    enum packet_kind kind;
    struct tuple tuple;
    uint8_t *header, *transport;
    size_t transport_length; /* as much as is present */
    uint8_t tcp_flags;
};

/* Each of these checks every length, so the packet may be anything. */
void view_frame(const gpacket_t *packet, struct packet_view *view);
/* The packet inside a PACKET_ERROR, of which only eight bytes may follow the header (RFC 792). */
void view_quote(const struct packet_view *error, struct packet_view *quote);

/* Whether a connection may begin with this packet: answers and resets begin none. */
bool view_may_open(const struct packet_view *view);
