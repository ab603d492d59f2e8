#include "packetcore/gnet/addresses.h"

#include "packetcore/gnet/directory.h"

const char *const address_state_names[] = {"preferred", "deprecated", "tentative", "duplicate"};

struct word iface_address_word(const struct iface_address *own)
{
    return own->has_subnet ? prefix_word(own->prefix) : address_word(own->prefix.address);
}

struct word iface_address_describe(const struct iface_address *own)
{
    if (own->state == ADDRESS_PREFERRED)
        return iface_address_word(own);
    return word_printf("%s(%s)", iface_address_word(own).text, address_state_names[own->state]);
}

const struct iface_address *address_list_find(struct address_list list, struct address address)
{
    ADDRESS_LIST_FOREACH (own, &list)
        if (address_equal(own->prefix.address, address))
            return own;
    return NULL;
}

const struct iface_address *address_list_primary(struct address_list list, enum family family)
{
    ADDRESS_LIST_FOREACH (own, &list)
        if (own->prefix.address.family == family)
            return own;
    return NULL;
}

const struct iface_address *iface_primary(const struct iface *iface, enum family family)
{
    return address_list_primary(iface->config.addresses, family);
}

const struct iface_address *iface_next_address(const struct iface *iface,
                                               const struct iface_address *previous)
{
    struct address_list all = iface->config.addresses;
    struct address_list rest = {previous + 1, all.count - (size_t)(previous + 1 - all.items)};
    return address_list_primary(rest, previous->prefix.address.family);
}

const struct iface_address *iface_subnet_of(const struct iface *iface, struct address neighbour)
{
    const struct iface_address *best = NULL;
    ADDRESS_LIST_FOREACH (own, &iface->config.addresses)
        if (own->has_subnet && prefix_contains(own->prefix, neighbour) &&
            (!best || own->prefix.length > best->prefix.length))
            best = own;
    return best;
}

const struct iface_address *iface_source_for(const struct iface *iface, struct address neighbour)
{
    const struct iface_address *own = iface_subnet_of(iface, neighbour);
    return own ? own : iface_primary(iface, neighbour.family);
}

bool iface_has_address(const struct iface *iface, struct address address)
{
    return address_list_find(iface->config.addresses, address) != NULL;
}

struct iface *gnet_owner_of(const struct node *node, struct address address)
{
    struct iface_span owners = gnet_possible_owners(node, address);
    for (struct iface *iface; (iface = iface_span_next(&owners));)
        if (iface_has_address(iface, address))
            return iface;
    return NULL;
}

bool iface_has_broadcast(const struct iface *iface, ip4_t address)
{
    IFACE_FOREACH_ADDRESS (own, iface, FAMILY_IP4)
        if (prefix4_broadcast_is(prefix_to_ip4(own->prefix), address))
            return true;
    return false;
}

bool iface_is_first_in_subnet(const struct iface *iface, const struct iface_address *own)
{
    struct prefix subnet = prefix_network(own->prefix);
    for (const struct iface_address *other = iface->config.addresses.items; other < own; other++)
        if (prefix_equal(prefix_network(other->prefix), subnet))
            return false;
    return true;
}

bool iface_connected_prefix(const struct iface *iface, const struct iface_address *own,
                            struct prefix *prefix)
{
    *prefix = prefix_network(own->prefix);
    /* SLAAC does not say that the rest of an address's subnet is on the link (RFC 5942). */
    if (iface_address_is_automatic(own) || address_is_link_local(own->prefix.address))
        return false;
    return (own->has_subnet || iface_is_loopback(iface)) && iface_is_first_in_subnet(iface, own);
}

struct address iface_link_local(const struct iface *iface)
{
    IFACE_FOREACH_ADDRESS (own, iface, FAMILY_IP6)
        if (address_is_link_local(own->prefix.address) && iface_address_is_usable(own))
            return own->prefix.address;
    return ADDRESS_NONE;
}

struct prefix4 iface_prefix4(const struct iface *iface)
{
    const struct iface_address *own = iface_primary(iface, FAMILY_IP4);
    return own ? prefix_to_ip4(own->prefix) : (struct prefix4){0, 32};
}

ip4_t iface_ip4(const struct iface *iface)
{
    return iface_prefix4(iface).address;
}

ip4_t gnet_source_ip4(const struct node *node, const struct iface *iface, ip4_t neighbour)
{
    const struct iface_address *own =
        iface ? iface_source_for(iface, address_from_ip4(neighbour)) : NULL;
    return own ? address_to_ip4(own->prefix.address) : gnet_router_id(node);
}

/* The first IPv4 address outside 127.0.0.0/8, which means nothing to other nodes. */
static ip4_t first_routable_ip4(const struct iface *iface)
{
    IFACE_FOREACH_ADDRESS (own, iface, FAMILY_IP4)
        if (!ip4_is_loopback(address_to_ip4(own->prefix.address)))
            return address_to_ip4(own->prefix.address);
    return 0;
}

ip4_t gnet_router_id(const struct node *node)
{
    ip4_t first = 0;
    GNET_FOREACH (iface, node) {
        ip4_t address = first_routable_ip4(iface);
        if (address && iface_is_loopback(iface))
            return address;
        if (!first)
            first = address;
    }
    return first;
}

ip4_t gnet_highest_ip4(const struct node *node)
{
    ip4_t of_loopback = 0, of_any = 0;
    GNET_FOREACH (iface, node) {
        IFACE_FOREACH_ADDRESS (own, iface, FAMILY_IP4) {
            ip4_t address = address_to_ip4(own->prefix.address);
            if (ip4_is_loopback(address))
                continue;
            of_any = MAX(of_any, address);
            if (iface_is_loopback(iface))
                of_loopback = MAX(of_loopback, address);
        }
    }
    return of_loopback ? of_loopback : of_any;
}

bool iface_lost_address(const struct iface_change *change)
{
    ADDRESS_LIST_FOREACH (old, &change->before->addresses) {
        if (old->prefix.address.family != FAMILY_IP4)
            continue;
        const struct iface_address *kept =
            address_list_find(change->iface->config.addresses, old->prefix.address);
        if (!kept || kept->prefix.length != old->prefix.length ||
            kept->has_subnet != old->has_subnet)
            return true;
    }
    return false;
}
