/* What the files of NAT share. The control thread changes it under the core lock. */
#pragma once

#include "protocols/conntrack/conntrack.h"
#include "protocols/ip/datapath/hooks.h"
#include "protocols/nat/nat.h"

/* Who may send to a mapping (RFC 4787, 5). */
enum filtering { FILTERING_NONE, FILTERING_ADDRESS, FILTERING_ADDRESS_AND_PORT };

struct endpoint {
    ip4_t address;
    uint16_t port;
};

struct port_forward {
    uint16_t protocol, port;
    struct endpoint inside;
};

struct mapping {
    struct keyed by_inside, by_outside;
    struct endpoint inside, outside;
    unsigned connections;
};

struct nat {
    struct core *core;
    struct ip *ip;
    struct udp *udp;
    struct tcp *tcp;
    struct conntrack *conntrack;

    VECTOR(uint16_t) outsides;       /* interface indexes */
    VECTOR(struct prefix4) networks; /* that are translated; none stands for all */
    VECTOR(struct port_forward) forwards;
    enum filtering filtering;

    struct tuple_index by_inside, by_outside; /* of the mappings */
    struct tuple_index contacted; /* each mapping with each remote address that it talks to */

    struct subscription interfaces;
};

static inline struct endpoint source_of(const struct tuple *tuple)
{
    return (struct endpoint){address_to_ip4(tuple->source), tuple->source_port};
}

static inline struct endpoint destination_of(const struct tuple *tuple)
{
    return (struct endpoint){address_to_ip4(tuple->destination), tuple->destination_port};
}

static inline void set_source(struct tuple *tuple, struct endpoint source)
{
    tuple->source = address_from_ip4(source.address);
    tuple->source_port = source.port;
}

static inline void set_destination(struct tuple *tuple, struct endpoint destination)
{
    tuple->destination = address_from_ip4(destination.address);
    tuple->destination_port = destination.port;
}

static inline bool endpoint_equal(struct endpoint a, struct endpoint b)
{
    return a.address == b.address && a.port == b.port;
}

static inline bool nat_is_outside(const struct nat *nat, uint16_t iface)
{
    for (size_t i = 0; i < nat->outsides.count; i++)
        if (nat->outsides.items[i] == iface)
            return true;
    return false;
}

/* translate.c: IP's two hooks */
void nat_prepare(void *context, const struct batch *batch);
gpacket_t *nat_arriving(void *context, gpacket_t *packet);
gpacket_t *nat_leaving(void *context, gpacket_t *packet);
/* The outside interface that has this address, or NULL. */
const struct iface *nat_outside_with(const struct nat *nat, ip4_t address);

/* open.c. Each gives the side that sent the packet, or leaves it NULL if nothing is translated. */
enum drop_reason nat_open_outbound(struct nat *nat, const gpacket_t *packet,
                                   const struct tuple *tuple, struct side **side);
enum drop_reason nat_open_inbound(struct nat *nat, const gpacket_t *packet,
                                  const struct tuple *tuple, struct side **side);

/* mapping.c */
struct port_forward *nat_find_forward(const struct nat *nat, uint16_t protocol, uint16_t port);
/* Whether another connection has `reply`, the tuple of the answers to `sender`. */
bool nat_is_in_use(struct nat *nat, struct endpoint sender, const struct tuple *reply);
/*
 * Sets the destination of `reply`, the tuple of the answers to `inside`, to the outside address and
 * a port for it. False if no port is free.
 */
bool nat_choose_port(struct nat *nat, struct endpoint inside, ip4_t outside, struct tuple *reply);
/* The inside endpoint that a packet for the outside address may go to. */
bool nat_find_inside(const struct nat *nat, const struct tuple *tuple, bool filtered,
                     struct endpoint *inside);
/* For a side that is inside: makes or finds its mapping, and keeps it while the connection lasts.
 */
void nat_hold_mapping(struct nat *nat, struct side *side);
void nat_release_mappings(void *context, struct connection *connection);

/* rewrite.c */
void nat_rewrite(gpacket_t *packet, const struct packet_view *view, const struct tuple *to);
/* Whether the error's checksum and that of the header it quotes are right (RFC 5508, REQ-3). */
bool nat_error_is_intact(const struct packet_view *error, const struct packet_view *quote);
void nat_rewrite_error(const struct packet_view *error, const struct packet_view *quote,
                       const struct tuple *sent);

/* nat.c, for the control thread and under the lock */
/* Puts a change of the outside interfaces or their addresses into effect. */
void nat_review(struct nat *nat);

/* commands.c */
extern const struct command nat_commands[];
void nat_list_config(void *state, struct config *out);
