/*
 * A not-so-stubby area takes no external LSAs, but may have external routes of its own. They travel
 * in NSSA LSAs, which one border router translates for the other areas (RFC 3101, section 3).
 */
#include "protocols/ospf/routes/table.h"

/* Section 3.1: it is the border router with the highest ID, unless another always translates. */
bool ospf_is_translator(const struct calculation *calculation, const struct area_graph *graph)
{
    if (!calculation->is_abr || graph->area->translator != TRANSLATE_CANDIDATE)
        return calculation->is_abr && graph->area->translator == TRANSLATE_ALWAYS;
    for (uint32_t vertex = 0; vertex < graph->routers.count; vertex++) {
        const struct lsa *lsa = graph->routers.items[vertex].lsa;
        uint8_t flags = router_lsa_flags(lsa_body(lsa));
        if (vertex != graph->root && graph->distances[vertex] != SPF_NO_DISTANCE &&
            flags & ROUTER_B &&
            (flags & ROUTER_NT || lsa->header.id > calculation->ospf->router_id))
            return false;
    }
    return true;
}

/* Section 3.2, step 3: it is of type 2 if any part is, and has the highest cost of that type. */
static void translate_range(struct calculation *calculation, const struct ospf_area *area,
                            const struct ospf_range *range, const lsa_routes_t *routes)
{
    struct lsa_route whole = {range->prefix};
    bool is_active = false;
    VECTOR_FOREACH (part, routes) {
        if (ospf_range_for(area, part->prefix, true) != range || part->type_2 < whole.type_2)
            continue;
        whole.metric = part->type_2 > whole.type_2 ? part->metric : MAX(whole.metric, part->metric);
        whole.type_2 = part->type_2;
        is_active = true;
    }
    whole.metric = range->cost != UNSET ? (uint32_t)range->cost : whole.metric + whole.type_2;
    if (is_active && !range->hidden)
        VECTOR_PUSH(&calculation->translations, whole);
}

void ospf_translate(struct calculation *calculation, const struct ospf_area *area,
                    const lsa_routes_t *routes)
{
    VECTOR_FOREACH (route, routes)
        if (!ospf_range_for(area, route->prefix, true))
            VECTOR_PUSH(&calculation->translations, *route);
    VECTOR_FOREACH (range, &area->ranges)
        if (range->of_externals)
            translate_range(calculation, area, range, routes);
}
