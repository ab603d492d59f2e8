/* How the RIB follows the interfaces: connected routes, and which addresses are on which link. */
#include "packetcore/gnet/directory.h"
#include "packetcore/gnet/events.h"
#include "protocols/routing/rib/private.h"

bool rib_is_on_link(const struct rib *rib, const struct iface *iface, struct address address)
{
    if (address_is_link_local(address) || iface_subnet_of(iface, address))
        return true;
    TABLE_FOREACH_COVER (candidates, &rib->table, host_prefix(address))
        VECTOR_FOREACH (entry, &candidates)
            if (paths_are_on_link(entry->paths, iface->index))
                return true;
    return false;
}

const struct iface *gateway_clash(const struct node *node, const struct nexthop *hop)
{
    struct address address = hop->gateway;
    /* Each link may have its own fe80::1. */
    if (address_is_link_local(address)) {
        const struct iface *link = core_iface(node->core, hop->iface);
        return link && iface_has_address(link, address) ? link : NULL;
    }
    return gnet_receiver_of(node, address);
}

/* The first interface to offer a subnet keeps it. */
static void offer_subnet(struct rib *rib, const struct iface *iface, struct prefix subnet)
{
    struct route route = {subnet, ROUTE_CONNECTED, .nexthop_count = 1,
                          .nexthops = {{.iface = iface->index}}};
    struct candidates candidates = table_find(&rib->table, subnet);
    const struct entry *old = rib_find_replaced(&candidates, &route);
    if (!old || old->epoch != rib->epochs[ROUTE_CONNECTED])
        rib_update(rib, &route);
    else
        rib->shares_a_subnet = true;
}

/* But for those of the addresses that it has offered already. */
static void offer_connected(struct rib *rib, const struct iface *iface, struct address_list offered)
{
    struct prefix subnet;
    for (enum family family = FAMILY_IP4; family <= FAMILY_IP6; family++)
        IFACE_FOREACH_ADDRESS (own, iface, family)
            if (iface_connected_prefix(iface, own, &subnet) &&
                !address_list_find(offered, own->prefix.address))
                offer_subnet(rib, iface, subnet);
}

/* Stopped interfaces offer theirs too: they go unused, but tell `route add` where a gateway is. */
static void refresh_connected(struct rib *rib, const struct iface *deleted)
{
    rib->shares_a_subnet = false;
    rib_refresh_begin(rib, ROUTE_CONNECTED);
    GNET_FOREACH (iface, rib->node)
        if (iface->running && iface != deleted)
            offer_connected(rib, iface, (struct address_list){0});
    GNET_FOREACH (iface, rib->node)
        if (!iface->running && iface != deleted)
            offer_connected(rib, iface, (struct address_list){0});
    rib_refresh_end(rib, ROUTE_CONNECTED);
}

void rib_interface_changed(void *context, const struct event *event)
{
    struct rib *rib = context;
    const struct iface_change *change = event->detail;
    const struct iface *deleted = change->event == IFACE_DELETED ? change->iface : NULL;
    if (change->event != IFACE_ADDED && change->event != IFACE_CARRIER &&
        change->event != IFACE_ADDRESS && !deleted)
        return;

    /* Its index will be given to another interface, which must not inherit its routes. */
    if (deleted)
        gateways_forget_interface(rib, deleted->index);
    rib->gateways_outdated = true;
    if (rib->node->tables_frozen)
        return;
    if (change->event != IFACE_CARRIER)
        gateways_note_addresses(rib, deleted);
    /* Unless two offer one subnet, a new address or carrier need not cost a look at them all. */
    bool adds = iface_change_only_adds(change);
    if (adds)
        offer_connected(rib, change->iface,
                        change->event == IFACE_ADDED ? (struct address_list){0}
                                                     : change->before->addresses);
    if (rib->shares_a_subnet || (!adds && change->event != IFACE_CARRIER))
        refresh_connected(rib, deleted);

    /* A commit looks at every gateway. Where those are thousands, links that come share one. */
    bool comes = adds || (change->event == IFACE_CARRIER && change->iface->running);
    if (comes && rib->node->core->iface_slots > IFACE_COUNT_MAX + 1)
        task_schedule(&rib->commit);
    else
        rib_commit(rib);
}
