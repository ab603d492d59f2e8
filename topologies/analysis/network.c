#include "topologies/analysis/network.h"

#include "base/text/json.h"
#include "topologies/lab/leases.h"

struct network *network_open(const struct lab *lab, nanos_t patience)
{
    const struct topology *topology = lab->topology;
    lab_follow_leases(lab);
    struct network *network = NEW(struct network);
    *network = (struct network){
        .lab = lab,
        .topology = topology,
        .patience = patience,
        .nodes = xcalloc(topology->nodes.count, sizeof *network->nodes),
        .ports = xcalloc(topology->links.count * 2, sizeof(struct port *)),
    };
    return network;
}

void network_close(struct network *network)
{
    for (size_t i = 0; i < network->topology->nodes.count; i++) {
        VECTOR_FOREACH (port, &network->nodes[i].ports) {
            free((*port)->addresses.items);
            free((*port)->hidden.items);
            free((*port)->broadcast);
            json_decref((*port)->fault);
            free(*port);
        }
        free(network->nodes[i].ports.items);
    }
    free(network->ports);
    free(network->nodes);
    free(network);
}

static struct port *find_port(const struct network *network, const struct topo_node *node,
                              const char *name)
{
    VECTOR_FOREACH (port, &network->nodes[node->index].ports)
        if (strcmp((*port)->name.text, name) == 0)
            return *port;
    return NULL;
}

static struct port *add_port(struct network *network, const struct topo_node *node,
                             const char *name)
{
    struct port *port = NEW(struct port);
    port->node = node;
    port->name = word_printf("%s", name);
    VECTOR_PUSH(&network->nodes[node->index].ports, port);
    return port;
}

static void plan_port(struct network *network, const struct topo_end *end)
{
    struct port *port = add_port(network, end->node, end->interface);
    network->ports[end_number(end)] = port;
    port->end = end;
    port->metric = end->settings.metric;
    if (end->address.address)
        VECTOR_PUSH(&port->addresses, address_from_ip4(end->address.address));
    if (end->address6.length)
        VECTOR_PUSH(&port->addresses, end->address6.address);
}

static void read_addresses(struct port *port, const json_t *interface)
{
    port->addresses.count = 0;
    size_t i;
    const json_t *text;
    struct prefix prefix;
    json_array_foreach (json_object_get(interface, "addresses"), i, text)
        if (json_is_string(text) && prefix_parse(json_string_value(text), &prefix, NULL))
            VECTOR_PUSH(&port->addresses, prefix.address);
}

static void read_port(struct port *port, const json_t *interface)
{
    port->up = json_get_flag(interface, "up");
    port->running = port->up && json_get_flag(interface, "carrier");
    port->is_loopback = json_text_is(interface, "kind", "loopback");
    port->is_uplink = json_text_is(interface, "wire", "slirp");
    port->metric = (uint32_t)json_get_integer(interface, "metric");
    read_addresses(port, interface);
}

/* The bridge in front of a Linux host has its links, and the kernel has its addresses. */
static void read_kernel(struct network *network, const struct topo_node *node)
{
    json_t *reply = lab_ask(network->lab, node, "kernel show", network->patience, NULL);
    network->nodes[node->index].forwards = json_get_flag(reply, "forwarding");
    size_t i;
    const json_t *device;
    json_array_foreach (json_object_get(reply, "interfaces"), i, device) {
        const char *name = json_get_text(device, "name", "");
        struct port *port = find_port(network, node, name);
        if (!port) {
            port = add_port(network, node, name);
            read_port(port, device);
        }
        read_addresses(port, device);
        port->up &= json_get_flag(device, "up");
        port->running &= port->up;
    }
    json_decref(reply);
}

static void read_interfaces(void *context, const struct topo_node *node, json_t *reply,
                            const char *failure)
{
    (void)failure;
    struct network *network = context;
    struct node_state *state = &network->nodes[node->index];
    if (reply)
        state->presence = PRESENCE_ANSWERS;
    else
        state->presence = lab_node_running(network->lab, node) ? PRESENCE_SILENT : PRESENCE_STOPPED;
    VECTOR_FOREACH (end, &node->ends)
        plan_port(network, *end);

    size_t i;
    const json_t *interface;
    json_array_foreach (json_object_get(reply, "interfaces"), i, interface) {
        const char *name = json_get_text(interface, "name", "");
        struct port *port = find_port(network, node, name);
        read_port(port ? port : add_port(network, node, name), interface);
    }
    if (reply && node->kind == KIND_LINUX)
        read_kernel(network, node);
}

static void ask_interfaces(void *context, const struct topo_node *node, struct text *command)
{
    const struct network *network = context;
    if (network->nodes[node->index].presence == PRESENCE_UNASKED)
        text_append(command, "ifconfig show");
}

static void read_hidden(struct network *network, const struct topo_node *node, const json_t *rows)
{
    size_t i;
    const json_t *row;
    json_array_foreach (rows, i, row) {
        struct port *port = find_port(network, node, json_get_text(row, "interface", ""));
        struct prefix4 prefix;
        if (port && prefix4_parse(json_get_text(row, "prefix", ""), &prefix, NULL))
            VECTOR_PUSH(&port->hidden, prefix);
    }
}

static void read_examination(void *context, const struct topo_node *node, json_t *reply,
                             const char *failure)
{
    (void)failure;
    struct network *network = context;
    struct node_state *state = &network->nodes[node->index];
    state->examined = true;
    state->takes_transit = json_get_flag(reply, "transit");
    if (node->kind != KIND_LINUX)
        state->forwards = json_get_flag(reply, "forwarding");
    if (!reply)
        state->presence = PRESENCE_SILENT;
    read_hidden(network, node, json_object_get(reply, "hidden"));

    size_t i;
    json_t *row;
    json_array_foreach (json_object_get(reply, "interfaces"), i, row) {
        struct port *port = find_port(network, node, json_get_text(row, "name", ""));
        const char *broadcast = json_get_text(row, "broadcast", NULL);
        if (!port)
            continue;
        port->end = topo_node_end(node, json_get_text(row, "leaves_by", ""));
        if (!broadcast)
            port->fault = json_incref(row);
        else if (port->running)
            port->broadcast = xstrdup(broadcast);
    }
}

static bool awaits_examination(const struct node_state *state)
{
    return state->presence == PRESENCE_ANSWERS && !state->examined;
}

static void ask_examination(void *context, const struct topo_node *node, struct text *command)
{
    const struct network *network = context;
    if (awaits_examination(&network->nodes[node->index]))
        text_append(command, "explain node");
}

void network_survey(struct network *network)
{
    lab_survey(network->lab, &(struct survey){.command_for = ask_interfaces,
                                              .answer = read_interfaces,
                                              .context = network,
                                              .timeout = network->patience});
}

void network_examine_all(struct network *network)
{
    network_survey(network);
    lab_survey(network->lab, &(struct survey){.command_for = ask_examination,
                                              .answer = read_examination,
                                              .context = network,
                                              .timeout = network->patience});
}

enum presence network_presence(struct network *network, const struct topo_node *node)
{
    if (network->nodes[node->index].presence == PRESENCE_UNASKED) {
        json_t *reply = lab_ask(network->lab, node, "ifconfig show", network->patience, NULL);
        read_interfaces(network, node, reply, NULL);
        json_decref(reply);
    }
    return network->nodes[node->index].presence;
}

const struct node_state *network_examine(struct network *network, const struct topo_node *node)
{
    network_presence(network, node);
    if (awaits_examination(&network->nodes[node->index])) {
        json_t *reply = lab_ask(network->lab, node, "explain node", network->patience, NULL);
        read_examination(network, node, reply, NULL);
        json_decref(reply);
    }
    return &network->nodes[node->index];
}

struct port *network_port(struct network *network, const struct topo_end *end)
{
    network_presence(network, end->node);
    return network->ports[end_number(end)];
}

struct port *network_port_named(struct network *network, const struct topo_node *node,
                                const char *name)
{
    network_presence(network, node);
    return find_port(network, node, name);
}

bool network_link_works(struct network *network, const struct topo_link *link)
{
    network_examine(network, link->ends[0].node);
    network_examine(network, link->ends[1].node);
    return network_port(network, &link->ends[0])->broadcast &&
           network_port(network, &link->ends[1])->broadcast;
}

bool port_hides(const struct port *port, struct address address)
{
    if (!port->hidden.count || address.family != FAMILY_IP4)
        return false;
    VECTOR_FOREACH (own, &port->addresses)
        if (address_equal(*own, address))
            return false;
    VECTOR_FOREACH (prefix, &port->hidden)
        if (prefix4_contains(*prefix, address_to_ip4(address)))
            return true;
    return false;
}

const char *presence_phrase(enum presence presence)
{
    return presence == PRESENCE_STOPPED ? "is not running" : "does not answer";
}
