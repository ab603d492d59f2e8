/*
 * Every node's forwarding table, reduced to what it does with each node's address. A table is
 * matched against all the addresses as it arrives, so only one is ever held whole.
 */
#pragma once

#include "topologies/analysis/fabric.h"

struct table_hop {
    const struct port *out; /* NULL if the node has no such interface */
    struct address gateway; /* none when the destination is on the link */
    const struct port *in;  /* the gateway's port, if it is found */
};

/* The next hops that some routes share. */
struct table_path {
    VECTOR(struct table_hop) hops;
    bool connected, from_bgp;
};

struct table_target {
    const struct topo_node *node;
    struct address address;
};

struct tables {
    struct network *network;
    const struct fabric *fabric;
    enum family family;
    VECTOR(struct table_target) targets; /* the nodes that have addresses, by address */
    VECTOR(struct table_path) paths;
    bool has_bgp;
    uint32_t *choices; /* by target and node: one more than a path's index, or zero for no route */
};

/* A node that does not give its table is marked in the network as silent. */
void tables_fetch(struct tables *tables, const struct fabric *fabric, enum family family);
void tables_free(struct tables *tables);

/* NULL if the node has no route to the target of this index. */
const struct table_path *tables_lookup(const struct tables *tables, const struct topo_node *node,
                                       size_t target);

/* A next hop as a node lists it. */
struct table_hop table_hop_read(struct network *network, const struct topo_node *node,
                                const json_t *nexthop);
