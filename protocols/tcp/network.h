/* What TCP needs from the layer below. Each address family supplies one of these. */
#pragma once

#include "packetcore/gnet/gnet.h"
#include "protocols/tcp/datapath/segment.h"

/* What became of a segment that was sent. */
struct tcp_departure {
    enum drop_reason refusal;
    unsigned mtu; /* of the interface that it was too big for; else 0 */
};

struct tcp_network {
    unsigned header_length;
    unsigned mtu_min;     /* no link has less */
    unsigned mss_default; /* of a peer that names none (RFC 9293, 3.7.1) */

    /* Checks `ends`, and chooses a local address if there is none. `iface` is NULL for this node.
     */
    bool (*find_path)(struct tcp *tcp, struct tcp_ends *ends, const struct iface **iface,
                      struct error *error);

    /* These may run under the lock, and `send` must. */
    bool (*parse)(const gpacket_t *packet, struct segment *segment);
    bool (*checksum_holds)(const gpacket_t *packet);
    struct tcp_departure (*send)(struct tcp *tcp, const struct segment *segment,
                                 const struct tcp_options *options);
};

/* An ICMP error that quotes one of our segments. */
struct tcp_report {
    struct tcp_ends ends;
    uint32_t seq;
    unsigned mtu;     /* if it says that the segment was too big; else 0 */
    struct word what; /* "host unreachable" */
    struct address from;
};

/* tcp.c. NULL for a family that TCP does not run over. */
const struct tcp_network *tcp_network_of(enum family family);
const struct tcp_network *tcp_network_of_packet(const gpacket_t *packet);

/* ip4.c */
extern const struct tcp_network tcp_over_ip4;
void tcp_ip4_attach(struct tcp *tcp);
void tcp_ip4_detach(struct tcp *tcp);
/* Fails while a plug-in has taken TCP's protocol number. */
bool tcp_ip4_check_attached(const struct tcp *tcp, struct error *error);

/* datapath/ip4.c */
bool tcp_ip4_parse(const gpacket_t *packet, struct segment *segment);
bool tcp_ip4_checksum_holds(const gpacket_t *packet);
struct tcp_departure tcp_ip4_send(struct tcp *tcp, const struct segment *segment,
                                  const struct tcp_options *options);
