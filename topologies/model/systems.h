/*
 * Autonomous systems. The lab's `routing` runs within each, and BGP among them. A segment with
 * routers of different ASes is a border: it has eBGP sessions, and no interior protocol speaks on
 * it.
 */
#pragma once

#include "topologies/model/topology.h"

/* The words for enum link_relation from RELATION_TRANSIT on, ending with NULL. */
extern const char *const relation_names[];

/* Groups the routers, finds the borders, and checks `as`, `announce` and `relation`. */
void find_systems(struct topology *topology, struct problems *problems);
void systems_free(struct topology *topology);

/* A router that is alone in its AS needs no interior protocol. */
static inline bool runs_interior_routing(const struct topo_node *router)
{
    return !router->system || router->system->routers.count > 1;
}

/* Whether it has several routers and is no border, so that the interior protocol speaks on it. */
bool has_interior_neighbours(const struct topo_segment *segment);

/* Whether these two members of a segment have an eBGP session. */
bool are_external_neighbours(const struct topo_end *own, const struct topo_end *other);
/* What the other is to us: "customer", "peer" or "provider"; NULL if no relation is given. */
const char *relation_to(const struct topo_end *own, const struct topo_end *other);

/* Whether the file has some router of the node's AS announce this address of it. True outside any
 * AS. */
bool is_announced(const struct topo_node *node, struct address address);
/* Where a router that announces the prefix answers: its first address. None for 0.0.0.0/0. */
struct address answering_address(struct prefix prefix);
/* The AS of a router, or of the routers that serve a host; 0 for none or several. */
uint32_t topo_node_as(const struct topo_node *node);
