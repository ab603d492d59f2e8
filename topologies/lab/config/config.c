#include "topologies/lab/config/config.h"

#include <fcntl.h>
#include <unistd.h>

#include "base/system/files.h"
#include "base/text/textfile.h"
#include "base/text/words.h"
#include "topologies/lab/backend.h"
#include "topologies/model/areas.h"
#include "topologies/model/resolve/resolve.h"
#include "topologies/model/systems.h"

void config_setting(const struct link_settings *settings, enum setting_key key, struct text *out)
{
    text_printf(out, " -%s %s", setting_names[key], link_setting_word(settings, key).text);
}

struct word config_tap_name(const struct topo_end *end)
{
    return word_printf("tap%u", topo_end_port(end));
}

static void write_path_option(struct text *out, const char *option, char *path)
{
    text_printf(out, " %s ", option);
    words_append_quoted(out, path);
    free(path);
}

static void write_switch_port(const struct topo_link *link, struct text *out)
{
    for (size_t i = 0; i < link->trunk.count; i++)
        text_printf(out, "%s%u", i ? "," : " -trunk ", link->trunk.items[i]);
    if (link->native)
        text_printf(out, " -native %u", link->native);
    if (link->trunk.count == 0)
        text_printf(out, " -access %u", access_vlan(link));
}

/* A linux node bridges each wire to its kernel's device, in a VLAN that only the two share. */
static void write_tap(const struct topo_end *end, struct text *out)
{
    text_printf(out, "ifconfig add %s -tap %s -access %u", config_tap_name(end).text,
                end->interface, topo_end_port(end) + 1);
    if (end->settings.mtu)
        config_setting(&end->settings, SETTING_MTU, out);
    text_append(out, end->link->down ? " -cable out\n" : "\n");
}

static void write_address(const struct topo_end *end, struct text *out)
{
    if (end->address.address && !end->leased)
        text_printf(out, " -addr %s", PREFIX4_TEXT(end->address));
}

/* The native VLAN has no subinterface: its address goes on the trunk's own. */
static void write_subinterface(const struct topo_end *end, struct text *out)
{
    bool is_native = end->link->vlan == end->link->native;
    text_printf(out, "ifconfig %s %s", is_native ? "mod" : "add", end->interface);
    write_address(end, out);
    config_setting(&topo_end_physical(end)->settings, SETTING_METRIC, out);
    text_append(out, "\n");
}

static void write_interface(const struct lab *lab, const struct topo_end *end, struct text *out)
{
    text_printf(out, "ifconfig add %s", end->interface);
    lab->backend->write_wire(lab, end, out);
    if (end->node->kind == KIND_SWITCH)
        write_switch_port(end->link, out);
    else if (end->node->kind == KIND_LINUX)
        text_printf(out, " -access %u", topo_end_port(end) + 1);
    else
        write_address(end, out);
    if (end->node->kind != KIND_LINUX)
        text_printf(out, " -hwaddr %s", MAC_TEXT(end->mac));

    for (enum setting_key key = 0; key < SETTINGS; key++)
        if (key == SETTING_METRIC || !link_setting_is_default(&end->settings, key))
            config_setting(&end->settings, key, out);
    text_append(out, end->link->down ? " -cable out\n" : "\n");
    if (end->node->kind == KIND_LINUX)
        write_tap(end, out);
}

void config_interfaces(const struct lab *lab, const struct topo_node *node, struct text *out)
{
    /* Before any port, so that no frame ever circles. */
    config_spanning_tree(lab->topology, node, out);
    if (node->loopback)
        text_printf(out, "ifconfig add lo -addr %s/32\n", IP4_TEXT(node->loopback));
    else if (lab->topology->manual_addresses && node->kind != KIND_SWITCH &&
             node->kind != KIND_LINUX)
        text_append(out, "ifconfig add lo\n");
    VECTOR_FOREACH (end, &node->ends)
        write_interface(lab, *end, out);
    VECTOR_FOREACH (end, &node->interfaces)
        if ((*end)->link->parent)
            write_subinterface(*end, out);
    config_ip6_addresses(lab->topology, node, out);
    config_edge_ports(node, out);
    config_dhcp_servers(node, out);
    if (node->kind == KIND_NAT)
        text_printf(out, "ifconfig add " UPLINK " -slirp -gateway %s -addr %s\n",
                    PREFIX4_TEXT(lab->topology->uplink),
                    PREFIX4_TEXT(topology_uplink_address(lab->topology)));
}

/* RIP has no kinds of circuit, so it gets no option but -passive. */
static const char *circuit_option(const struct topo_end *end, enum routing routing)
{
    if (!has_interior_neighbours(end->link->segment))
        return " -passive";
    if (routing == ROUTING_RIP)
        return "";
    return topo_end_peer(end)->node->kind == KIND_SWITCH ? " -lan" : " -p2p";
}

static struct word area_option(uint32_t area)
{
    return area ? word_printf(" -area %s", area_id_word(area).text) : (struct word){0};
}

static void write_protocol(const struct topology *topology, const struct topo_node *node,
                           struct text *out)
{
    const char *protocol = routing_names[topology->routing];
    struct text timers = {0};
    for (size_t i = 0; i < TIMERS; i++)
        if (topology->timers[i])
            text_printf(&timers, " -%s %s", timer_names[i],
                        duration_word(topology->timers[i]).text);
    if (timers.length)
        text_printf(out, "%s timers%s\n", protocol, timers.bytes);
    text_free(&timers);

    text_printf(out, "%s enable%s\n", protocol,
                topology->routing == ROUTING_OSPF ? config_router_id_option(node).text : "");
    if (node->kind == KIND_NAT)
        text_printf(out, "%s %s\n", protocol,
                    topology->routing == ROUTING_OSPF ? "default-information originate"
                                                      : "default-route on");
    text_printf(out, "%s interface lo -passive%s\n", protocol, area_option(node->area).text);
    VECTOR_FOREACH (end, &node->interfaces)
        text_printf(out, "%s interface %s%s%s\n", protocol, (*end)->interface,
                    circuit_option(*end, topology->routing), area_option(end_area(*end)).text);
}

static void write_default_route(ip4_t gateway, const char *interface, struct text *out)
{
    text_printf(out, "route add -net 0.0.0.0/0 -gw %s -dev %s\n", IP4_TEXT(gateway), interface);
}

void config_routing(const struct topology *topology, const struct topo_node *node, struct text *out)
{
    config_dhcp_clients(node, out);
    if (node->kind == KIND_HOST)
        text_append(out, "set forwarding off\n");
    if (node->kind == KIND_HOST && node->gateway)
        write_default_route(node->gateway, topo_node_end_towards(node, node->gateway)->interface,
                            out);
    if (node->kind == KIND_NAT)
        write_default_route(topology->uplink.address, UPLINK, out);
    config_ip6_routing(topology, node, out);

    if (!topo_node_is_router(node) || node->own_routing)
        return;
    enum routing interior = runs_interior_routing(node) ? topology->routing : ROUTING_NONE;
    if (interior == ROUTING_STATIC)
        config_static_routes(topology, node, FAMILY_IP4, out);
    else if (interior != ROUTING_NONE)
        write_protocol(topology, node, out);
    config_bgp(node, out);
}

void config_confinement(const struct lab *lab, bool restoring, struct text *out)
{
    if (lab->trusted) {
        text_append(out, "# started with --trust");
    } else {
        text_append(out, "confine");
        write_path_option(out, "-lab", path_join(lab->folder, CONFINED_FOLDER));
        if (lab->topology_folder)
            write_path_option(out, "-topology", xstrdup(lab->topology_folder));
        write_path_option(out, "-except", path_join(lab->folder, ".."));
        text_append(out, restoring ? " -restore" : "");
    }
    text_append(out, "\n");
}

void config_user(const struct lab *lab, const struct topo_node *node, struct text *out)
{
    config_confinement(lab, false, out);
    VECTOR_FOREACH (line, &node->config)
        text_printf(out, "%s\n", line->command);
}

unsigned config_user_origin(const struct topo_node *node, size_t line)
{
    return line >= 2 && line - 2 < node->config.count ? node->config.items[line - 2].line
                                                      : node->line;
}

bool config_read(const struct lab *lab, const struct topo_node *node, const char *suffix,
                 struct text *out)
{
    char *path = lab_node_path(lab, node, suffix);
    bool found = file_read(path, KEPT_CONFIG_MAX, out, NULL);
    free(path);
    return found;
}

/* No fsync: a lab may have thousands of these, and its nodes do not outlive a crash either. */
bool config_write(const struct lab *lab, const struct topo_node *node, const char *suffix,
                  struct text *text, struct error *error)
{
    char *path = lab_node_path(lab, node, suffix);
    int fd = open(path, O_WRONLY | O_CREAT | O_TRUNC | O_CLOEXEC, 0600);
    bool written = (fd >= 0 && write_all(fd, text_string(text), text->length)) ||
                   fail_errno(error, "cannot write %s", path);
    if (fd >= 0)
        close(fd);
    free(path);
    text_free(text);
    return written;
}
