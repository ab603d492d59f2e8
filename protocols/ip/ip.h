/*
 * IPv4 (RFC 791, 1122, 1812) and IPv6 (ip6/ip6.h), as other protocols use them. These functions are
 * for the control thread, without the core lock; transport.h has those for protocols on the
 * forwarding path.
 *
 * Each step of a packet is a file:
 *
 *     input -+-> forward ---------------+-> output -> fragment -> ARP or ND
 *            +-> reassembly -> deliver  |
 *                                 send -+
 *
 * A batch of plain packets runs through input, forward and output without a call for each packet.
 * Whatever is unusual leaves that loop for a function that takes one packet at a time.
 */
#pragma once

#include "base/net/ip4_header.h"
#include "packetcore/gnet/gnet.h"
#include "protocols/ip/summary.h"

struct ip;

extern const struct module ip_module, explain_module;

/* A whole packet for this node, as a protocol on the control thread reads it. */
struct datagram {
    struct iface *iface; /* NULL if the node sent it to itself */
    struct address source, destination;
    uint8_t protocol, ttl, tos;
    uint16_t source_port, destination_port; /* UDP only */
    nanos_t arrived;
    struct reader payload;
};

/* Who gets a protocol's or a port's packets: give one of `read` and `receiver`. */
struct listener {
    const char *owner; /* named to whoever claims the number again */
    bool control;      /* its packets take the control queue */
    void (*read)(void *context, const struct datagram *datagram);
    void *context;
    struct receiver receiver; /* under the core lock, for work as light as counting */
    bool dual_stack;          /* it gets IPv6 packets too */
    bool unicast_only;        /* of an IP protocol: broadcasts and groups find no listener */
    /* Of an IP protocol: whether another listener may take the number now, until it leaves. */
    bool (*gives_way)(void *context);
};

bool ip_listen(struct ip *ip, uint8_t protocol, const struct listener *listener,
               struct error *error);
void ip_unlisten(struct ip *ip, uint8_t protocol);
/* The owner that a listener has given way to, or NULL. */
const char *ip_displacer(const struct ip *ip, uint8_t protocol);

/* Memberships are counted, and end with their interface. */
void ip_join(struct ip *ip, const struct iface *iface, struct address group);
void ip_leave(struct ip *ip, const struct iface *iface, struct address group);

/* How to send a packet. Only `destination` and `protocol` are required. */
struct ip_envelope {
    struct address source; /* none for an address of the outgoing interface */
    struct address destination;
    uint8_t protocol, tos;
    uint8_t ttl; /* 0 for the node's default, or 1 to a group */
    bool dont_fragment;
    bool control;
    const struct iface *iface; /* straight out of this interface; groups and broadcasts need it */

    uint16_t zone; /* the link of an IPv6 group or link-local address; 0 if only one can be meant */
    uint16_t identification; /* 0 for the next one */
    bool unnumbered;         /* identification 0, for what is never fragmented (RFC 6864) */
    uint16_t source_port, destination_port; /* those in the payload, which choose among paths */
    uint16_t preferred_iface;               /* among equal paths; 0 for none */
    struct reader options;                  /* of IPv4, padded to a multiple of four bytes */
};

/* Fails when the packet cannot start its way: no route, no address, too large. */
bool ip_send(struct ip *ip, const struct ip_envelope *envelope, const void *payload, size_t length,
             struct error *error);

/* The same inside a second IPv4 header, which `waypoint` takes off again (RFC 2003). */
bool ip_send_via(struct ip *ip, const struct ip_envelope *envelope, ip4_t waypoint,
                 const void *payload, size_t length, struct error *error);

/* Refuses a source address that is not this node's. No address passes. */
bool ip_check_source(const struct ip *ip, struct address source, struct error *error);
/* The same for an envelope that a user has addressed, whose two ends must be of one family. */
bool ip_check_envelope(const struct ip *ip, const struct ip_envelope *envelope,
                       struct error *error);
/* The envelope of an answer: from the address that was asked, unless that was for many. */
struct ip_envelope ip_envelope_back(const struct ip *ip, const struct datagram *datagram);

/*
 * A packet that arrives with one of our addresses as its source is a martian, but a probe may well
 * come back through its sender, in a loop or from a waypoint. Between these two calls, it may.
 */
void ip_probing_begin(struct ip *ip);
void ip_probing_end(struct ip *ip);

/* Where a packet would leave, and from what address. */
struct ip_path {
    struct iface *iface; /* NULL when the destination is this node */
    struct address source;
    unsigned mtu; /* as far as it is known; 0 without an interface */
};

bool ip_find_path(struct ip *ip, const struct ip_envelope *envelope, struct ip_path *path,
                  struct error *error);

/*
 * Under the core lock: routes and sends packets made here, whose IP headers are complete and stand
 * after room for an Ethernet header. All are of one family. `zone` is as in an envelope.
 */
void ip_output_batch(struct ip *ip, struct batch *batch, uint16_t zone);

/* Also `set forwarding` and `set ttl`. */
void ip_set_forwarding(struct ip *ip, bool forwarding);
void ip_set_default_ttl(struct ip *ip, uint8_t ttl);
/* These two may also be called under the lock. */
bool ip_is_forwarding(const struct ip *ip);
uint8_t ip_default_ttl(const struct ip *ip);
/* Tells of each change to those two. chain_unsubscribe ends it. */
void ip_watch_settings(struct ip *ip, struct subscription *subscription,
                       void (*notify)(void *, const struct event *), void *context);

/* What a router advertises for the IPv6 packets that hosts send on a link. 0 is no advice. */
struct ip_advice {
    uint32_t mtu;
    uint8_t hop_limit;
};

void ip_set_advice(struct ip *ip, const struct iface *iface, struct ip_advice advice);

/* What "packet too big" has taught the node. */
struct path_mtu {
    struct address destination;
    uint32_t mtu;
    nanos_t expires;
};

enum { PATH_MTUS_MAX = 128 };

/* Returns how many there are. */
size_t ip_list_path_mtus(struct ip *ip, struct path_mtu list[PATH_MTUS_MAX]);
