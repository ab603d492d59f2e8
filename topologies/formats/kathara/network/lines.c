/* The `network` lines of a linux node, which are how a topology file holds its kernel's state. */
#include <string.h>

#include "topologies/formats/kathara/network/network.h"
#include "topologies/model/families.h"

static PRINTF_LIKE(2) void add_line(struct topo_node *node, const char *format, ...)
{
    struct text line = {0};
    va_list arguments;
    va_start(arguments, format);
    text_vprintf(&line, format, arguments);
    va_end(arguments);
    VECTOR_PUSH(&node->network, (struct config_line){text_take(&line)});
}

static void write_bridge(const struct device *bridge, struct topo_node *node)
{
    add_line(node, "ip link add %s type bridge%s%s%s%s", bridge->name,
             bridge->stp ? " stp_state 1" : "", bridge->filters_vlans ? " vlan_filtering 1" : "",
             bridge->ageing < 0 ? ""
                                : word_printf(" ageing_time %u", (unsigned)bridge->ageing).text,
             bridge->priority < 0 ? "" : word_printf(" priority %d", (int)bridge->priority).text);
}

static void write_device(const struct device *device, struct topo_node *node)
{
    if (device->kind == DEVICE_BRIDGE)
        write_bridge(device, node);
    else if (device->kind == DEVICE_DUMMY)
        add_line(node, "ip link add %s type dummy", device->name);
    else if (device->kind == DEVICE_VLAN)
        add_line(node, "ip link add link %s name %s type vlan id %u", device->parent->name,
                 device->name, device->vlan);
    else
        return;
    if (!mac_is_zero(device->mac))
        add_line(node, "ip link set dev %s address %s", device->name, MAC_TEXT(device->mac));
    if (device->settings.mtu)
        add_line(node, "ip link set dev %s mtu %u", device->name, device->settings.mtu);
}

static void write_state(const struct device *device, struct topo_node *node)
{
    const struct topo_end *end = topo_node_end(node, device->name);
    if (device->master)
        add_line(node, "ip link set dev %s master %s", device->name, device->master->name);
    if (device->master && device->master->filters_vlans && end) {
        add_line(node, "bridge vlan del dev %s vid %d", device->name, DEFAULT_VLAN);
        VECTOR_FOREACH (vlan, &device->vlans)
            add_line(node, "bridge vlan add dev %s vid %u%s%s", device->name, vlan->id,
                     vlan->id == device->vlan ? " pvid" : "", vlan->untagged ? " untagged" : "");
    }
    if (device->up != (end || device->kind == DEVICE_LOOPBACK))
        add_line(node, "ip link set dev %s %s", device->name, device->up ? "up" : "down");
    VECTOR_FOREACH (own, &device->addresses)
        if (!end || !prefix_equal(own->prefix, prefix_from_ip4(end->address)))
            add_line(node, "ip address add %s dev %s", PREFIX_TEXT(own->prefix), device->name);
}

static void write_route(const struct kernel_route *route, struct topo_node *node)
{
    struct text line = {0};
    text_printf(&line, "ip route replace %s%s%s", route->type ? route_type_names[route->type] : "",
                route->type ? " " : "", PREFIX_TEXT(route->prefix));
    if (route->metric)
        text_printf(&line, " metric %u", route->metric);
    if (route->source.family)
        text_printf(&line, " src %s", ADDRESS_TEXT(route->source));
    for (const struct kernel_hop *hop = route->hops; hop < route->hops + route->hop_count; hop++) {
        text_append(&line, route->hop_count > 1 ? " nexthop" : "");
        if (hop->gateway.family)
            text_printf(&line, " via %s", ADDRESS_TEXT(hop->gateway));
        text_printf(&line, " dev %s%s", hop->device->name, hop->onlink ? " onlink" : "");
    }
    VECTOR_PUSH(&node->network, (struct config_line){text_take(&line)});
}

void kernel_network_write(const struct kernel_network *network, struct topo_node *node)
{
    VECTOR_FOREACH (device, &network->devices)
        write_device(*device, node);
    VECTOR_FOREACH (sysctl, &network->sysctls)
        add_line(node, strchr(sysctl->value, ' ') ? "sysctl '%s=%s'" : "sysctl %s=%s", sysctl->name,
                 sysctl->value);
    VECTOR_FOREACH (device, &network->devices)
        if ((*device)->kind != DEVICE_FOREIGN)
            write_state(*device, node);
    VECTOR_FOREACH (route, &network->routes)
        write_route(route, node);
    VECTOR_FOREACH (neighbour, &network->neighbours)
        add_line(node, "ip neighbour add %s lladdr %s dev %s", ADDRESS_TEXT(neighbour->address),
                 MAC_TEXT(neighbour->mac), neighbour->device->name);
}

struct rereading {
    struct kernel_network *network;
    struct problems *problems;
    unsigned line;
};

static enum verdict reread(void *context, const struct shell_command *command)
{
    struct rereading *rereading = context;
    struct shell_command placed = *command;
    placed.line = rereading->line;
    enum verdict verdict =
        strcmp(command->words[0], "tc") == 0
            ? VERDICT_PROGRAM
            : kernel_network_read(rereading->network, &placed, rereading->problems);
    if (verdict == VERDICT_PROGRAM)
        problem(rereading->problems, placed.line,
                "this '%.40s' cannot be read as a network line; put it under 'start'",
                command->words[0]);
    return verdict;
}

void kernel_network_of(const struct topo_node *node, struct kernel_network *network,
                       struct problems *problems)
{
    kernel_network_init(network);
    VECTOR_FOREACH (end, &node->ends) {
        struct device *device = kernel_network_add(network, (*end)->interface, DEVICE_WIRE);
        if ((*end)->address.address && !(*end)->leased)
            VECTOR_PUSH(&device->addresses,
                        (struct device_address){prefix_from_ip4((*end)->address)});
        if ((*end)->address6.length)
            VECTOR_PUSH(&device->addresses, (struct device_address){(*end)->address6});
        if (*end == topo_node_end_near(node, node->gateway6))
            VECTOR_PUSH(&network->routes, (struct kernel_route){.prefix.address.family = FAMILY_IP6,
                                                                .hops = {{node->gateway6, device}},
                                                                .hop_count = 1});
    }
    VECTOR_FOREACH (line, &node->network)
        shell_read(&(struct shell_script){line->command, NULL, reread,
                                          &(struct rereading){network, problems, line->line},
                                          problems},
                   NULL);
}
