/* Routes to other areas, from summary LSAs (16.2), and this router's own address ranges. */
#include "protocols/ospf/routes/table.h"

static const struct path_kind inter_area = {PATH_INTER_AREA};

const struct ospf_range *ospf_range_for(const struct ospf_area *area, struct prefix4 prefix,
                                        bool of_externals)
{
    const struct ospf_range *best = NULL;
    VECTOR_FOREACH (range, &area->ranges)
        if (range->of_externals == of_externals && range->prefix.length <= prefix.length &&
            prefix4_contains(range->prefix, prefix.address) &&
            (!best || range->prefix.length > best->prefix.length))
            best = range;
    return best;
}

/* NULL if no range of the area covers the prefix. */
static uint32_t *range_cost_for(const struct area_graph *graph, struct prefix4 prefix)
{
    const struct ospf_range *range = ospf_range_for(graph->area, prefix, false);
    return range ? &graph->range_costs[range - graph->area->ranges.items] : NULL;
}

/* A range is active while some network within it is reached inside its area. */
static void find_active_ranges(struct calculation *calculation)
{
    VECTOR_FOREACH (entry, &calculation->networks.entries) {
        uint32_t *cost = range_cost_for(entry->graph, entry->prefix);
        if (cost)
            *cost = *cost == SPF_NO_DISTANCE ? entry->cost : MAX(*cost, entry->cost);
    }
}

static bool is_in_active_range(const struct calculation *calculation, struct prefix4 prefix)
{
    VECTOR_FOREACH (graph, &calculation->graphs) {
        const uint32_t *cost = range_cost_for(graph, prefix);
        if (cost && *cost != SPF_NO_DISTANCE)
            return true;
    }
    return false;
}

/* Without this, packets for the unused parts of a range could circle along a default route (11.1).
 */
static void add_discard_entries(struct calculation *calculation, struct area_graph *graph)
{
    for (size_t i = 0; i < graph->area->ranges.count; i++) {
        const struct ospf_range *range = &graph->area->ranges.items[i];
        if (graph->range_costs[i] != SPF_NO_DISTANCE && !range->hidden)
            ospf_offer_network(calculation, range->prefix, inter_area, (struct ospf_path){0}, 0);
    }
}

static void examine_summary(struct calculation *calculation, struct area_graph *graph,
                            const struct lsa *lsa)
{
    struct lsa_route route = lsa_route_of(lsa);
    struct ospf_path path;
    if (!lsa_is_live(lsa) || route.metric == LS_INFINITY ||
        !ospf_path_via(graph, lsa->header.router, ROUTER_B, route.metric, &path))
        return;
    /* Two border routers of a stub area must not take each other's default route. */
    bool is_stub_default = graph->area->type != AREA_NORMAL && route.prefix.length == 0;
    if (lsa->header.type == LSA_SUMMARY) {
        if (!is_in_active_range(calculation, route.prefix) &&
            !(calculation->is_abr && is_stub_default))
            ospf_offer_network(calculation, route.prefix, inter_area, path, 0);
    } else if (route.prefix.address != calculation->ospf->router_id) {
        ospf_table_offer(&graph->asbrs, route.prefix, inter_area, path, 0);
    }
}

static bool has_backbone_adjacency(const struct ospf *ospf)
{
    OSPF_FOREACH_INTERFACE (interface, ospf)
        OSPF_FOREACH_NEIGHBOUR (neighbour, interface)
            if (interface->is.area->id == BACKBONE && neighbour->state == NEIGHBOUR_FULL)
                return true;
    return false;
}

void ospf_add_inter_area_routes(struct calculation *calculation)
{
    const struct ospf *ospf = calculation->ospf;
    if (calculation->is_abr)
        find_active_ranges(calculation);
    /* A border router believes only the backbone, unless it is cut off from that (RFC 3509). */
    bool backbone_only = calculation->is_abr && has_backbone_adjacency(ospf);
    VECTOR_FOREACH (graph, &calculation->graphs) {
        add_discard_entries(calculation, graph);
        if (backbone_only && graph->area->id != BACKBONE)
            continue;
        for (enum lsa_type type = LSA_SUMMARY; type <= LSA_ASBR_SUMMARY; type++) {
            struct lsa_span summaries = lsas_of_type(&ospf->database, graph->area->id, type);
            VECTOR_FOREACH (item, &summaries)
                examine_summary(calculation, graph, item->lsa);
        }
    }
}
