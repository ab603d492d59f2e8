/*
 * The lab as IP sees it at this moment: nodes, and the broadcast domains that join them. A domain
 * is wherever a broadcast gets to, by the switches' own account. A link that does not work is in
 * none.
 */
#pragma once

#include "topologies/analysis/network.h"

#define DISTANCE_NONE UINT64_MAX
/* What it costs to pass a router that asks to be avoided: more than any way round it. */
#define TRANSIT_TOLL (UINT64_C(1) << 40)

/* A search within one area, or with ANY_AREA_OF_AS, stays in the AS of its target. */
enum { NO_AREA = -1, ANY_AREA = -2, ANY_AREA_OF_AS = -3 };

struct domain {
    VECTOR(const struct port *) members;
    bool strays;  /* it goes on over a wire that is no link of the topology */
    int64_t area; /* see areas.h */
};

struct fabric {
    struct network *network;
    VECTOR(struct domain) domains;
    bool strays; /* some node has such a wire */
    bool has_nat;
    bool has_areas;        /* more than one */
    int64_t *router_areas; /* by node index */
};

void fabric_build(struct fabric *fabric, struct network *network);
void fabric_free(struct fabric *fabric);

/* The port that would answer ARP for `address` out of `from`, or NULL. */
const struct port *fabric_neighbour(const struct fabric *fabric, const struct port *from,
                                    struct address address);
/* Whether frames out of this port may go where the topology cannot follow them. */
bool fabric_strays(const struct fabric *fabric, const struct port *port);

/* What the lab's routing counts for sending out of this port. */
uint32_t fabric_cost(const struct fabric *fabric, const struct port *out);
/* And for passing through this node on the way to the target: 0 or TRANSIT_TOLL. */
uint64_t fabric_toll(const struct fabric *fabric, const struct topo_node *node,
                     const struct topo_node *target);

/* Each node's least cost to the target's address, by node index, within an area or ANY_AREA. */
void fabric_distances(const struct fabric *fabric, const struct topo_node *target, int64_t area,
                      uint64_t *distances);
/* The same in any area, but by ways that enter no NAT which hides the address. */
void fabric_distances_inside(const struct fabric *fabric, const struct topo_node *target,
                             struct address address, uint64_t *distances);
