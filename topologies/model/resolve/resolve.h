/* The steps of topology_resolve_against, which calls them in resolve.c and explains `running`. */
#pragma once

#include "topologies/model/topology.h"

/* Of all that is set in the link so far. */
uint64_t link_digest(const struct topo_link *link);
/* These set each `previous`, and are left out if nothing is running. */
void match_nodes(struct topology *edited, const struct topology *running);
void match_links(struct topology *edited, const struct topology *running);

/* Names the node's interfaces, and sorts its ends by them. */
void assign_ports(struct topo_node *node, struct problems *problems);

/* Makes the sublinks, and lists the interfaces of every node but the switches. */
void divide_trunks(struct topology *topology, struct problems *problems);

/* Gives each link but a trunk its segment, and sets `spanning_tree` in a switch of each loop. */
void find_segments(struct topology *topology);
/* Sets it in every switch that is cabled to one that has it. */
void spread_spanning_tree(struct topology *topology, struct problems *problems);

/* Sets `leased` before addresses are assigned; the pools then take what is left. */
void find_dhcp_clients(struct topology *topology, struct problems *problems);
void choose_dhcp_pools(struct topology *topology, struct problems *problems);

/* Checks the subnets and addresses that were given, and assigns the others. */
void assign_subnets(struct topology *topology, const struct topology *running,
                    struct problems *problems);
void assign_addresses(struct topology *topology, struct problems *problems);

/* The same two for IPv6. */
void assign_ip6_subnets(struct topology *topology, const struct topology *running,
                        struct problems *problems);
void assign_ip6_addresses(struct topology *topology, struct problems *problems);

/* For assign_subnets: sets `previous` in the segments that were given no subnet. */
void match_segments(struct topology *edited, const struct topology *running);

/* How many interfaces it has addresses for. */
uint64_t subnet_room(struct prefix4 subnet);

/* The MAC of an end that was given none and inherits none, unless another end has it. */
struct mac automatic_mac(const struct topo_end *end);

/* The VLAN of a link that is no trunk. */
static inline uint16_t access_vlan(const struct topo_link *link)
{
    return link->vlan ? link->vlan : DEFAULT_VLAN;
}
