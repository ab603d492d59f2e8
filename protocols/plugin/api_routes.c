/* Plug-ins' routes. They share one source in the RIB, so a prefix belongs to one plug-in. */
#include <uthash.h>

#include "protocols/plugin/plugin.h"
#include "protocols/routing/rib.h"

struct plugin_route {
    struct resource resource;
    struct gr_plugin *plugin;
    uint64_t key;
    struct prefix prefix;
    struct nexthop nexthop;
    uint32_t metric;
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

static void offer(const struct plugin_route *route, bool usable)
{
    struct rib *rib = node_module(route->plugin->node, &rib_module);
    if (usable)
        rib_update(rib, &(struct route){route->prefix, ROUTE_PLUGIN, route->metric,
                                        .nexthop_count = 1, .nexthops = {route->nexthop}});
    else
        rib_withdraw(rib, route->prefix, ROUTE_PLUGIN);
}

static void release_route(struct resource *resource)
{
    struct plugin_route *route = CONTAINER_OF(resource, struct plugin_route, resource);
    offer(route, false);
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

    uint64_t key = key_of(network, prefix_length);
    struct plugin_route *route = find(plugin->all, key);
    if (route && route->plugin != plugin)
        return fail(&plugin->error, "the plug-in %s has a route to %s already",
                    route->plugin->descriptor->name, PREFIX_TEXT(route->prefix));
    if (!route) {
        route = NEW(struct plugin_route);
        *route = (struct plugin_route){
            .plugin = plugin, .key = key, .prefix = {network, (uint8_t)prefix_length}};
        HASH_ADD(hh, plugin->all->routes, key, sizeof key, route);
        resource_add(plugin, &route->resource, release_route);
    }
    route->nexthop = (struct nexthop){gateway, iface->index};
    route->metric = metric;
    offer(route, iface->running);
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

    HASH_ITER (hh, plugins->routes, route, next) {
        if (route->nexthop.iface != change->iface->index)
            continue;
        if (change->event == IFACE_DELETED)
            resource_release(&route->resource);
        else if (change->event == IFACE_CARRIER)
            offer(route, change->iface->running);
    }
}
