/* Routes to what lies outside OSPF, from external and NSSA LSAs (16.4; RFC 3101, 2.5). */
#include "protocols/ospf/routes/table.h"

/* Section 16.4.1: paths within an area other than the backbone are preferred, whatever they cost.
 */
static bool is_via_backbone(const struct calculation *calculation, const struct ospf_entry *entry)
{
    return !calculation->ospf->options.rfc1583 &&
           (entry->kind.type != PATH_INTRA_AREA || entry->graph->area->id == BACKBONE);
}

static uint64_t rank_of(const struct calculation *calculation, const struct ospf_entry *entry)
{
    return (uint64_t)is_via_backbone(calculation, entry) << 32 | entry->cost;
}

const struct ospf_entry *ospf_best_asbr_entry(const struct calculation *calculation, ip4_t router)
{
    const struct ospf_entry *best = NULL;
    /* Among equals the highest area ID wins, which is the last. */
    VECTOR_FOREACH (graph, &calculation->graphs) {
        const struct ospf_entry *entry =
            ospf_table_find(&graph->asbrs, (struct prefix4){router, 32});
        if (entry && graph->area->type == AREA_NORMAL &&
            (!best || rank_of(calculation, entry) <= rank_of(calculation, best)))
            best = entry;
    }
    return best;
}

/* The longest intra-area or inter-area route that holds the address, or NULL. */
static const struct ospf_entry *forwarding_entry(const struct calculation *calculation,
                                                 ip4_t address)
{
    if (gnet_owner_of(calculation->ospf->node, address_from_ip4(address)))
        return NULL;
    for (int length = 32; length >= 0; length--) {
        struct prefix4 prefix = prefix4_network((struct prefix4){address, (uint8_t)length});
        const struct ospf_entry *entry = ospf_table_find(&calculation->networks, prefix);
        if (entry && entry->kind.type <= PATH_INTER_AREA)
            return entry->graph ? entry : NULL;
    }
    return NULL;
}

/* Steps 4 to 6: the destination inherits the paths of `via`, which is an entry of `table`. */
static void offer_paths(struct calculation *calculation, const struct lsa_route *route,
                        const struct ospf_table *table, struct ospf_entry via)
{
    struct path_kind kind = {route->type_2 ? PATH_EXTERNAL_2 : PATH_EXTERNAL_1,
                             is_via_backbone(calculation, &via), route->type_2 ? route->metric : 0};
    uint32_t beyond = route->type_2 ? 0 : route->metric;
    for (uint32_t next = via.first_path; next != NO_ENTRY;) {
        struct ospf_path path = table->paths.items[next]; /* a copy, since an offer moves them */
        next = path.next;
        path.cost += beyond;
        path.target.cost += beyond;
        path.gateway = route->forwarding;
        if (path.cost <= SPF_DISTANCE_MAX && path.cost >= beyond)
            ospf_offer_network(calculation, route->prefix, kind, path, route->tag);
    }
}

/* `asbr` is the entry of the LSA's originator, or NULL. Returns whether the LSA gives a path. */
static bool examine(struct calculation *calculation, const struct lsa *lsa,
                    const struct ospf_entry *asbr)
{
    struct lsa_route route = lsa_route_of(lsa);
    if (!asbr || !lsa_is_live(lsa) || route.metric == LS_INFINITY)
        return false;
    if (!route.forwarding) {
        offer_paths(calculation, &route, &asbr->graph->asbrs, *asbr);
        return true;
    }
    const struct ospf_entry *via = forwarding_entry(calculation, route.forwarding);
    if (via)
        offer_paths(calculation, &route, &calculation->networks, *via);
    return via != NULL;
}

static void examine_nssa(struct calculation *calculation, struct area_graph *graph)
{
    lsa_routes_t to_translate = {0};
    struct lsa_span lsas = lsas_of_type(&calculation->ospf->database, graph->area->id, LSA_NSSA);
    VECTOR_FOREACH (item, &lsas) {
        const struct lsa_header *header = &item->lsa->header;
        struct lsa_route route = lsa_route_of(item->lsa);
        bool propagates = header->options & OPTION_P;
        /* Such a default route is another border router's, and is meant for the area's inside. */
        if (calculation->is_abr && route.prefix.length == 0 && !propagates)
            continue;
        const struct ospf_entry *asbr =
            ospf_table_find(&graph->asbrs, (struct prefix4){header->router, 32});
        if (examine(calculation, item->lsa, asbr) && propagates && route.forwarding)
            VECTOR_PUSH(&to_translate, route);
    }
    if (ospf_is_translator(calculation, graph))
        ospf_translate(calculation, graph->area, &to_translate);
    free(to_translate.items);
}

void ospf_add_external_routes(struct calculation *calculation)
{
    struct lsa_span lsas = lsas_of_type(&calculation->ospf->database, BACKBONE, LSA_EXTERNAL);
    VECTOR_FOREACH (item, &lsas)
        examine(calculation, item->lsa,
                ospf_best_asbr_entry(calculation, item->lsa->header.router));
    VECTOR_FOREACH (graph, &calculation->graphs)
        if (graph->area->type == AREA_NSSA)
            examine_nssa(calculation, graph);
}
