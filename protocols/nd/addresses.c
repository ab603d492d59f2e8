/*
 * The life of an address (RFC 4862). It is tentative until duplicate detection has passed, then
 * preferred, and one from SLAAC is deprecated for a while before it ends. The interface's own list
 * gets each change, so the rest of the node sees addresses in one place.
 */
#include "protocols/nd/state.h"

struct nd_address *nd_find_address(const struct nd_link *link, struct address address)
{
    VECTOR_FOREACH (each, &link->addresses)
        if (address_equal(each->own.prefix.address, address))
            return each;
    return NULL;
}

struct nd_address *nd_add_address(struct nd_link *link, struct iface_address own)
{
    struct nd_address *address = nd_find_address(link, own.prefix.address);
    if (!address) {
        VECTOR_PUSH(&link->addresses, (struct nd_address){0});
        address = &link->addresses.items[link->addresses.count - 1];
    }
    *address = (struct nd_address){own, .preferred_until = NEVER, .valid_until = NEVER};
    return address;
}

static bool is_same(const struct iface_address *a, const struct iface_address *b)
{
    return prefix_equal(a->prefix, b->prefix) && a->has_subnet == b->has_subnet &&
           a->learned == b->learned && a->state == b->state;
}

/* A link-local address that the user gave takes the place of the one from the MAC. */
static bool needs_link_local(const struct nd_link *link)
{
    IFACE_FOREACH_ADDRESS (own, link->iface, FAMILY_IP6)
        if (!own->learned && address_is_link_local(own->prefix.address))
            return false;
    return link->runs;
}

static bool stays(const struct nd_link *link, const struct nd_address *address)
{
    const struct iface *iface = link->iface;
    if (!address->own.learned) {
        const struct iface_address *own =
            address_list_find(iface->config.addresses, address->own.prefix.address);
        return own && is_same(own, &address->own);
    }
    if (!mac_equal(link->mac, iface->config.mac))
        return false;
    if (address_is_link_local(address->own.prefix.address))
        return needs_link_local(link);
    return nd_takes_advertisements(link) && iface->config.up &&
           address->valid_until > node_now(iface->node);
}

/* The node may be on another link now. An address that had passed stays in use meanwhile. */
static void probe_again(struct nd_address *address)
{
    address->probes = 0;
    address->probe_at = 0;
    if (address->own.state == ADDRESS_DUPLICATE)
        address->own.state = ADDRESS_TENTATIVE;
}

static void announce_mac(struct nd_link *link)
{
    core_lock(link->nd->core);
    VECTOR_FOREACH (address, &link->addresses)
        if (link->iface->running && iface_address_is_usable(&address->own))
            nd_announce(link->nd, link->iface, address->own.prefix.address);
    core_unlock(link->nd->core);
}

void nd_update_addresses(struct nd_link *link)
{
    const struct iface *iface = link->iface;
    for (size_t i = link->addresses.count; i-- > 0;)
        if (!stays(link, &link->addresses.items[i]))
            VECTOR_REMOVE(&link->addresses, i);
    if (!mac_equal(link->mac, iface->config.mac))
        announce_mac(link);
    link->mac = iface->config.mac;

    IFACE_FOREACH_ADDRESS (own, iface, FAMILY_IP6) {
        const struct nd_address *known = nd_find_address(link, own->prefix.address);
        if (!own->learned && (!known || known->own.learned))
            nd_add_address(link, *own);
    }
    struct prefix local = {ip6_address_from_mac(IP6_LINK_LOCAL, link->mac), IP6_SUBNET_LENGTH};
    if (needs_link_local(link) && !nd_find_address(link, local.address))
        nd_add_address(link, (struct iface_address){local, .has_subnet = true, .learned = true,
                                                    .state = ADDRESS_TENTATIVE});
    if (link->starts_anew)
        VECTOR_FOREACH (address, &link->addresses)
            probe_again(address);
}

/* RFC 4862, 5.4. The address has passed when the last probe has had its time to be answered. */
static void detect_duplicate(struct nd_link *link, struct nd_address *address, nanos_t now)
{
    struct nd *nd = link->nd;
    if (address->is_contested) {
        address->is_contested = false;
        address->own.state = ADDRESS_DUPLICATE;
        address->probe_at = NEVER;
    } else if (address->probe_at > now || (nd->probe_count && !link->iface->running)) {
        return;
    } else if (address->probes < nd->probe_count) {
        core_lock(nd->core);
        nd_probe(nd, link->iface, address->own.prefix.address);
        core_unlock(nd->core);
        address->probes++;
        address->probe_at =
            now + (link->timers.retry ? link->timers.retry : NEIGHBOUR_RETRY_INTERVAL);
    } else {
        address->own.state = ADDRESS_PREFERRED;
        address->probe_at = NEVER;
    }
}

/* The configured addresses keep their order, and the automatic ones follow. */
static void publish(struct nd_link *link)
{
    struct iface_config config = link->iface->config;
    VECTOR(struct iface_address) list = {0};
    ADDRESS_LIST_FOREACH (own, &config.addresses) {
        const struct nd_address *known = nd_find_address(link, own->prefix.address);
        if (!iface_address_is_automatic(own))
            VECTOR_PUSH(&list, known ? known->own : *own);
    }
    VECTOR_FOREACH (address, &link->addresses)
        if (iface_address_is_automatic(&address->own))
            VECTOR_PUSH(&list, address->own);

    bool differs = list.count != config.addresses.count;
    for (size_t i = 0; !differs && i < list.count; i++)
        differs = !is_same(&list.items[i], &config.addresses.items[i]);
    config.addresses = (struct address_list){list.items, list.count};
    if (differs && gnet_configure(link->iface, &config, NULL))
        link->nd->changes++;
    free(list.items);
}

nanos_t nd_review_addresses(struct nd_link *link)
{
    nanos_t now = node_now(link->nd->node), next = NEVER;
    VECTOR_FOREACH (address, &link->addresses) {
        detect_duplicate(link, address, now);
        bool is_preferred = address->preferred_until > now;
        if (iface_address_is_usable(&address->own))
            address->own.state = is_preferred ? ADDRESS_PREFERRED : ADDRESS_DEPRECATED;
        next = MIN(next, is_preferred ? address->preferred_until : NEVER);
        next = MIN(next, link->iface->running ? address->probe_at : NEVER);
        next = MIN(next, address->valid_until);
    }
    publish(link);
    return next;
}

/* Once an address has passed, a claim to it is only reported (RFC 4862, 5.4.4). */
void nd_address_contested(struct nd_link *link, struct address address, struct mac mac)
{
    struct node *node = link->nd->node;
    struct nd_address *own = nd_find_address(link, address);
    if (!own || own->own.state == ADDRESS_DUPLICATE)
        return;
    own->is_contested = own->probe_at != NEVER;
    if (log_limit_allows(&link->nd->warnings, node_now(node)))
        log_warning(&node->log,
                    "duplicate address %s: %s on %s uses it too%s; give one of the two another",
                    ADDRESS_TEXT(address), MAC_TEXT(mac), link->iface->name,
                    own->is_contested ? ", so this node does not" : "");
}
