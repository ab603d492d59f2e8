/* What a border router tells each of its areas about the others (12.4.3). */
#include "protocols/ospf/database/database.h"
#include "protocols/ospf/routes/table.h"

static bool belongs_in(const struct ospf_table *table, const struct ospf_entry *entry,
                       const struct area_graph *into)
{
    if (!entry->graph || entry->kind.type > PATH_INTER_AREA || entry->cost >= LS_INFINITY)
        return false;
    /* What another border router said is passed on only out of the backbone, or it could loop. */
    if (entry->kind.type == PATH_INTER_AREA && entry->graph->area->id != BACKBONE)
        return false;
    ENTRY_FOREACH_PATH (path, table, entry)
        if (path->graph == into && path->cost == entry->cost)
            return false;
    return true;
}

/* A table keeps the cheapest of the offers for one prefix. */
static void add(struct ospf_table *summaries, struct area_graph *into, struct prefix4 prefix,
                uint32_t cost)
{
    ospf_table_offer(summaries, prefix, (struct path_kind){PATH_INTER_AREA},
                     (struct ospf_path){into, cost}, 0);
}

static void add_ranges(struct ospf_table *summaries, struct area_graph *into,
                       const struct area_graph *from)
{
    for (size_t i = 0; i < from->area->ranges.count; i++) {
        const struct ospf_range *range = &from->area->ranges.items[i];
        if (from->range_costs[i] != SPF_NO_DISTANCE && !range->hidden)
            add(summaries, into, range->prefix,
                range->cost == UNSET ? from->range_costs[i] : (uint32_t)range->cost);
    }
}

static void add_networks(const struct calculation *calculation, struct ospf_table *summaries,
                         struct area_graph *into)
{
    VECTOR_FOREACH (entry, &calculation->networks.entries) {
        if (!belongs_in(&calculation->networks, entry, into))
            continue;
        const struct ospf_area *from = entry->graph->area;
        if (entry->kind.type == PATH_INTRA_AREA &&
            (ospf_range_for(from, entry->prefix, false) ||
             !ospf_filter_permits(calculation->ospf, &from->out, entry->prefix)))
            continue;
        if (ospf_filter_permits(calculation->ospf, &into->area->in, entry->prefix))
            add(summaries, into, entry->prefix, entry->cost);
    }
}

static void add_asbrs(const struct calculation *calculation, struct ospf_table *summaries,
                      struct area_graph *into)
{
    VECTOR_FOREACH (from, &calculation->graphs)
        VECTOR_FOREACH (entry, &from->asbrs.entries)
            if (entry == ospf_best_asbr_entry(calculation, entry->prefix.address) &&
                belongs_in(&from->asbrs, entry, into))
                add(summaries, into, entry->prefix, entry->cost);
}

static void offer(struct ospf *ospf, const struct ospf_area *area, enum lsa_type type,
                  struct ospf_table *summaries)
{
    lsa_routes_t routes = {0};
    VECTOR_FOREACH (entry, &summaries->entries)
        VECTOR_PUSH(&routes, (struct lsa_route){entry->prefix, entry->cost});
    ospf_offer_routes(ospf, area->id, type, ospf_area_options(area) & OPTION_E, &routes);
    free(routes.items);
    ospf_table_free(summaries);
}

static void summarise_into(const struct calculation *calculation, struct area_graph *into)
{
    const struct ospf_area *area = into->area;
    struct ospf_table networks = {0}, asbrs = {0};
    if (!area->no_summary)
        add_networks(calculation, &networks, into);
    /* As in FRR, even a totally stubby area is told of this router's own ranges. */
    VECTOR_FOREACH (from, &calculation->graphs)
        if (from != into)
            add_ranges(&networks, into, from);
    /* A stub area or NSSA gets a default route in place of the externals (12.4.3.1). */
    if (area->type == AREA_NORMAL)
        add_asbrs(calculation, &asbrs, into);
    else
        add(&networks, into, (struct prefix4){0}, area->default_cost);
    offer(calculation->ospf, area, LSA_SUMMARY, &networks);
    offer(calculation->ospf, area, LSA_ASBR_SUMMARY, &asbrs);
}

void ospf_originate_summaries(const struct calculation *calculation)
{
    VECTOR_FOREACH (graph, &calculation->graphs)
        if (calculation->is_abr)
            summarise_into(calculation, graph);
    ospf_sweep(calculation->ospf, LSA_TYPE_BIT(LSA_SUMMARY) | LSA_TYPE_BIT(LSA_ASBR_SUMMARY));
}
