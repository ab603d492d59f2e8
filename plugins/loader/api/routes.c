/* Plug-ins' routes. They share one source in the RIB, so a prefix belongs to one plug-in. */
#include <uthash.h>

#include "plugins/loader/plugin.h"
#include "protocols/ip/datapath/transport.h"
#include "protocols/routing/rib/rib.h"

struct plugin_route {
    struct resource resource;
    struct gr_plugin *plugin;
    uint64_t key;
    struct prefix4 prefix;
    uint32_t metric;
    VECTOR(struct nexthop) hops;
    UT_hash_handle hh;
};

static uint64_t key_of(uint32_t network, unsigned prefix_length)
{
    return (uint64_t)network << 32 | prefix_length;
}

static struct plugin_route *find(const struct plugins *plugins, uint64_t key)
{
    struct plugin_route *route;
    HASH_FIND(hh, plugins->routes, &key, sizeof key, route);
    return route;
}

static void release_route(struct resource *resource)
{
    struct plugin_route *route = CONTAINER_OF(resource, struct plugin_route, resource);
    rib_withdraw(node_module(route->plugin->node, &rib_module), prefix_from_ip4(route->prefix),
                 ROUTE_PLUGIN);
    HASH_DEL(route->plugin->all->routes, route);
    free(route->hops.items);
    free(route);
}

static void offer(const struct plugin_route *route)
{
    struct route whole = {prefix_from_ip4(route->prefix), ROUTE_PLUGIN, route->metric};
    VECTOR_FOREACH (hop, &route->hops)
        route_add_nexthop(&whole, *hop);
    rib_update(node_module(route->plugin->node, &rib_module), &whole);
}

static bool make_nexthop(struct gr_plugin *plugin, uint32_t gateway, const char *interface,
                         struct nexthop *hop)
{
    const struct iface *iface = plugin_iface(plugin, interface);
    if (!iface)
        return false;
    if (gateway &&
        ip_address_kind(node_module(plugin->node, &ip_module), gateway) != ADDRESS_REMOTE)
        return fail(&plugin->error, "%s cannot be a gateway; give a neighbour's address",
                    IP4_TEXT(gateway));
    *hop = nexthop_ip4(gateway, iface->index);
    return true;
}

static bool add_nexthop(struct plugin_route *route, struct nexthop hop)
{
    bool is_new = true;
    VECTOR_FOREACH (old, &route->hops)
        is_new &= nexthop_compare(old, &hop) != 0;
    if (is_new && route->hops.count == ECMP_MAX)
        return fail(&route->plugin->error, "a route has at most %d next hops", ECMP_MAX);
    if (is_new)
        VECTOR_PUSH(&route->hops, hop);
    offer(route);
    rib_trust_gateway(node_module(route->plugin->node, &rib_module), hop);
    return true;
}

bool gr_route_add(struct gr_plugin *plugin, uint32_t network, unsigned prefix_length,
                  uint32_t gateway, const char *interface, uint32_t metric)
{
    struct nexthop hop;
    if (!make_nexthop(plugin, gateway, interface, &hop))
        return false;
    if (prefix_length > 32 || network & ~netmask(prefix_length))
        return fail(&plugin->error, "%s/%u is not a network", IP4_TEXT(network), prefix_length);
    if (!prefix_is_routable(prefix_from_ip4((struct prefix4){network, (uint8_t)prefix_length})))
        return fail(&plugin->error, "%s/%u is reserved, and cannot be routed", IP4_TEXT(network),
                    prefix_length);

    uint64_t key = key_of(network, prefix_length);
    struct plugin_route *route = find(plugin->all, key);
    if (route && route->plugin != plugin)
        return fail(&plugin->error, "the plug-in %s has a route to %s already",
                    route->plugin->descriptor->name, PREFIX4_TEXT(route->prefix));
    if (!route) {
        route = NEW(struct plugin_route);
        *route = (struct plugin_route){
            .plugin = plugin, .key = key, .prefix = {network, (uint8_t)prefix_length}};
        HASH_ADD(hh, plugin->all->routes, key, sizeof key, route);
        resource_add(plugin, &route->resource, release_route);
    }
    route->metric = metric;
    route->hops.count = 0;
    return add_nexthop(route, hop);
}

bool gr_route_add_nexthop(struct gr_plugin *plugin, uint32_t network, unsigned prefix_length,
                          uint32_t gateway, const char *interface)
{
    struct plugin_route *route = find(plugin->all, key_of(network, prefix_length));
    if (!route || route->plugin != plugin)
        return fail(&plugin->error, "%s has no route to %s/%u; gr_route_add makes one",
                    plugin->descriptor->name, IP4_TEXT(network), prefix_length);
    struct nexthop hop;
    return make_nexthop(plugin, gateway, interface, &hop) && add_nexthop(route, hop);
}

void gr_route_delete(struct gr_plugin *plugin, uint32_t network, unsigned prefix_length)
{
    struct plugin_route *route = find(plugin->all, key_of(network, prefix_length));
    if (route && route->plugin == plugin)
        resource_release(&route->resource);
}

static void forget_interface(struct plugin_route *route, uint16_t iface)
{
    size_t before = route->hops.count;
    for (size_t i = before; i-- > 0;)
        if (route->hops.items[i].iface == iface)
            VECTOR_REMOVE(&route->hops, i);
    if (!route->hops.count)
        resource_release(&route->resource);
    else if (route->hops.count < before)
        offer(route);
}

void plugin_routes_follow(void *context, const struct event *event)
{
    struct plugins *plugins = context;
    const struct iface_change *change = event->detail;
    struct plugin_route *route, *next;

    if (change->event != IFACE_DELETED)
        return;
    HASH_ITER (hh, plugins->routes, route, next)
        forget_interface(route, change->iface->index);
}
