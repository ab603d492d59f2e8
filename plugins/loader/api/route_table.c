/* What a plug-in may read of the routing table. */
#include "plugins/loader/plugin.h"
#include "protocols/routing/rib/rib.h"

_Static_assert(GR_NEXTHOPS_MAX == ECMP_MAX, "a plug-in sees every next hop");

static void describe(const struct gr_plugin *plugin, const struct route *ours,
                     struct gr_route *theirs)
{
    *theirs = (struct gr_route){
        .network = address_to_ip4(ours->prefix.address),
        .prefix_length = ours->prefix.length,
        .source = route_source_names[ours->source],
        .preference = route_preference(ours),
        .metric = ours->metric,
        .nexthop_count = ours->nexthop_count,
    };
    for (unsigned i = 0; i < ours->nexthop_count; i++) {
        const struct iface *iface = core_iface(plugin->node->core, ours->nexthops[i].iface);
        struct gr_nexthop *hop = &theirs->nexthops[i];
        hop->gateway = address_to_ip4(ours->nexthops[i].gateway);
        string_copy(hop->interface, sizeof hop->interface, iface ? iface->name : "");
    }
}

bool gr_route_lookup(struct gr_plugin *plugin, uint32_t destination, struct gr_route *route)
{
    struct route found;
    if (!rib_lookup(node_module(plugin->node, &rib_module), address_from_ip4(destination), &found))
        return fail(&plugin->error, "no route leads to %s", IP4_TEXT(destination));
    describe(plugin, &found, route);
    return true;
}

/* The routes, one after another, each cut off after its last next hop. */
struct listing {
    const struct gr_plugin *plugin;
    struct text routes;
};

static size_t size_with(unsigned nexthop_count)
{
    return offsetof(struct gr_route, nexthops) + nexthop_count * sizeof(struct gr_nexthop);
}

static void copy_route(void *context, const struct route *route)
{
    struct listing *listing = context;
    struct gr_route copy;
    describe(listing->plugin, route, &copy);
    text_append_bytes(&listing->routes, &copy, size_with(copy.nexthop_count));
}

/* The table is copied first, since `visit` may change it. */
void gr_route_list(struct gr_plugin *plugin, gr_route_fn *visit, void *context)
{
    struct listing listing = {plugin};
    rib_walk(node_module(plugin->node, &rib_module), FAMILY_IP4, copy_route, &listing);
    for (size_t at = 0; at < listing.routes.length;) {
        struct gr_route route = {0};
        memcpy(&route, listing.routes.bytes + at, size_with(0));
        memcpy(&route, listing.routes.bytes + at, size_with(route.nexthop_count));
        at += size_with(route.nexthop_count);
        visit(plugin, &route, context);
    }
    text_free(&listing.routes);
}
