#include "protocols/ospf/routes/imports.h"

#include <uthash.h>

#include "protocols/ospf/routes/routes.h"

/* FRR's metrics for an originated default route. */
enum { DEFAULT_ROUTE_METRIC = 10, DEFAULT_ROUTE_METRIC_ALWAYS = 1 };

struct imported_route {
    struct prefix prefix;
    struct lsa_route route;
    bool is_connected;
    UT_hash_handle hh;
};

static struct lsa_route as_external(const struct policy_route *route)
{
    return (struct lsa_route){.prefix = prefix_to_ip4(route->prefix),
                              .metric = route->metric,
                              .forwarding = address_to_ip4(route->next_hop),
                              .tag = attributes_number(route->attributes, ATTRIBUTE_TAG, 0),
                              .type_2 = route->metric_type != 1};
}

static bool is_wanted(struct ospf *ospf, const struct policy_route *route)
{
    /* A default route comes only by `default-information originate`. */
    if (!route || route->prefix.length == 0)
        return false;
    unsigned source = redistribute_source_of(route->source, route->attributes);
    return ospf_filter_permits(ospf, &ospf->imports.distribute_lists[source],
                               prefix_to_ip4(route->prefix));
}

static void import(void *context, struct prefix prefix, const struct policy_route *route)
{
    struct ospf *ospf = context;
    struct imported_route *imported;
    HASH_FIND(hh, ospf->imports.routes, &prefix, sizeof prefix, imported);
    if (is_wanted(ospf, route)) {
        if (!imported) {
            imported = NEW(struct imported_route);
            imported->prefix = prefix;
            HASH_ADD(hh, ospf->imports.routes, prefix, sizeof prefix, imported);
        }
        imported->route = as_external(route);
        imported->is_connected = route->source == ROUTE_CONNECTED;
    } else if (imported) {
        HASH_DEL(ospf->imports.routes, imported);
        free(imported);
    } else {
        return;
    }
    ospf_request_externals(ospf);
}

static void follow_default(void *context, const struct route_change *change)
{
    struct ospf *ospf = context;
    const struct route *route = change->after;
    if ((route ? route : change->before)->prefix.length != 0)
        return;
    ospf->imports.table_has_default = route != NULL;
    ospf->imports.default_gateway =
        route && route->nexthop_count ? address_to_ip4(route->nexthops[0].gateway) : 0;
    ospf_request_externals(ospf);
}

void ospf_imports_start(struct ospf *ospf)
{
    ospf->imports = (struct ospf_imports){
        .redistribution = {.node = ospf->node,
                           .protocol = ROUTE_OSPF,
                           .family = FAMILY_IP4,
                           .default_metric = ospf->options.default_metric,
                           .export = import,
                           .context = ospf},
        .default_feed = {.family = FAMILY_IP4,
                         .sources = ALL_SOURCES & ~SOURCE_BIT(ROUTE_OSPF),
                         .changed = follow_default,
                         .context = ospf},
    };
    redistribution_start(&ospf->imports.redistribution);
}

void ospf_imports_stop(struct ospf *ospf)
{
    struct ospf_imports *imports = &ospf->imports;
    redistribution_clear(&imports->redistribution);
    rib_feed_stop(&imports->default_feed);
    struct imported_route *each = imports->routes;
    HASH_CLEAR(hh, imports->routes);
    for (struct imported_route *next; each; each = next) {
        next = each->hh.next;
        free(each);
    }
    for (unsigned source = 0; source < REDISTRIBUTE_SOURCE_COUNT; source++)
        policy_filter_free(&imports->distribute_lists[source]);
    policy_filter_free(&imports->default_route.route_map);
    *imports = (struct ospf_imports){0};
}

void ospf_imports_refresh(struct ospf *ospf)
{
    struct ospf_imports *imports = &ospf->imports;
    imports->redistribution.default_metric = ospf->options.default_metric;
    redistribution_refresh(&imports->redistribution);
    if (!imports->default_route.on) {
        rib_feed_stop(&imports->default_feed);
        imports->table_has_default = false;
    } else if (!imports->default_feed.rib) {
        rib_feed_start(ospf->rib, &imports->default_feed);
    }
}

void ospf_imports_follow_policy(struct ospf *ospf)
{
    struct ospf_imports *imports = &ospf->imports;
    if (policy_filter_has_changed(ospf->policy, &imports->default_route.route_map))
        ospf_request_externals(ospf);
    for (unsigned source = 0; source < REDISTRIBUTE_SOURCE_COUNT; source++)
        if (policy_filter_has_changed(ospf->policy, &imports->distribute_lists[source]))
            redistribution_refresh(&imports->redistribution);
}

bool ospf_imports_any(const struct ospf *ospf)
{
    return ospf->imports.redistribution.rules.count || ospf->imports.default_route.on;
}

bool ospf_imports_are_pending(const struct ospf *ospf)
{
    const struct rib_feed *feed = &ospf->imports.default_feed;
    return !redistribution_is_settled(&ospf->imports.redistribution) ||
           (feed->rib && feed->walking);
}

static void add_default_route(struct ospf *ospf, lsa_routes_t *routes)
{
    const struct default_origination *wish = &ospf->imports.default_route;
    uint32_t usual = wish->always ? DEFAULT_ROUTE_METRIC_ALWAYS : DEFAULT_ROUTE_METRIC;
    struct policy_route route = {
        .prefix = prefix_from_ip4((struct prefix4){0}),
        .metric = wish->metric == UNSET ? usual : (uint32_t)wish->metric,
        .next_hop = address_from_ip4(wish->always ? 0 : ospf->imports.default_gateway),
        .metric_type = wish->metric_type,
    };
    if (policy_filter_apply(ospf->policy, &wish->route_map, &route, NULL))
        VECTOR_PUSH(routes, as_external(&route));
    attributes_release(route.attributes);
}

static bool runs_on(const struct ospf *ospf, struct prefix4 subnet)
{
    OSPF_FOREACH_INTERFACE (interface, ospf)
        if (prefix4_equal(prefix4_network(interface->address), subnet))
            return true;
    return false;
}

void ospf_imports_list(struct ospf *ospf, lsa_routes_t *routes)
{
    const struct ospf_imports *imports = &ospf->imports;
    for (const struct imported_route *each = imports->routes; each; each = each->hh.next)
        if (!each->is_connected || !runs_on(ospf, each->route.prefix))
            VECTOR_PUSH(routes, each->route);
    if (imports->default_route.on && (imports->default_route.always || imports->table_has_default))
        add_default_route(ospf, routes);
}
