/*
 * IPv4 (RFC 791, 1122, 1812), as other protocols use it. These functions are for the control
 * thread, without the core lock; transport.h has those for protocols on the forwarding path.
 *
 * Each step of a packet is a file:
 *
 *     input -+-> forward ---------------+-> output -> fragment -> ARP
 *            +-> reassembly -> deliver  |
 *                                 send -+
 *
 * A batch of plain packets runs through input, forward and output without a call for each packet.
 * Whatever is unusual leaves that loop for a function that takes one packet at a time.
 */
#pragma once

#include "packetcore/gnet/gnet.h"
#include "protocols/ip/header.h"

struct ip;

extern const struct module ip_module, explain_module;

/* A whole packet for this node, as a protocol on the control thread reads it. */
struct datagram {
    struct iface *iface; /* NULL if the node sent it to itself */
    ip4_t source, destination;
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
void ip_join(struct ip *ip, const struct iface *iface, ip4_t group);
void ip_leave(struct ip *ip, const struct iface *iface, ip4_t group);

/* How to send a packet. Only `destination` and `protocol` are required. */
struct ip_envelope {
    ip4_t source; /* 0 for the outgoing interface's address */
    ip4_t destination;
    uint8_t protocol, tos;
    uint8_t ttl; /* 0 for the node's default, or 1 to a group */
    bool dont_fragment;
    bool control;
    const struct iface *iface; /* straight out of this interface; groups and broadcasts need it */

    uint16_t identification; /* 0 for the next one */
    bool unnumbered;         /* identification 0, for what is never fragmented (RFC 6864) */
    uint16_t source_port, destination_port; /* those in the payload, which choose among paths */
    uint16_t preferred_iface;               /* among equal paths; 0 for none */
    struct reader options;                  /* padded to a multiple of four bytes */
};

/* Fails when the packet cannot start its way: no route, no address, too large. */
bool ip_send(struct ip *ip, const struct ip_envelope *envelope, const void *payload, size_t length,
             struct error *error);

/* The same inside a second header, which `waypoint` takes off again (RFC 2003). */
bool ip_send_via(struct ip *ip, const struct ip_envelope *envelope, ip4_t waypoint,
                 const void *payload, size_t length, struct error *error);

/* Refuses a source address that is not this node's. 0 passes. */
bool ip_check_source(const struct ip *ip, ip4_t source, struct error *error);

/*
 * A packet that arrives with one of our addresses as its source is a martian, but a probe may well
 * come back through its sender, in a loop or from a waypoint. Between these two calls, it may.
 */
void ip_probing_begin(struct ip *ip);
void ip_probing_end(struct ip *ip);

/* Where a packet would leave, and from what address. */
struct ip_path {
    struct iface *iface; /* NULL when the destination is this node */
    ip4_t source;
};

bool ip_find_path(struct ip *ip, ip4_t destination, struct ip_path *path, struct error *error);

/*
 * Under the core lock: routes and sends packets made here, whose IP headers are complete and stand
 * after room for an Ethernet header.
 */
void ip_output_batch(struct ip *ip, struct batch *batch);

/* Also `set forwarding` and `set ttl`. */
void ip_set_forwarding(struct ip *ip, bool forwarding);
void ip_set_default_ttl(struct ip *ip, uint8_t ttl);
