/* From an interface that comes up to a neighbour with the same database (sections 9 and 10). */
#pragma once

#include "protocols/ospf/instance.h"

enum { NEIGHBOURS_MAX = 256 }; /* on one interface, so that a hello fits the usual MTU */

/* ports.c: from settings to interfaces. */
/* NULL if the interface has no settings. */
struct ospf_port *ospf_port_find(const struct ospf *ospf, const struct iface *iface);
/* It is made if need be, and valid until the next one is. */
struct ospf_port *ospf_port(struct ospf *ospf, struct iface *iface);
void ospf_port_forget(struct ospf *ospf, const struct iface *iface);
/* Both are about OSPF's interfaces on one of the node's, or on all for NULL. */
void ospf_interfaces_configure(struct ospf *ospf, struct iface *iface);
void ospf_interfaces_forget(struct ospf *ospf, const struct iface *iface);

/* interface.c */
struct ospf_interface *ospf_interface_new(struct ospf *ospf, struct iface *iface,
                                          struct prefix4 address, struct interface_parameters is);
void ospf_interface_delete(struct ospf_interface *interface);
/* Takes these parameters, and goes up or down with the node's interface. */
void ospf_interface_follow(struct ospf_interface *interface, struct interface_parameters is);
void ospf_interface_down(struct ospf_interface *interface, const char *reason);
void ospf_interface_set_state(struct ospf_interface *interface, enum interface_state state);
/* The event NeighborChange. */
void ospf_interface_neighbour_changed(struct ospf_interface *interface);
const char *ospf_interface_state_name(enum interface_state state);
/* Whether it is on a LAN and fully adjacent to the DR, or as DR to some router (12.4.1.2). */
bool ospf_interface_is_transit(const struct ospf_interface *interface);

static inline bool ospf_interface_speaks(const struct ospf_interface *interface)
{
    return interface->state >= INTERFACE_P2P;
}

/* A point-to-point link without a subnet of its own. */
static inline bool ospf_interface_is_unnumbered(const struct ospf_interface *interface)
{
    return interface->is.p2p && interface->address.length == 32;
}

/* With max-metric, other routers avoid our links but still reach our subnets (RFC 6987). */
static inline uint16_t ospf_interface_transit_cost(const struct ospf_interface *interface)
{
    return interface->ospf->options.max_metric ? LINK_COST_MAX : interface->is.cost;
}

/* election.c */
void ospf_elect(struct ospf_interface *interface);

/* hello.c */
void ospf_hello_init(struct ospf_interface *interface);
enum ospf_refusal ospf_hello_receive(struct ospf_interface *interface,
                                     const struct ospf_packet *packet, ip4_t source);
/* Notes why a hello is refused, and returns that reason. */
enum ospf_refusal ospf_hello_refuse(struct ospf_interface *interface,
                                    const struct obstacle *obstacle);
/* Sends one ahead of its time, because what it says has changed. */
void ospf_hello_soon(struct ospf_interface *interface);
void ospf_hello_send(struct ospf_interface *interface);
/* The last one: it names no neighbour, so that they all let go at once. */
void ospf_hello_send_final(struct ospf_interface *interface);

/* obstacle.c */
/* Stores it in `place`, and warns. Returns false if it was known already. */
bool ospf_obstacle_note(struct ospf_interface *interface, struct obstacle *place,
                        const struct obstacle *obstacle);
/* What now keeps some router on this interface from becoming adjacent, or NULL. */
const struct obstacle *ospf_obstacle_on(const struct ospf_interface *interface);
/* Whether it has had time to answer our hellos, and does not. */
bool ospf_neighbour_is_deaf(const struct ospf_neighbour *neighbour);
/* Describes an obstacle or any other such cause, and returns its name for scripts; or NULL. */
const char *ospf_interface_problem(const struct ospf_interface *interface, struct text *out);

/* neighbour.c */
/* A neighbour is known by its ID on a point-to-point link, and by its address on a LAN. */
struct ospf_neighbour *ospf_neighbour_find(const struct ospf_interface *interface, ip4_t id,
                                           ip4_t address);
struct ospf_neighbour *ospf_neighbour_new(struct ospf_interface *interface, ip4_t id,
                                          ip4_t address);
/* The event KillNbr, which frees it. */
void ospf_neighbour_kill(struct ospf_neighbour *neighbour, const char *reason);
void ospf_neighbour_set_state(struct ospf_neighbour *neighbour, enum ospf_neighbour_state state,
                              const char *reason);
/* The events 2-WayReceived and AdjOK?: starts or ends the adjacency, as section 10.4 asks. */
void ospf_neighbour_reconsider(struct ospf_neighbour *neighbour, const char *reason);
const char *ospf_neighbour_state_name(enum ospf_neighbour_state state);
/* Whether any neighbour is in Exchange or Loading. */
bool ospf_is_exchanging(const struct ospf *ospf);

/* In the two states that a working neighbour stays in. */
static inline bool ospf_neighbour_is_at_rest(const struct ospf_neighbour *neighbour)
{
    return neighbour->state == NEIGHBOUR_TWO_WAY || neighbour->state == NEIGHBOUR_FULL;
}

/* exchange.c */
/* Enters ExStart; also for the events SeqNumberMismatch and BadLSReq. */
void ospf_exchange_start(struct ospf_neighbour *neighbour, const char *reason);
enum ospf_refusal ospf_description_receive(struct ospf_neighbour *neighbour,
                                           const struct ospf_packet *packet, ip4_t destination);
void ospf_description_resend(struct ospf_neighbour *neighbour);

/* requests.c */
void ospf_request_add(struct ospf_neighbour *neighbour, const struct lsa_header *header);
/* NULL if that LSA is not on the request list. */
struct ls_request *ospf_request_find(const struct ospf_neighbour *neighbour,
                                     const struct lsa_header *header);
void ospf_request_remove(struct ospf_neighbour *neighbour, struct ls_request *request);
/* Asks for more once all that was asked for has come. With nothing left, Loading is done. */
void ospf_requests_continue(struct ospf_neighbour *neighbour);
void ospf_requests_send(struct ospf_neighbour *neighbour);
void ospf_request_receive(struct ospf_neighbour *neighbour, struct reader requests);
