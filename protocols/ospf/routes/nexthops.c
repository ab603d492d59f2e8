/* From an entry's paths to its next hops (16.1.1, 16.8) and its backup (RFC 5286). */
#include "protocols/ospf/routes/table.h"

enum { TARGETS_MAX = 64 };

/* The cheapest come first, so that only candidates for a backup can be left out. */
static size_t list_targets(const struct ospf_table *table, const struct ospf_entry *entry,
                           const struct area_graph *graph, struct spf_target *targets)
{
    size_t count = 0;
    for (int dearer = 0; dearer <= 1; dearer++) {
        ENTRY_FOREACH_PATH (path, table, entry)
            if (path->graph == graph && !path->iface && (path->cost > entry->cost) == dearer &&
                count < TARGETS_MAX)
                targets[count++] = path->target;
        if (count == 0)
            break;
    }
    return count;
}

static void add_nexthops_in(const struct area_graph *graph, const struct ospf_table *table,
                            const struct ospf_entry *entry, struct route *route)
{
    struct spf_target targets[TARGETS_MAX];
    size_t count = list_targets(table, entry, graph, targets);
    if (count == 0)
        return;
    if (route->nexthop_count == 0) {
        spf_route_to_nearest(graph->spf, targets, count, route);
        return;
    }
    struct route more = {0};
    spf_route_to_nearest(graph->spf, targets, count, &more);
    for (unsigned i = 0; i < more.nexthop_count; i++)
        route_add_nexthop(route, more.nexthops[i]);
}

void ospf_entry_to_route(const struct calculation *calculation, const struct ospf_table *table,
                         const struct ospf_entry *entry, struct route *route)
{
    const struct ospf_options *options = &calculation->ospf->options;
    route->prefix = prefix_from_ip4(entry->prefix);
    route->source = ROUTE_OSPF;
    route->preference = (uint8_t)options->distance;
    route->blackhole = entry->first_path == NO_ENTRY;
    route->nexthop_count = route->backup_metric = 0;
    route->backup = (struct nexthop){0};

    ENTRY_FOREACH_PATH (path, table, entry)
        if (path->iface && path->cost == entry->cost)
            route_add_nexthop(route, nexthop_ip4(path->gateway, path->iface));
    VECTOR_FOREACH (graph, &calculation->graphs)
        add_nexthops_in(graph, table, entry, route);
    route->nexthop_count = MIN(route->nexthop_count, (unsigned)options->maximum_paths);

    /* The metric of a type 2 route is its external one alone, as other routers show it. */
    bool is_type_2 = entry->kind.type == PATH_EXTERNAL_2;
    route->metric = is_type_2 ? entry->kind.type_2_cost : entry->cost;
    if (is_type_2 && route->backup.iface)
        route->backup_metric = route->metric;
}
