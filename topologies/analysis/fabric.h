/*
 * The lab as IP sees it at this moment: nodes, and the broadcast domains that join them. Switches
 * and VLANs have been folded into the domains, and a link that does not work is in none.
 */
#pragma once

#include "topologies/analysis/network.h"

#define DISTANCE_NONE UINT64_MAX

struct domain {
    VECTOR(const struct topo_end *) members;
};

struct fabric {
    struct network *network;
    VECTOR(struct domain) domains;
    size_t *domain_of; /* by end_number: one more than an index, or zero for none */
    bool *forwards;    /* by node index */
};

void fabric_build(struct fabric *fabric, struct network *network);
void fabric_free(struct fabric *fabric);

/* The end that would answer ARP for `address` out of `from`, or NULL. */
const struct topo_end *fabric_neighbour(const struct fabric *fabric, const struct topo_end *from,
                                        ip4_t address);

/* What the lab's routing counts for sending out of this end. */
uint32_t fabric_cost(const struct fabric *fabric, const struct topo_end *out);

/* Each node's least cost to the target's address, by node index. */
void fabric_distances(const struct fabric *fabric, const struct topo_node *target,
                      uint64_t *distances);
