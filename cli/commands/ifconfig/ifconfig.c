/* `ifconfig`: makes, changes and shows a node's interfaces. */
#include "cli/commands/ifconfig/ifconfig.h"

#include "cli/commands/modules.h"
#include "cli/control/session.h"
#include "packetcore/queueing/queue.h"
#include "vpl/draft.h"

enum { VNI_MAX = 0xffffff };

/* High, so that a default route from `route add` wins. */
enum { GATEWAY_METRIC = 1000 };

struct ifconfig {
    struct node *node;
    uint32_t mtu; /* of the interfaces that are added from now on */
};

static void *create(struct node *node)
{
    struct ifconfig *ifconfig = NEW(struct ifconfig);
    *ifconfig = (struct ifconfig){node, gnet_default_config(node, "eth0").mtu};
    return ifconfig;
}

static struct iface_config fresh_config(const struct ifconfig *ifconfig, const char *name,
                                        const struct iface *parent)
{
    struct iface_config config = gnet_default_config(ifconfig->node, name);
    config.mtu = parent ? parent->config.mtu : ifconfig->mtu;
    if (parent)
        config.mac = parent->config.mac;
    return config;
}

/* GINI's -gateway. Its configurations load whatever it says, so a bad one is only a warning. */
static void add_default_route(struct node *node, const char *name, ip4_t gateway)
{
    struct error error;
    char *line =
        xasprintf("route add -gw %s -dev %s -metric %d", IP4_TEXT(gateway), name, GATEWAY_METRIC);
    if (!session_run_once(node, line, &error))
        log_warning(&node->log, "%s gets no default route from -gateway: %s", name, error.text);
    free(line);
}

static bool add_on_wire(struct call *call, const char *name, const struct wire_request *wire,
                        const struct iface_config *config)
{
    if (wire->parent)
        return gnet_add_vlan(wire->parent, wire->vlan, config, &call->error) != NULL;
    if (call->node->host)
        return call->node->host->add_iface(call->node, name, &wire->config, config, &call->error) !=
               NULL;
    struct vpl_config used = call->node->draft ? vpl_draft_of(&wire->config) : wire->config;
    return gnet_add(call->node, name, &used, config, &call->error) != NULL;
}

static bool run_add(struct call *call)
{
    const char *name = call_text(call, "NAME", "");
    const struct value *gateway = call_value(call, "GATEWAY");
    struct wire_request wire;
    bool has_wire = ifconfig_read_wire(call, name, &wire);
    struct iface_config config = fresh_config(call->context, name, wire.parent);
    address_vector_t addresses = {0};
    ifconfig_read_primary(call, &config, &addresses);
    bool added =
        has_wire && ifconfig_read_options(call, &config) && add_on_wire(call, name, &wire, &config);
    if (added && gateway && wire.config.kind != VPL_SLIRP)
        add_default_route(call->node, name, gateway->prefix.address);
    free(wire.path);
    free(addresses.items);
    return added;
}

static bool run_mod(struct call *call)
{
    struct iface *iface = call_iface(call, "IF");
    struct iface_config config = iface->config;
    if (strcmp(call->values.items[call->values.count - 1].name, "IF") == 0)
        return fail(&call->error, "say what to change; 'help ifconfig mod' lists the options");
    address_vector_t addresses = {0};
    ifconfig_read_primary(call, &config, &addresses);
    bool done =
        ifconfig_read_options(call, &config) && gnet_configure(iface, &config, &call->error);
    free(addresses.items);
    if (done && call_has(call, "-seed"))
        gnet_reseed(iface);
    return done;
}

static bool run_up_or_down(struct call *call)
{
    struct iface *iface = call_iface(call, "IF");
    struct iface_config config = iface->config;
    config.up = call_has(call, "up");
    return gnet_configure(iface, &config, &call->error);
}

static bool run_del(struct call *call)
{
    gnet_delete(call_iface(call, "IF"));
    return true;
}

static void list_subinterface(const struct iface *iface, struct config *out)
{
    config_add(out, "ifconfig add %s", iface->name);
    config_needs(out, "ifconfig add %s %s", iface->parent->name, vpl_options(iface->parent->wire));
}

static void list_config(void *state, struct config *out)
{
    const struct ifconfig *ifconfig = state;
    GNET_FOREACH (iface, ifconfig->node) {
        struct iface_config fresh = fresh_config(ifconfig, iface->name, iface->parent);
        if (iface->parent)
            list_subinterface(iface, out);
        else
            config_add(out, "ifconfig add %s%s%s", iface->name, iface->wire ? " " : "",
                       iface->wire ? vpl_options(iface->wire) : "");
        config_undo(out, "ifconfig del %s", iface->name);
        config_modifier(out, "ifconfig mod %s", iface->name);
        config_makes_interface(out, iface->name);
        ifconfig_list_options(&fresh, &iface->config, out);
        config_open_block(out);
        ifconfig_list_addresses(iface, out);
        if (!iface->config.up) {
            config_add(out, "ifconfig down %s", iface->name);
            config_undo(out, "ifconfig up %s", iface->name);
        }
        config_close_block(out);
    }
}

static const struct argument arguments[] = {
    {"NAME", ARG_WORD, "the new interface's name, such as eth0, or eth0.10 for VLAN 10 of eth0"},
    {"IF", ARG_INTERFACE, "an interface"},
    {"PATH", ARG_FILE, "the Unix socket at which the two ends meet"},
    {"DEVICE", ARG_WORD, "the kernel's TAP device, which is created if need be"},
    {"VNI", ARG_NUMBER, "the VXLAN network identifier", 0, VNI_MAX},
    {"PEER", ARG_IP, "the real address of the other end of a UDP or VXLAN wire"},
    {"DSTPORT", ARG_NUMBER, "its UDP port; 4789 for VXLAN if not given", 1, UINT16_MAX},
    {"SRCPORT", ARG_NUMBER, "this end's UDP port; 4789 for VXLAN if not given", 1, UINT16_MAX},
    {"DSTKEY", ARG_NUMBER, "what the keepalives of the other end must carry", 1, INT64_MAX},
    {"SRCKEY", ARG_NUMBER, "what this end's keepalives carry", 1, INT64_MAX},
    {"FORWARD", ARG_WORD, "tcp|udp:HOSTPORT:IP:PORT, a port of the host that leads into the lab"},
    {"GATEWAY", ARG_PREFIX,
     "with -slirp its own address, 10.0.2.2/24 if not given; otherwise adds a default route"},
    {"ADDRESS", ARG_ANY_PREFIX,
     "the primary address of its family, as IP or IP/LEN; /LEN adds the connected route, and "
     "0.0.0.0 means no address"},
    {"IP/LEN", ARG_ANY_PREFIX, "an address, and the length of its subnet"},
    {"MAC", ARG_MAC, "the hardware address; made from the node's name if not given"},
    {"MTU", ARG_NUMBER, "the largest IP packet, in bytes", MTU_MIN, MTU_MAX},
    {"METRIC", ARG_NUMBER, "the link's cost for routing protocols", 1, METRIC_MAX},
    {"VLAN", ARG_NUMBER, "makes it a switch port, untagged in this VLAN", 1, VLAN_MAX},
    {"VLANS", ARG_WORD, "makes it a switch port that carries these tagged, such as 10,20-29"},
    {"NATIVE", ARG_NUMBER, "the VLAN that a trunk carries untagged; 0 for none", 0, VLAN_MAX},
    {"RATE", ARG_RATE, "how fast it sends, such as 10mbit or 500pps; 0 for no limit"},
    {"DELAY", ARG_DURATION, "added to each packet that it sends", 0, IMPAIRMENT_DELAY_MAX},
    {"JITTER", ARG_DURATION, "how far that delay varies", 0, IMPAIRMENT_DELAY_MAX},
    {"LOSS", ARG_PERCENT, "the share of packets that it loses"},
    {"CORRUPT", ARG_PERCENT, "the share of packets that it damages"},
    {"LIMIT", ARG_NUMBER, "packets in its output queue; 0 for the default", 0, QUEUE_SIZE_MAX},
    {"QDISC", ARG_CHOICE, "that queue's discipline", .choices = discipline_names},
    {"SEED", ARG_NUMBER, "makes loss, jitter and damage repeatable; 0 for none", 0, INT64_MAX},
    {0},
};

#define WIRE_OPTIONS                                                                 \
    "[-ring PATH | -socket PATH | -tap DEVICE | -vxlan VNI | -slirp] [-dstip PEER] " \
    "[-dstport DSTPORT] [-srcport SRCPORT] [-keepalive] [-dstkey DSTKEY] "           \
    "[-srckey SRCKEY] [-hostloopback] [-forward FORWARD]... "                        \
    "[-gateway GATEWAY] [-gw GATEWAY]"
#define SHARED_OPTIONS                                                           \
    "[-addr ADDRESS] [-hwaddr MAC] [-mtu MTU] [-metric METRIC] [-cable in|out] " \
    "[-access VLAN | -trunk VLANS | -routed] [-native NATIVE] "                  \
    "[-rate RATE] [-delay DELAY] [-jitter JITTER] "                              \
    "[-loss LOSS] [-corrupt CORRUPT] [-limit LIMIT] [-qdisc QDISC] [-seed SEED]"

static const struct command commands[] = {
    {"ifconfig add NAME " WIRE_OPTIONS " " SHARED_OPTIONS,
     "Add an interface on a wire. -dstip, -dstport and -srcport together make a UDP wire, which "
     "with -keepalive at both ends has carrier only while they hear each other. A "
     "loopback, named lo or loN, has no wire, and tapN needs none since it is a TAP of that name. "
     "IF.VLAN is an 802.1Q subinterface, which shares the wire and the MAC of IF.",
     run_add, arguments},
    {"ifconfig mod IF " SHARED_OPTIONS,
     "Change an interface; what is not given stays. -cable out takes carrier from both ends, and "
     "-routed makes a switch port an ordinary interface again.",
     run_mod, arguments},
    {"ifconfig addr add IF IP/LEN",
     "Give an interface one more address. Its subnet gets a connected route.",
     ifconfig_run_addr_add, arguments},
    {"ifconfig addr del IF IP/LEN",
     "Take an address from an interface. If it was the primary one, the lowest of the others takes "
     "its place.",
     ifconfig_run_addr_del, arguments},
    {"ifconfig up|down IF",
     "Start or stop an interface. One that is down sends, receives and counts nothing.",
     run_up_or_down, arguments},
    {"ifconfig del IF", "Remove an interface with its subinterfaces, and close its wire.", run_del,
     arguments},
    {"ifconfig [show [brief] [IF]]", "List the interfaces.", ifconfig_run_show, arguments,
     ifconfig_render_brief},
    {"ifconfig show verbose [IF]", "Show all about each interface.", ifconfig_run_show, arguments,
     ifconfig_render_verbose},
    {0},
};

static int64_t get_mtu(void *context)
{
    return ((struct ifconfig *)context)->mtu;
}

static void set_mtu(void *context, int64_t value)
{
    ((struct ifconfig *)context)->mtu = (uint32_t)value;
}

static const struct setting settings[] = {
    {{"mtu", ARG_NUMBER, "the MTU of interfaces that are added without -mtu", MTU_MIN, MTU_MAX},
     get_mtu,
     set_mtu},
    {{0}},
};

const struct module ifconfig_module = {
    .title = "Interfaces",
    .create = create,
    .destroy = free,
    .commands = commands,
    .settings = settings,
    .list_config = list_config,
};
