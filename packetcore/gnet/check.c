#include "packetcore/gnet/check.h"

#include <ctype.h>
#include <strings.h>

#include "packetcore/gnet/directory.h"

bool gnet_check_name(const struct node *node, const char *name, struct error *error)
{
    size_t length = 0;
    while (isalnum((unsigned char)name[length]) || (name[length] && strchr("-_.", name[length])))
        length++;
    if (!isalpha((unsigned char)name[0]) || name[length] || length > IFACE_NAME_MAX)
        return fail(error,
                    "'%s' cannot name an interface; use a letter and then up to %d letters, digits "
                    "or -_. characters, as in eth0",
                    name, IFACE_NAME_MAX - 1);
    if (strcasecmp(name, "all") == 0)
        return fail(error, "'all' stands for every interface; choose another name");
    if (gnet_find(node, name))
        return fail(error, "interface %s exists already; change it with ifconfig mod", name);
    return true;
}

static bool check_ip4(struct prefix4 own, bool loopback, struct error *error)
{
    unsigned first_byte = own.address >> 24;
    if (ip4_is_multicast(own.address))
        return fail(error, "%s is a multicast group, not an address for an interface",
                    IP4_TEXT(own.address));
    if (first_byte == 0 || first_byte >= 240)
        return fail(error, "%s is reserved; try a private address such as 10.0.0.1",
                    IP4_TEXT(own.address));
    if (ip4_is_loopback(own.address) && !loopback)
        return fail(error, "%s may not appear on a wire; try a private address such as 10.0.0.1",
                    IP4_TEXT(own.address));
    if (own.length == 0 || own.length > 32)
        return fail(error, "a subnet's length is from 1 to 32, not %u", own.length);

    /* RFC 3021: a /31 has neither. */
    ip4_t network = prefix4_network(own).address;
    if (own.length <= 30 && (own.address == network || own.address == prefix4_last(own)))
        return fail(error, "%s is the %s address of %s; try %s", IP4_TEXT(own.address),
                    own.address == network ? "network" : "broadcast",
                    PREFIX4_TEXT(prefix4_network(own)), IP4_TEXT(network + 1));
    return true;
}

static bool check_ip6(struct prefix own, bool loopback, struct error *error)
{
    struct word address = address_word(own.address);
    if (address_is_multicast(own.address))
        return fail(error, "%s is a multicast group, not an address for an interface",
                    address.text);
    if (address_is_loopback(own.address) ? !loopback : own.address.words[0] >> 24 == 0)
        return fail(error, "%s is reserved; try an address such as 2001:db8::1", address.text);
    return own.length || fail(error, "a subnet's length is from 1 to 128, not 0");
}

bool gnet_check_room_for_ip6(struct address_list addresses, uint32_t mtu, struct error *error)
{
    ADDRESS_LIST_FOREACH (own, &addresses)
        if (mtu < IP6_MTU_MIN && own->prefix.address.family == FAMILY_IP6 && !own->learned)
            return fail(error, "the IPv6 address %s needs an MTU of %d at least, not %u",
                        ADDRESS_TEXT(own->prefix.address), IP6_MTU_MIN, mtu);
    return true;
}

static bool check_address(struct prefix own, bool loopback, struct error *error)
{
    return own.address.family == FAMILY_IP6 ? check_ip6(own, loopback, error)
                                            : check_ip4(prefix_to_ip4(own), loopback, error);
}

static bool is_subnet(struct prefix prefix)
{
    return prefix.length < family_bits(prefix.address.family);
}

static bool check_conflicts_with(const struct iface *other, struct prefix own, struct error *error)
{
    ADDRESS_LIST_FOREACH (each, &other->config.addresses) {
        struct prefix theirs = each->prefix;
        if (iface_address_is_automatic(each))
            continue;
        if (address_equal(theirs.address, own.address))
            return fail(error, "%s has the address %s already", other->name,
                        ADDRESS_TEXT(own.address));
        if (is_subnet(own) && is_subnet(theirs) &&
            (prefix_covers(own, theirs) || prefix_covers(theirs, own)))
            return fail(error, "%s overlaps %s on %s; give each interface a subnet of its own",
                        PREFIX_TEXT(own), PREFIX_TEXT(theirs), other->name);
    }
    return true;
}

/* The addresses of one interface may share a subnet; those of two only a link-local one. */
static bool check_conflicts(const struct node *node, const char *name, struct prefix own,
                            struct error *error)
{
    if (address_is_link_local(own.address))
        return true;
    struct iface_span others = gnet_possible_overlaps(node, own);
    for (const struct iface *other; (other = iface_span_next(&others));)
        if (strcmp(other->name, name) != 0 && !check_conflicts_with(other, own, error))
            return false;
    return true;
}

static bool is_fraction(double value)
{
    return value >= 0 && value <= 1;
}

static bool is_impaired(const struct impairment *link)
{
    return link->rate.per_second || link->delay || link->jitter || link->loss > 0 ||
           link->corrupt > 0 || link->limit || link->discipline;
}

static bool check_impairment(const struct impairment *link, bool loopback, struct error *error)
{
    if (link->delay < 0 || link->jitter < 0 ||
        MAX(link->delay, link->jitter) > IMPAIRMENT_DELAY_MAX)
        return fail(error, "delay and jitter are from 0 to %s",
                    duration_word(IMPAIRMENT_DELAY_MAX).text);
    if (!is_fraction(link->loss) || !is_fraction(link->corrupt))
        return fail(error, "loss and corruption are from 0%% to 100%%");
    if (link->limit > QUEUE_SIZE_MAX)
        return fail(error, "a queue holds at most %d packets", QUEUE_SIZE_MAX);
    if (link->discipline >= DISCIPLINE_COUNT)
        return fail(error, "no such queue discipline; qdisc show lists them");
    if (loopback && is_impaired(link))
        return fail(error, "a loopback interface has no link to impair");
    return true;
}

static bool check_port(const struct iface_config *config, bool loopback, struct error *error)
{
    const struct switchport *port = &config->port;
    if (port->mode == PORT_ROUTED)
        return true;
    if (loopback)
        return fail(error, "a loopback interface cannot be a switch port");
    ADDRESS_LIST_FOREACH (own, &config->addresses)
        if (!iface_address_is_automatic(own))
            return fail(error,
                        "a switch port cannot have the address %s; remove it, or use -routed",
                        ADDRESS_TEXT(own->prefix.address));
    if (port->mode == PORT_ACCESS && (port->access_vlan < 1 || port->access_vlan > VLAN_MAX))
        return fail(error, "a VLAN is from 1 to %d, not %u", VLAN_MAX, port->access_vlan);
    return true;
}

bool gnet_check_config(const struct node *node, const char *name, enum iface_kind kind,
                       const struct iface_config *config, struct error *error)
{
    bool loopback = kind == IFACE_LOOPBACK;
    if (config->mtu < MTU_MIN || config->mtu > MTU_MAX)
        return fail(error, "an MTU is from %d to %d, not %u", MTU_MIN, MTU_MAX, config->mtu);
    if (config->metric > METRIC_MAX)
        return fail(error, "a metric is at most %d, not %u", METRIC_MAX, config->metric);
    if (mac_is_group(config->mac))
        return fail(error, "%s is a group address; an interface's MAC has an even first byte",
                    MAC_TEXT(config->mac));
    if (!loopback && mac_is_zero(config->mac))
        return fail(error, "a MAC cannot be all zeros; try 02:00:00:00:00:01");
    ADDRESS_LIST_FOREACH (own, &config->addresses)
        if (!iface_address_is_automatic(own) && (!check_address(own->prefix, loopback, error) ||
                                                 !check_conflicts(node, name, own->prefix, error)))
            return false;
    return (loopback || gnet_check_room_for_ip6(config->addresses, config->mtu, error)) &&
           check_impairment(&config->impairment, loopback, error) &&
           check_port(config, loopback, error);
}

bool gnet_check_subinterface(const struct iface *parent, const struct iface_config *config,
                             struct error *error)
{
    if (parent->kind != IFACE_WIRE)
        return fail(error, "%s has no wire of its own, so it cannot have subinterfaces",
                    parent->name);
    if (parent->config.port.mode != PORT_ROUTED)
        return fail(error, "%s is a switch port; only a routed interface has subinterfaces",
                    parent->name);
    if (config->port.mode != PORT_ROUTED)
        return fail(error, "a subinterface cannot be a switch port");
    if (!mac_equal(config->mac, parent->config.mac))
        return fail(error, "a subinterface has the MAC of %s; change it there", parent->name);
    if (is_impaired(&config->impairment) || config->impairment.seed || config->unplugged)
        return fail(error, "a subinterface shares the link of %s; change it there", parent->name);
    if (config->mtu > parent->config.mtu)
        return fail(error, "a subinterface's MTU is at most that of %s, %u", parent->name,
                    parent->config.mtu);
    return true;
}
