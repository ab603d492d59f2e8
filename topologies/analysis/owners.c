/* Who has an address in the running lab. */
#include "topologies/analysis/network.h"

#include "base/net/ip6.h"
#include "topologies/model/families.h"

const struct port *network_node_port_with(struct network *network, const struct topo_node *node,
                                          struct address address)
{
    network_presence(network, node);
    VECTOR_FOREACH (port, &network->nodes[node->index].ports)
        VECTOR_FOREACH (own, &(*port)->addresses)
            if (address_equal(*own, address) && ((*port)->up || !(*port)->is_loopback))
                return *port;
    return NULL;
}

static bool was_planned_with(const struct topo_node *node, struct address address)
{
    VECTOR_FOREACH (end, &node->interfaces)
        if (address_equal(topo_end_address(*end, address.family), address))
            return true;
    return address_equal(topo_node_loopback(node, address.family), address);
}

const struct port *network_port_with(struct network *network, struct address address)
{
    /* Nearly always an address is where it was planned, and then one node alone is asked. */
    const struct port *port;
    VECTOR_FOREACH (node, &network->topology->nodes)
        if (address.family && was_planned_with(*node, address) &&
            (port = network_node_port_with(network, *node, address)))
            return port;
    network_survey(network);
    VECTOR_FOREACH (node, &network->topology->nodes)
        if ((port = network_node_port_with(network, *node, address)))
            return port;
    return NULL;
}

const struct topo_node *network_owner(struct network *network, struct address address)
{
    VECTOR_FOREACH (node, &network->topology->nodes)
        if (address.family && address_equal(topo_node_loopback(*node, address.family), address))
            return *node;
    const struct port *port = network_port_with(network, address);
    return port ? port->node : NULL;
}

struct address port_address(const struct port *port, enum family family)
{
    for (size_t i = 0; port && i < port->addresses.count; i++) {
        struct address own = port->addresses.items[i];
        if (own.family == family && !address_is_link_local(own))
            return own;
    }
    return ADDRESS_NONE;
}

struct address network_address(struct network *network, const struct topo_node *node,
                               enum family family)
{
    struct address found = topo_node_address(node, family);
    if (found.family || family == FAMILY_IP4)
        return found;
    found = port_address(network_port_named(network, node, "lo"), family);
    VECTOR_FOREACH (port, &network->nodes[node->index].ports)
        found = found.family ? found : port_address(*port, family);
    return found;
}
