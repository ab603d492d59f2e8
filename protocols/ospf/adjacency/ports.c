/* Which of the node's addresses run OSPF, in which area, and with what parameters. */
#include "packetcore/gnet/chosen.h"
#include "protocols/ospf/adjacency/adjacency.h"

enum { PRIORITY_DEFAULT = 1, TRANSMIT_DELAY_DEFAULT = 1 };

struct ospf_port *ospf_port_find(const struct ospf *ospf, const struct iface *iface)
{
    VECTOR_FOREACH (port, &ospf->ports)
        if (port->iface == iface)
            return port;
    return NULL;
}

struct ospf_port *ospf_port(struct ospf *ospf, struct iface *iface)
{
    struct ospf_port *known = ospf_port_find(ospf, iface);
    if (known)
        return known;
    struct ospf_port port = {iface};
    for (size_t i = 0; i < PORT_OPTIONS; i++)
        port.options[i] = UNSET;
    VECTOR_PUSH(&ospf->ports, port);
    return &ospf->ports.items[ospf->ports.count - 1];
}

void ospf_port_forget(struct ospf *ospf, const struct iface *iface)
{
    const struct ospf_port *port = ospf_port_find(ospf, iface);
    if (port)
        VECTOR_REMOVE(&ospf->ports, (size_t)(port - ospf->ports.items));
}

static int64_t option(const struct ospf_port *port, enum port_option which, int64_t fallback)
{
    return port && port->options[which] != UNSET ? port->options[which] : fallback;
}

/* The interface's own area, else that of the longest `network` statement; or UNSET. */
static int64_t area_of(const struct ospf *ospf, const struct ospf_port *port, ip4_t address)
{
    int64_t enabled = option(port, PORT_OPTION_ENABLED, UNSET);
    const struct ospf_network *best = NULL;
    VECTOR_FOREACH (network, &ospf->networks)
        if (prefix4_contains(network->prefix, address) &&
            (!best || network->prefix.length > best->prefix.length))
            best = network;
    int64_t fallback = best ? (int64_t)best->area : enabled == true ? BACKBONE : UNSET;
    return enabled == false ? UNSET : option(port, PORT_OPTION_AREA, fallback);
}

static uint16_t cost_of(const struct ospf *ospf, const struct ospf_port *port,
                        const struct iface *iface)
{
    int64_t usual = ospf_default_options.reference_bandwidth;
    int64_t scaled = (iface->config.metric * ospf->options.reference_bandwidth + usual / 2) / usual;
    int64_t fallback = iface_is_loopback(iface) ? 0 : MIN(MAX(scaled, 1), LINK_COST_MAX);
    return (uint16_t)option(port, PORT_OPTION_COST, fallback);
}

/* False if OSPF is not to run on this address. */
static bool parameters_of(struct ospf *ospf, const struct iface *iface,
                          const struct iface_address *own, struct interface_parameters *is)
{
    const struct ospf_port *port = ospf_port_find(ospf, iface);
    int64_t area = area_of(ospf, port, address_to_ip4(own->prefix.address));
    if (area == UNSET || iface->config.port.mode != PORT_ROUTED ||
        ip4_is_loopback(address_to_ip4(own->prefix.address)) ||
        !iface_is_first_in_subnet(iface, own))
        return false;

    const struct ospf_tuning *tuning = &ospf->tuning;
    int64_t hello = option(port, PORT_OPTION_HELLO, tuning->hello / SECOND);
    int64_t dead = ospf_dead_interval(tuning, hello * SECOND) / SECOND;
    *is = (struct interface_parameters){
        .area = ospf_area(ospf, (ip4_t)area),
        .p2p = option(port, PORT_OPTION_P2P, false),
        .passive = option(port, PORT_OPTION_PASSIVE, ospf->options.passive_default),
        .mtu_ignore = option(port, PORT_OPTION_MTU_IGNORE, false),
        .priority = (uint8_t)option(port, PORT_OPTION_PRIORITY, PRIORITY_DEFAULT),
        .cost = cost_of(ospf, port, iface),
        .hello = (uint16_t)hello,
        .retransmit = (uint16_t)option(port, PORT_OPTION_RETRANSMIT, tuning->retransmit / SECOND),
        .transmit_delay =
            (uint16_t)option(port, PORT_OPTION_TRANSMIT_DELAY, TRANSMIT_DELAY_DEFAULT),
        .dead = (uint32_t)option(port, PORT_OPTION_DEAD, dead),
    };
    is->options = ospf_area_options(is->area);
    return true;
}

static void follow_or_delete(struct ospf_interface *interface)
{
    const struct iface *iface = interface->iface;
    const struct iface_address *own =
        address_list_find(iface->config.addresses, address_from_ip4(interface->address.address));
    struct interface_parameters is;
    if (own && own->prefix.length == interface->address.length &&
        parameters_of(interface->ospf, iface, own, &is))
        ospf_interface_follow(interface, is);
    else
        ospf_interface_delete(interface);
}

static void add_if_new(struct ospf *ospf, struct iface *iface, const struct iface_address *own)
{
    struct prefix4 address = prefix_to_ip4(own->prefix);
    OSPF_FOREACH_INTERFACE (interface, ospf)
        if (interface->iface == iface && prefix4_equal(interface->address, address))
            return;
    struct interface_parameters is;
    if (parameters_of(ospf, iface, own, &is))
        ospf_interface_follow(ospf_interface_new(ospf, iface, address, is), is);
}

void ospf_interfaces_configure(struct ospf *ospf, struct iface *iface)
{
    for (struct ospf_interface *next, *each = TAILQ_FIRST(&ospf->interfaces); each; each = next) {
        next = TAILQ_NEXT(each, link);
        if (!iface || each->iface == iface)
            follow_or_delete(each);
    }
    GNET_FOREACH_CHOSEN (each, ospf->node, iface)
        IFACE_FOREACH_ADDRESS (own, each, FAMILY_IP4)
            add_if_new(ospf, each, own);
}

void ospf_interfaces_forget(struct ospf *ospf, const struct iface *iface)
{
    for (struct ospf_interface *next, *each = TAILQ_FIRST(&ospf->interfaces); each; each = next) {
        next = TAILQ_NEXT(each, link);
        if (!iface || each->iface == iface)
            ospf_interface_delete(each);
    }
}
