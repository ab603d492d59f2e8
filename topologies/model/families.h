/* The planned addresses by family, for what is the same in IPv4 and IPv6. None has no family. */
#pragma once

#include "topologies/model/topology.h"

#define TOPOLOGY_FOREACH_FAMILY(each, topology)                                                 \
    for (enum family each = FAMILY_IP4; (each) <= ((topology)->ipv6 ? FAMILY_IP6 : FAMILY_IP4); \
         (each)++)

static inline struct address planned_in(enum family family, ip4_t ip4, struct address ip6)
{
    return family == FAMILY_IP6 ? ip6 : ip4 ? address_from_ip4(ip4) : ADDRESS_NONE;
}

static inline struct address topo_node_address(const struct topo_node *node, enum family family)
{
    return planned_in(family, node->address, node->address6);
}

static inline struct address topo_node_loopback(const struct topo_node *node, enum family family)
{
    return planned_in(family, node->loopback, node->loopback6);
}

static inline struct address topo_end_address(const struct topo_end *end, enum family family)
{
    return planned_in(family, end->address.address, end->address6.address);
}

static inline struct prefix topo_segment_subnet(const struct topo_segment *segment,
                                                enum family family)
{
    if (family == FAMILY_IP6)
        return segment->subnet6;
    return segment->subnet.length ? prefix_from_ip4(segment->subnet) : (struct prefix){0};
}

/* The end whose subnet holds this address, or NULL. */
static inline const struct topo_end *topo_node_end_near(const struct topo_node *node,
                                                        struct address address)
{
    if (address.family == FAMILY_IP4)
        return topo_node_end_towards(node, address_to_ip4(address));
    VECTOR_FOREACH (end, &node->interfaces)
        if (address.family && prefix_contains((*end)->address6, address))
            return *end;
    return NULL;
}

/* OSPFv3 and RIPng are not implemented, so under OSPF and RIP the IPv6 routes are computed. */
static inline bool topology_computes_ip6_routes(const struct topology *topology)
{
    return topology->ipv6 &&
           (topology->routing == ROUTING_OSPF || topology->routing == ROUTING_RIP);
}
