/* How the RIB follows the interfaces: connected routes, and next hops that stop and start. */
#include "protocols/routing/rib/private.h"

/* The first interface to offer a subnet keeps it. */
static void offer_subnet(struct rib *rib, const struct iface *iface, struct prefix4 subnet)
{
    struct route route = {.prefix = subnet,
                          .source = ROUTE_CONNECTED,
                          .nexthop_count = 1,
                          .nexthops = {{.iface = iface->index}}};
    const struct entry *rival = rib_find_rival(table_find(&rib->table, route.prefix), &route);
    if (!rival || rival->epoch != rib->epochs[ROUTE_CONNECTED])
        rib_update(rib, &route);
}

static void offer_connected(struct rib *rib, const struct iface *iface)
{
    struct prefix subnet;
    IFACE_FOREACH_ADDRESS (own, iface, FAMILY_IP4)
        if (iface_connected_prefix(iface, own, &subnet))
            offer_subnet(rib, iface, prefix_to_ip4(subnet));
}

/* Stopped interfaces offer theirs too: they go unused, but tell `route add` where a gateway is. */
static void refresh_connected(struct rib *rib, const struct iface *deleted)
{
    rib_refresh_begin(rib, ROUTE_CONNECTED);
    GNET_FOREACH (iface, rib->node)
        if (iface->running && iface != deleted)
            offer_connected(rib, iface);
    GNET_FOREACH (iface, rib->node)
        if (!iface->running && iface != deleted)
            offer_connected(rib, iface);
    rib_refresh_end(rib, ROUTE_CONNECTED);
}

static bool is_outdated(const struct rib *rib, const struct path_set *set)
{
    return set->running != paths_find_running(set, rib->node);
}

static void refresh_running(struct rib *rib)
{
    struct candidates candidates;
    for (struct cursor at = {0}; table_next(&rib->table, &at, &candidates);)
        VECTOR_FOREACH (entry, &candidates)
            if (is_outdated(rib, entry->paths))
                rib_note_change(rib, entry_prefix(entry), candidates);

    for (struct path_set *set = rib->path_sets; set; set = set->hh.next)
        set->running = paths_find_running(set, rib->node);
}

static void remove_hops(struct route *route, uint16_t iface)
{
    unsigned kept = 0;
    for (unsigned i = 0; i < route->nexthop_count; i++)
        if (route->nexthops[i].iface != iface)
            route->nexthops[kept++] = route->nexthops[i];
    route->nexthop_count = kept;
    if (route->backup.iface == iface)
        route->backup = (struct nexthop){0};
}

static const struct entry *find_user(struct candidates candidates, uint16_t iface)
{
    VECTOR_FOREACH (entry, &candidates)
        if (paths_use(entry->paths, iface))
            return entry;
    return NULL;
}

/* Its index will be given to another interface, which must not inherit its routes. */
static void forget_interface(struct rib *rib, uint16_t iface)
{
    struct candidates candidates;
    for (struct cursor at = {0}; table_next(&rib->table, &at, &candidates);) {
        const struct entry *user = find_user(candidates, iface);
        if (!user)
            continue;
        struct route route;
        entry_as_offered(user, &route);
        remove_hops(&route, iface);
        rib_update(rib, &route);
        at = table_seek(&rib->table, route.prefix);
    }
}

void rib_interface_changed(void *context, const struct event *event)
{
    struct rib *rib = context;
    const struct iface_change *change = event->detail;
    switch (change->event) {
    case IFACE_ADDED:
    case IFACE_CARRIER:
    case IFACE_ADDRESS:
        refresh_running(rib);
        refresh_connected(rib, NULL);
        break;
    case IFACE_DELETED:
        forget_interface(rib, change->iface->index);
        refresh_connected(rib, change->iface);
        break;
    default:
        return;
    }
    rib_commit(rib);
}
