/* Who has an address in the running lab. */
#include "topologies/analysis/network.h"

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

static bool was_planned_with(const struct topo_node *node, ip4_t address)
{
    VECTOR_FOREACH (end, &node->interfaces)
        if ((*end)->address.address == address)
            return true;
    return node->loopback == address;
}

const struct port *network_port_with(struct network *network, struct address address)
{
    /* Nearly always an address is where it was planned, and then one node alone is asked. */
    const struct port *port;
    ip4_t ip4 = address_to_ip4(address);
    VECTOR_FOREACH (node, &network->topology->nodes)
        if (ip4 && was_planned_with(*node, ip4) &&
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
        if ((*node)->loopback && (*node)->loopback == address_to_ip4(address))
            return *node;
    const struct port *port = network_port_with(network, address);
    return port ? port->node : NULL;
}

struct address port_address(const struct port *port)
{
    return port && port->addresses.count ? port->addresses.items[0] : ADDRESS_NONE;
}

struct address network_loopback(struct network *network, const struct topo_node *node)
{
    const struct port *port = network_port_named(network, node, "lo");
    if (network_presence(network, node) != PRESENCE_ANSWERS && node->loopback)
        return address_from_ip4(node->loopback);
    return port_address(port && port->up ? port : NULL);
}
