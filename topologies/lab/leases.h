/* The addresses that hosts have from DHCP, which the topology cannot know. */
#pragma once

#include "topologies/lab/lab.h"

/*
 * Asks those hosts, and writes what they have now into the lab's topology in memory, where names
 * are looked up. It is never stored. A lab without DHCP is asked nothing.
 */
void lab_follow_leases(const struct lab *lab);

/* Has them ask again, since a pool, a reservation or a relay may have changed. */
void lab_renew_leases(const struct lab *lab);

/* Whether the address that stands for the node is a leased one. */
static inline bool node_address_is_leased(const struct topo_node *node)
{
    return node->interfaces.count && node->interfaces.items[0]->leased;
}
