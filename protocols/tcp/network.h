/* What TCP needs from the layer below. Nothing else in it knows one family from another. */
#pragma once

#include "packetcore/gnet/gnet.h"
#include "protocols/ip/ip.h"
#include "protocols/tcp/datapath/segment.h"

/* What became of a segment that was sent. */
struct tcp_departure {
    enum drop_reason refusal;
    unsigned mtu; /* of the path that it was too big for; else 0 */
};

/* An ICMP error that quotes one of our segments. */
struct tcp_report {
    struct tcp_ends ends;
    uint32_t seq;
    unsigned mtu;     /* if it says that the segment was too big; else 0 */
    struct word what; /* "host unreachable" */
    struct address from;
};

/* The `zone` of a connection whose segments use this interface. */
static inline uint32_t tcp_zone_of(const struct tcp_ends *ends, uint16_t iface)
{
    return address_is_link_local(ends->remote) ? iface : 0;
}

/* network.c */
/* The most data in a packet of `mtu` bytes, or of the family's least MTU if that is more. */
uint32_t tcp_mss_within(enum family family, unsigned mtu);
/* Of a peer that names none (RFC 9293, 3.7.1). */
uint32_t tcp_default_mss(enum family family);
/* Checks `ends`, and chooses a local address if there is none. */
bool tcp_find_path(struct tcp *tcp, struct tcp_ends *ends, const struct tcp_options *options,
                   unsigned *mtu, struct error *error);
void tcp_attach(struct tcp *tcp);
void tcp_detach(struct tcp *tcp);
/* Fails while a plug-in has taken TCP's protocol number. */
bool tcp_check_attached(const struct tcp *tcp, struct error *error);

/* datapath/network.c. These may run under the lock, and tcp_send_segment must. */
bool tcp_parse_packet(const gpacket_t *packet, struct segment *segment);
bool tcp_checksum_holds(const gpacket_t *packet);
/* For sending and for finding the path, so that the two cannot choose different ones. */
struct ip_envelope tcp_envelope(const struct tcp *tcp, const struct tcp_ends *ends,
                                const struct tcp_options *options);
struct tcp_departure tcp_send_segment(struct tcp *tcp, const struct segment *segment,
                                      const struct tcp_options *options);
