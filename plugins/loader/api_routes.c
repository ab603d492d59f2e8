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
    uint16_t iface;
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
    free(route);
}

bool gr_route_add(struct gr_plugin *plugin, uint32_t network, unsigned prefix_length,
                  uint32_t gateway, const char *interface, uint32_t metric)
{
    const struct iface *iface = plugin_iface(plugin, interface);
    if (!iface)
        return false;
    if (prefix_length > 32 || network & ~netmask(prefix_length))
        return fail(&plugin->error, "%s/%u is not a network", IP4_TEXT(network), prefix_length);
    if (!prefix_is_routable(prefix_from_ip4((struct prefix4){network, (uint8_t)prefix_length})))
        return fail(&plugin->error, "%s/%u is reserved, and cannot be routed", IP4_TEXT(network),
                    prefix_length);
    if (gateway &&
        ip_address_kind(node_module(plugin->node, &ip_module), gateway) != ADDRESS_REMOTE)
        return fail(&plugin->error, "%s cannot be a gateway; give a neighbour's address",
                    IP4_TEXT(gateway));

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
    route->iface = iface->index;
    struct rib *rib = node_module(plugin->node, &rib_module);
    struct nexthop hop = nexthop_ip4(gateway, iface->index);
    rib_update(rib, &(struct route){prefix_from_ip4(route->prefix), ROUTE_PLUGIN, metric,
                                    .nexthop_count = 1, .nexthops = {hop}});
    rib_trust_gateway(rib, hop);
    return true;
}

void gr_route_delete(struct gr_plugin *plugin, uint32_t network, unsigned prefix_length)
{
    struct plugin_route *route = find(plugin->all, key_of(network, prefix_length));
    if (route && route->plugin == plugin)
        resource_release(&route->resource);
}

void plugin_routes_follow(void *context, const struct event *event)
{
    struct plugins *plugins = context;
    const struct iface_change *change = event->detail;
    struct plugin_route *route, *next;

    if (change->event != IFACE_DELETED)
        return;
    HASH_ITER (hh, plugins->routes, route, next)
        if (route->iface == change->iface->index)
            resource_release(&route->resource);
}
