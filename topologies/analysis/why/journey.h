/*
 * One direction of `why`. journey.c takes the packet from one IP hop to the next, crossing.c finds
 * what stopped it in between, and hints.c and bgp_trail.c look for the reason behind a missing
 * route.
 */
#pragma once

#include "topologies/analysis/courier.h"

/* How many of the causes in `routing` are also told in the detail. */
enum { CAUSES_SHOWN = 3 };

struct journey {
    struct courier *courier;
    const struct topo_node *target;
    struct sample packet; /* as it is sent; after a delivery, as it arrived */
    json_t *hops;

    const struct topo_node *receiver; /* set once it has been delivered */
    /* Set once it has stopped. */
    const struct topo_node *culprit;
    struct word cause;
    struct text detail;
    json_t *routing; /* what routing protocols have to say about that, or NULL */
    enum { LISTENER_UNKNOWN, LISTENER_PRESENT, LISTENER_ABSENT } listener; /* at the receiver */
};

void journey_travel(struct journey *journey, const struct topo_node *from);

/* These end the journey, and return false. */
bool journey_stop(struct journey *journey, const struct topo_node *node, const char *cause,
                  const char *format, ...) PRINTF_LIKE(4);
/* With the "cause" and "detail" that the node gave, or for NULL because it gave no answer. */
bool journey_stop_as_told(struct journey *journey, const struct topo_node *node,
                          const json_t *told);
/* Adds a row to the report, and returns it. */
json_t *journey_add_hop(struct journey *journey, const struct visit *visit);

/* crossing.c. Each returns false if it has ended the journey. */

/* Whether the link and the nodes at its ends are up. */
bool journey_link_is_up(struct journey *journey, const struct topo_end *out);
/* Follows a node's request for its next hop's MAC, and the answer. */
bool journey_resolve(struct journey *journey, const struct visit *at);
/* Follows the frames that a node forwards, and replaces `at` by the next IP hop. */
bool journey_cross(struct journey *journey, struct visit *at);

/* hints.c: for a node without a way out, adds what is wrong on the shortest cabled way. */
void journey_add_hints(struct journey *journey, const struct topo_node *from);
/* bgp_trail.c: adds where and why BGP loses the prefix. False if it has nothing to say. */
bool journey_follow_bgp(struct journey *journey, const struct topo_node *from);
/* Ends the journey at a host that still waits for DHCP, with what it and its server say. */
bool journey_has_lease(struct journey *journey, const struct topo_node *node);
