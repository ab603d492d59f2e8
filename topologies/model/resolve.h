/* The steps of topology_resolve, in their order. */
#pragma once

#include "topologies/model/topology.h"

/* Gives each link but a trunk its segment, and refuses layer 2 loops. */
void find_segments(struct topology *topology, struct problems *problems);

/* Checks the subnets and addresses that were given, and assigns the others. */
void assign_subnets(struct topology *topology, struct problems *problems);
void assign_addresses(struct topology *topology, struct problems *problems);

/* The MAC of an end that was given none. */
struct mac automatic_mac(const struct topo_end *end);
