/*
 * The commands that give a node its IPv6 addresses and routes.
 *
 * Unless they are manual, the planned addresses are known to differ, so duplicate detection is off
 * while they are added, which saves a second. It is on again for any that the user adds.
 */
#include "topologies/lab/config/config.h"
#include "topologies/model/families.h"
#include "topologies/model/systems.h"

static bool has_own_ip6(const struct topo_node *node)
{
    return node->address6.family && node->kind != KIND_LINUX;
}

void config_ip6_addresses(const struct topology *topology, const struct topo_node *node,
                          struct text *out)
{
    if (!has_own_ip6(node))
        return;
    if (!topology->manual_addresses)
        text_append(out, "set dad-probes 0\n");
    if (node->loopback6.family)
        text_printf(out, "ifconfig addr add lo %s\n", PREFIX_TEXT(host_prefix(node->loopback6)));
    VECTOR_FOREACH (end, &node->interfaces)
        if ((*end)->address6.length)
            text_printf(out, "ifconfig addr add %s %s\n", (*end)->interface,
                        PREFIX_TEXT((*end)->address6));
}

void config_ip6_routing(const struct topology *topology, const struct topo_node *node,
                        struct text *out)
{
    if (!has_own_ip6(node))
        return;
    if (!topology->manual_addresses)
        text_append(out, "set dad-probes 1\n");
    if (node->gateway6.family)
        text_printf(out, "route add -net ::/0 -gw %s -dev %s\n", ADDRESS_TEXT(node->gateway6),
                    topo_node_end_near(node, node->gateway6)->interface);
    bool is_static = topology->routing == ROUTING_STATIC || topology_computes_ip6_routes(topology);
    if (is_static && topo_node_is_router(node) && !node->own_routing && runs_interior_routing(node))
        config_static_routes(topology, node, FAMILY_IP6, out);
}
