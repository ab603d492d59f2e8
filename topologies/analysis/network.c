#include "topologies/analysis/network.h"

#include "base/text/json.h"

struct network *network_open(const struct lab *lab, nanos_t patience)
{
    const struct topology *topology = lab->topology;
    struct network *network = NEW(struct network);
    *network = (struct network){
        .lab = lab,
        .topology = topology,
        .patience = patience,
        .presences = xcalloc(topology->nodes.count, sizeof *network->presences),
        .loopbacks = xcalloc(topology->nodes.count, sizeof *network->loopbacks),
        .ports = xcalloc(topology->links.count * 2, sizeof *network->ports),
    };
    return network;
}

void network_close(struct network *network)
{
    for (size_t i = 0; i < network->topology->links.count * 2; i++)
        free(network->ports[i].trunk.items);
    free(network->ports);
    free(network->loopbacks);
    free(network->presences);
    free(network);
}

static void plan_port(struct port *port, const struct topo_end *end)
{
    const struct topo_link *link = end->link;
    port->address = end->address;
    port->metric = end->settings.metric;
    port->mtu = end->settings.mtu ? end->settings.mtu : ETHERNET_MTU;
    if (link->trunk.count == 0)
        port->access = link->vlan ? link->vlan : DEFAULT_VLAN;
    VECTOR_FOREACH (vlan, &link->trunk)
        VECTOR_PUSH(&port->trunk, *vlan);
}

static struct prefix4 address_of(const json_t *interface)
{
    struct prefix4 address;
    bool valid = prefix4_parse(json_get_text(interface, "address", ""), &address, NULL);
    return valid ? address : (struct prefix4){0};
}

static void read_port(struct port *port, const struct topo_end *end, const json_t *interface)
{
    port->up = json_get_flag(interface, "up");
    port->running = port->up && json_get_flag(interface, "carrier");
    port->loses_all = json_get_real(interface, "loss") >= 1;
    port->metric = (uint32_t)json_get_integer(interface, "metric");
    port->mtu = (uint32_t)json_get_integer(interface, "mtu");
    /* What answers for a Linux host is the bridge in front of it, which has no address. */
    if (end->node->kind != KIND_LINUX)
        port->address = address_of(interface);

    port->access = (uint16_t)json_get_integer(interface, "access");
    port->trunk.count = 0;
    size_t i;
    const json_t *vlan;
    json_array_foreach (json_object_get(interface, "trunk"), i, vlan)
        VECTOR_PUSH(&port->trunk, (uint16_t)json_integer_value(vlan));
}

static void read_node(void *context, const struct topo_node *node, json_t *reply,
                      const char *failure)
{
    (void)failure;
    struct network *network = context;
    if (reply)
        network->presences[node->index] = PRESENCE_ANSWERS;
    else
        network->presences[node->index] =
            lab_node_running(network->lab, node) ? PRESENCE_SILENT : PRESENCE_STOPPED;
    VECTOR_FOREACH (end, &node->ends)
        plan_port(&network->ports[end_number(*end)], *end);

    size_t i;
    const json_t *interface;
    json_array_foreach (json_object_get(reply, "interfaces"), i, interface) {
        const char *name = json_get_text(interface, "name", "");
        const struct topo_end *end = topo_node_end(node, name);
        if (end)
            read_port(&network->ports[end_number(end)], end, interface);
        else if (strcmp(name, "lo") == 0 && json_get_flag(interface, "up"))
            network->loopbacks[node->index] = address_of(interface).address;
    }
}

static void command_if_unasked(void *context, const struct topo_node *node, struct text *command)
{
    const struct network *network = context;
    if (network->presences[node->index] == PRESENCE_UNASKED)
        text_append(command, "ifconfig show");
}

void network_survey(struct network *network)
{
    lab_survey(network->lab, &(struct survey){.command_for = command_if_unasked,
                                              .answer = read_node,
                                              .context = network,
                                              .timeout = network->patience});
}

enum presence network_presence(struct network *network, const struct topo_node *node)
{
    if (network->presences[node->index] == PRESENCE_UNASKED) {
        struct error error;
        json_t *reply = lab_ask(network->lab, node, "ifconfig show", network->patience, &error);
        read_node(network, node, reply, NULL);
        json_decref(reply);
    }
    return network->presences[node->index];
}

const struct port *network_port(struct network *network, const struct topo_end *end)
{
    network_presence(network, end->node);
    return &network->ports[end_number(end)];
}

bool network_link_works(struct network *network, const struct topo_link *link)
{
    const struct port *a = network_port(network, &link->ends[0]);
    const struct port *b = network_port(network, &link->ends[1]);
    return a->running && b->running && !a->loses_all && !b->loses_all;
}

static const struct topo_end *find_end(struct network *network, ip4_t address, bool as_planned)
{
    VECTOR_FOREACH (link, &network->topology->links)
        for (const struct topo_end *end = (*link)->ends; end < (*link)->ends + 2; end++)
            if ((!as_planned || end->address.address == address) &&
                network_port(network, end)->address.address == address)
                return end;
    return NULL;
}

const struct topo_end *network_end_with(struct network *network, ip4_t address)
{
    /* Nearly always an address is where it was planned, and then one node alone is asked. */
    const struct topo_end *end = find_end(network, address, true);
    if (end)
        return end;
    network_survey(network);
    return find_end(network, address, false);
}

static const struct topo_node *find_loopback(struct network *network, ip4_t address,
                                             bool as_planned)
{
    VECTOR_FOREACH (node, &network->topology->nodes)
        if ((as_planned ? (*node)->loopback : network->loopbacks[(*node)->index]) == address)
            return *node;
    return NULL;
}

const struct topo_node *network_owner(struct network *network, ip4_t address)
{
    if (!address)
        return NULL;
    const struct topo_node *planned = find_loopback(network, address, true);
    if (planned)
        return planned;
    const struct topo_end *end = network_end_with(network, address);
    /* Without an end, every node has been asked by now. */
    return end ? end->node : find_loopback(network, address, false);
}

const char *presence_phrase(enum presence presence)
{
    return presence == PRESENCE_STOPPED ? "is not running" : "does not answer";
}
