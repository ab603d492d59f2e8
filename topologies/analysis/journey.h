/* One direction of `why`. why.c takes the packet through nodes, and crossing.c over links. */
#pragma once

#include "topologies/analysis/why.h"

struct journey {
    struct network *network;
    struct probe probe;
    ip4_t source, destination; /* the source is zero until the sender has picked one */
    const struct topo_node *target;
    uint32_t length; /* of its longest fragment so far */
    json_t *hops;

    /* Set once the packet has stopped. */
    const struct topo_node *culprit;
    struct word cause;
    struct text detail;
};

/* Ends the journey, and returns false. */
bool journey_stop(struct journey *journey, const struct topo_node *node, const char *cause,
                  const char *format, ...) PRINTF_LIKE(4);
/* False, having ended the journey, if the node does not answer. */
bool journey_needs(struct journey *journey, const struct topo_node *node);

/*
 * Asks a node about the packet that comes in at `in`, or about its own for NULL, and adds a hop.
 * The caller releases the reply. NULL, having ended the journey, if there was none.
 */
json_t *journey_explain(struct journey *journey, const struct topo_node *node,
                        const struct topo_end *in);
/* Adds a row to the report, and returns it. */
json_t *journey_add_hop(struct journey *journey, const struct topo_node *node,
                        const struct topo_end *in);
json_t *journey_last_hop(const struct journey *journey);

/* Takes the packet from `out` to the neighbour that has `address`. NULL if it stops on the way. */
const struct topo_end *journey_cross(struct journey *journey, const struct topo_end *out,
                                     ip4_t address);
/* False, having ended the journey, if the link or the node at its far end is down. */
bool journey_link_is_up(struct journey *journey, const struct topo_end *out);
/* For a node without a way out: adds what is down on the shortest cabled way. */
void journey_hint_at_breaks(struct journey *journey, const struct topo_node *from);
