/* The config lines that make one of our nodes do what the machine's kernel and FRR would. */
#include <stdio.h>

#include "base/net/ip6.h"
#include "grouter/modules.h"
#include "topologies/formats/kathara/machine.h"
#include "topologies/formats/trial.h"

struct builder {
    struct kathara *lab;
    struct machine *machine;
    struct trial *trial;
    struct frr_config *frr; /* NULL if the machine has none */
};

static PRINTF_LIKE(3) bool add(struct builder *builder, struct place place, const char *format, ...)
{
    struct text command = {0};
    struct error error;
    va_list arguments;
    va_start(arguments, format);
    text_vprintf(&command, format, arguments);
    va_end(arguments);
    struct topo_node *node = builder->machine->node;
    bool accepted = trial_accepts(builder->trial, command.bytes, &error);
    if (accepted)
        VECTOR_PUSH(&node->config, (struct config_line){text_take(&command), node->line});
    else
        kathara_warn(builder->lab, place, "skipped, as our nodes cannot do this: %s", error.text);
    text_free(&command);
    return accepted;
}

/* Its place among the devices of its kind, from 1. */
static unsigned rank(const struct builder *builder, const struct device *device)
{
    unsigned count = 1;
    for (struct device **other = builder->machine->network.devices.items; *other != device; other++)
        count += (*other)->kind == device->kind;
    return count;
}

/* Here the name of an interface tells its kind. */
static struct word name_of(const struct builder *builder, const struct device *device)
{
    if (device->kind == DEVICE_VLAN)
        return word_printf("%s.%u", device->parent->name, device->vlan);
    if (device->kind == DEVICE_DUMMY)
        return word_printf("lo%u", rank(builder, device));
    return word_printf("%s", device->name);
}

bool is_plain_switch(const struct machine *machine)
{
    const struct device *bridge = NULL;
    VECTOR_FOREACH (each, &machine->network.devices) {
        const struct device *device = *each;
        if (device->addresses.count || (device->kind == DEVICE_BRIDGE && bridge) ||
            (device->kind == DEVICE_WIRE && !device->master) || device->kind == DEVICE_VLAN)
            return false;
        bridge = device->kind == DEVICE_BRIDGE ? device : bridge;
    }
    return bridge && bridge->up && !bridge->filters_vlans && !machine->suite;
}

static void add_bridge(struct builder *builder, const struct device *bridge)
{
    if (!bridge->up)
        kathara_warn(
            builder->lab, bridge->place,
            "%s stays down, and forwards nothing; did you mean to add 'ip link set %s up'?",
            bridge->name, bridge->name);
    if (bridge->ageing == 0)
        add(builder, bridge->place, HUB_COMMAND);
    else if (bridge->ageing > 0)
        add(builder, bridge->place, "set mac-ageing %s",
            duration_word(bridge->ageing * 10 * MILLISECOND).text);
    if (bridge->stp)
        add(builder, bridge->place, "stp enable%s",
            bridge->priority < 0 ? "" : word_printf(" -priority %d", (int)bridge->priority).text);
}

/* Bridges without VLANs of their own are kept apart by a VLAN each. */
static void add_port(struct builder *builder, const struct device *port)
{
    struct text options = {0};
    if (!port->master->filters_vlans) {
        text_printf(&options, " -access %u", rank(builder, port->master));
    } else {
        /* A port that is given another PVID stays an untagged member of VLAN 1, to no purpose. */
        VECTOR_FOREACH (vlan, &port->vlans)
            if (!vlan->untagged)
                text_printf(&options, "%s%u", options.length ? "," : " -trunk ", vlan->id);
        if (port->vlan)
            text_printf(&options, " -%s %u", options.length ? "native" : "access", port->vlan);
    }
    if (options.length)
        add(builder, port->master->place, "ifconfig mod %s%s", name_of(builder, port).text,
            options.bytes);
    text_free(&options);
}

static void add_device(struct builder *builder, const struct device *device)
{
    struct word name = name_of(builder, device);
    if (device->kind == DEVICE_BRIDGE)
        add_bridge(builder, device);
    if (device->kind == DEVICE_BRIDGE || device->kind == DEVICE_FOREIGN) {
        VECTOR_FOREACH (own, &device->addresses)
            kathara_warn(builder->lab, own->place,
                         "skipped: only on a linux node can a bridge have an address");
        return;
    }
    if ((device->kind == DEVICE_VLAN || device->kind == DEVICE_DUMMY) &&
        !add(builder, device->place, "ifconfig add %s", name.text))
        return;
    if (strcmp(name.text, device->name) != 0)
        kathara_warn(builder->lab, device->place, "%s is called %s here", device->name, name.text);
    if (builder->frr)
        frr_add_interface(builder->frr, name.text);
    if (device->master && device->master->up && builder->machine->node->kind != KIND_SWITCH)
        add_port(builder, device);
    VECTOR_FOREACH (own, &device->addresses)
        if (!address_is_loopback(own->prefix.address) &&
            add(builder, own->place, "ifconfig addr add %s %s", name.text,
                PREFIX_TEXT(own->prefix)) &&
            builder->frr)
            frr_add_address(builder->frr, name.text, PREFIX_TEXT(own->prefix));
    if (!device->up)
        add(builder, device->place, "ifconfig down %s", name.text);
}

/* Linux takes its own address, as a gateway, to mean the link itself. */
static bool has_real_gateway(const struct kernel_hop *hop)
{
    VECTOR_FOREACH (own, &hop->device->addresses)
        if (address_equal(own->prefix.address, hop->gateway))
            return false;
    return hop->gateway.family;
}

static void add_route(struct builder *builder, const struct kernel_route *route)
{
    struct word metric =
        route->metric ? word_printf(" -metric %u", route->metric) : (struct word){0};
    if (route->type != TYPE_UNICAST)
        add(builder, route->place, "route add -net %s -blackhole%s -kernel",
            PREFIX_TEXT(route->prefix), metric.text);
    if (route->type > TYPE_BLACKHOLE || route->source.family)
        kathara_warn(builder->lab, route->place, "'%s' is not implemented; the route %s",
                     route->source.family ? "src" : route_type_names[route->type],
                     route->source.family ? "counts without it" : "drops packets in silence");
    for (const struct kernel_hop *hop = route->hops; hop < route->hops + route->hop_count; hop++) {
        bool has_gateway = has_real_gateway(hop), is_near = false;
        VECTOR_FOREACH (own, &hop->device->addresses)
            is_near |= prefix_contains(own->prefix, hop->gateway);
        add(builder, route->place, "route add -net %s%s%s -dev %s%s%s -kernel",
            PREFIX_TEXT(route->prefix), has_gateway ? " -gw " : "",
            has_gateway ? ADDRESS_TEXT(hop->gateway) : "", name_of(builder, hop->device).text,
            has_gateway && !is_near && !address_is_link_local(hop->gateway) ? " -onlink" : "",
            metric.text);
    }
}

static bool is_sysctl_of(const struct sysctl *sysctl, const char *device, const char *setting)
{
    return strcmp(sysctl->name, word_printf("net/ipv6/conf/%s/%s", device, setting).text) == 0;
}

/* The last value that an IPv6 setting was given for this device or for all; else `usual`. */
static int ip6_setting(const struct builder *builder, const struct device *device,
                       const char *setting, int usual)
{
    VECTOR_FOREACH (sysctl, &builder->machine->network.sysctls)
        if (is_sysctl_of(sysctl, device->name, setting) || is_sysctl_of(sysctl, "all", setting))
            usual = *sysctl->value - '0';
    return usual;
}

/* A machine of Kathara forwards, and so takes advertisements only with accept_ra=2. */
static void add_ip6(struct builder *builder, const struct device *device)
{
    const struct machine *machine = builder->machine;
    if ((device->kind != DEVICE_WIRE && device->kind != DEVICE_VLAN) || device->master ||
        machine->node->kind == KIND_SWITCH || machine->ipv6_is_off)
        return;
    int accept_ra = ip6_setting(builder, device, "accept_ra", 1);
    bool listens =
        accept_ra == 2 || (accept_ra == 1 && !ip6_setting(builder, device, "forwarding", 1));
    if (ip6_setting(builder, device, "disable_ipv6", !machine->ipv6_is_on && !listens))
        return;
    add(builder, device->place, "ipv6 %s %s", listens ? "autoconfig" : "enable",
        name_of(builder, device).text);
}

/* Whether our nodes always behave as this asks. */
static bool is_our_way(const struct sysctl *sysctl)
{
    const char *last = strrchr(sysctl->name, '/') + 1;
    if (strstr(sysctl->name, "ipv6/conf/") && strcmp(last, "accept_ra") == 0)
        return true; /* add_ip6 follows it */
    if (strcmp(sysctl->value, "0") == 0)
        return is_one_of(last, "rp_filter send_redirects accept_redirects proxy_arp disable_ipv6 "
                               "icmp_echo_ignore_all ");
    return is_one_of(last, "forwarding fib_multipath_hash_policy ");
}

static void add_sysctls(struct builder *builder)
{
    struct machine *machine = builder->machine;
    bool forwards = true;
    VECTOR_FOREACH (sysctl, &machine->network.sysctls) {
        bool on = strcmp(sysctl->value, "0") != 0;
        if (is_one_of(sysctl->name, "net/ipv4/ip_forward net/ipv4/conf/all/forwarding "))
            forwards = on;
        else if (strcmp(sysctl->name, "net/ipv4/ip_default_ttl") == 0)
            add(builder, sysctl->place, "set ttl %s", sysctl->value);
        else if (strcmp(sysctl->name, "net/ipv4/icmp_echo_ignore_broadcasts") == 0)
            add(builder, sysctl->place, "set broadcast-echo %s", on ? "off" : "on");
        else if (!is_our_way(sysctl))
            kathara_warn(builder->lab, sysctl->place, "skipped: only a linux node has %s",
                         sysctl->name);
    }
    if (machine->node->kind != KIND_SWITCH && forwards != (machine->node->kind == KIND_ROUTER))
        add(builder, (struct place){0}, "set forwarding %s", forwards ? "on" : "off");
}

static bool plan_ip6(struct topo_node *node, const char *interface, struct prefix prefix)
{
    struct topo_end *end = topo_node_end(node, interface);
    if (address_is_link_local(prefix.address) || !prefix.address.words[0])
        return false;
    if (end && !end->address6.length)
        end->address6 = prefix;
    else if (!strcmp(interface, "lo") && prefix.length == 128 && !node->loopback6.family &&
             node->kind == KIND_ROUTER)
        node->loopback6 = prefix.address;
    else
        return false;
    return true;
}

/* The first address of an interface belongs in the topology, where `ping NAME` and the view see it.
 */
static bool becomes_planned(struct topo_node *node, const char *command)
{
    char interface[16], text[64];
    struct prefix any;
    if (sscanf(command, "ifconfig addr add %15s %63s", interface, text) != 2 ||
        !prefix_parse(text, &any, NULL) || !any.length || address_is_unspecified(any.address))
        return false;
    if (any.address.family == FAMILY_IP6)
        return plan_ip6(node, interface, any);
    struct prefix4 prefix = prefix_to_ip4(any);
    struct topo_end *end = topo_node_end(node, interface);
    if (end && !end->address.address)
        end->address = prefix;
    else if (!strcmp(interface, "lo") && prefix.length == 32 && !node->loopback &&
             node->kind == KIND_ROUTER)
        node->loopback = prefix.address;
    else
        return false;
    return true;
}

static void plan_addresses(struct topo_node *node)
{
    size_t kept = 0;
    VECTOR_FOREACH (line, &node->config)
        if (becomes_planned(node, line->command))
            free(line->command);
        else
            node->config.items[kept++] = *line;
    node->config.count = kept;
}

void configure_own_node(struct kathara *lab, struct machine *machine)
{
    const struct kernel_network *network = &machine->network;
    const char *folder = routing_folder(lab, machine);
    const char *suite = machine->suite ? machine->suite : folder ? folder + strlen("etc/") : NULL;
    struct frr_config frr = {suite && *suite != 'f' ? DIALECT_QUAGGA : DIALECT_FRR,
                             routing_daemons(lab, machine), grouter_modules()};
    struct builder builder = {lab, machine, trial_new(machine->node), suite ? &frr : NULL};

    add_sysctls(&builder);
    VECTOR_FOREACH (device, &network->devices)
        add_device(&builder, *device);
    VECTOR_FOREACH (device, &network->devices)
        add_ip6(&builder, *device);
    VECTOR_FOREACH (advertisement, &machine->advertisements)
        add(&builder, advertisement->place, "%s", advertisement->text);
    VECTOR_FOREACH (route, &network->routes)
        add_route(&builder, route);
    VECTOR_FOREACH (neighbour, &network->neighbours)
        add(&builder, neighbour->place, "%s add -ip %s -mac %s -dev %s",
            neighbour->address.family == FAMILY_IP6 ? "nd" : "arp",
            ADDRESS_TEXT(neighbour->address), MAC_TEXT(neighbour->mac),
            name_of(&builder, neighbour->device).text);
    VECTOR_FOREACH (name, &machine->dhcp_devices)
        if (kernel_network_find(network, *name))
            add(&builder, (struct place){lab->lab_conf, machine->node->line}, "dhcp client %s",
                *name);
    trial_free(builder.trial);

    read_routing(lab, machine, &frr);
    frr_lines_take(&frr, machine->node, machine->suite != NULL, &lab->peerings, lab->problems);
    if (folder && !machine->suite)
        problems_note_word(lab->problems, "routing waits for 'systemctl start frr' on",
                           machine->node->name);
    plan_addresses(machine->node);
}
