/* Resolving a topology, with the checks that need the whole of it. */
#include "topologies/model/resolve/resolve.h"

#include "topologies/model/areas.h"
#include "topologies/model/systems.h"

static void check_node(struct topo_node *node, struct problems *problems)
{
    if ((node->loopback || node->loopback6.family) && !topo_node_is_router(node))
        problem(problems, node->loopback_line, "'%s' is a %s node; only routers have a loopback",
                node->name, kind_names[node->kind]);
    if ((node->gateway || node->gateway6.family) && !topo_node_is_host(node))
        problem(problems, node->line, "'%s' is a %s node; only hosts have a gateway", node->name,
                kind_names[node->kind]);
}

static void check_link(const struct topo_link *link, struct problems *problems)
{
    unsigned switches = 0;
    for (const struct topo_end *end = link->ends; end < link->ends + 2; end++) {
        switches += end->node->kind == KIND_SWITCH;
        if (end->node->kind == KIND_SWITCH &&
            (end->address.address || end->address6.address.family))
            problem(problems, end->line, "'%s' is a switch, whose ports have no address",
                    end->node->name);
    }
    if (link->vlan && link->trunk.count)
        problem(problems, link->line, "a link has either a vlan or a trunk");
    if (link->vlan && switches == 0)
        problem(problems, link->line, "a vlan needs a switch at one end of the link");
    if (link->trunk.count && (link->subnet.length || link->subnet6.length))
        problem(problems, link->subnet_line,
                "a trunk has no subnet; put it on a link with the vlan");
}

static void identify(struct topology *topology, const struct topology *running,
                     struct problems *problems)
{
    VECTOR_FOREACH (link, &topology->links)
        (*link)->digest = link_digest(*link);
    if (running) {
        match_nodes(topology, running);
        match_links(topology, running);
    }
    VECTOR_FOREACH (node, &topology->nodes)
        assign_ports(*node, problems);
}

bool topology_resolve(struct topology *topology, struct problems *problems)
{
    return topology_resolve_against(topology, NULL, problems);
}

bool topology_resolve_against(struct topology *topology, const struct topology *running,
                              struct problems *problems)
{
    identify(topology, running, problems);
    if (topology->nodes.count == 0 && problems->errors == 0)
        problem(problems, 0, "there are no nodes; the smallest topology is 'links: [[r1, r2]]'");
    VECTOR_FOREACH (node, &topology->nodes)
        check_node(*node, problems);
    VECTOR_FOREACH (link, &topology->links)
        check_link(*link, problems);
    VECTOR_FOREACH (check, &topology->checks)
        topo_check_resolve(check, topology, problems);
    divide_trunks(topology, problems);
    find_segments(topology);
    spread_spanning_tree(topology, problems);
    find_systems(topology, problems);
    assign_areas(topology, problems);
    find_dhcp_clients(topology, problems);
    assign_subnets(topology, running, problems);
    assign_addresses(topology, problems);
    choose_dhcp_pools(topology, problems);
    if (topology->ipv6 && !topology->manual_addresses)
        assign_ip6_subnets(topology, running, problems);
    if (topology->ipv6)
        assign_ip6_addresses(topology, problems);
    return problems->errors == 0;
}
