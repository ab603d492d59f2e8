/* Acting on a decision: the best path goes to the RIB and to the neighbours. */
#include "protocols/bgp/instance.h"

enum { CONTENDERS_ON_STACK = 32 };

/*
 * The RIB resolves recursive next hops, so forwarding follows the IGP at once. An aggregate
 * discards the packets that no more specific route takes (RFC 4632, 5.1). The router's other own
 * paths are in the table already, from their own sources.
 */
static void install(struct bgp *bgp, struct destination *destination, const struct path *best,
                    const struct contender *contenders)
{
    const struct session *session = best ? best->source->session : NULL;
    bool had = destination->installed;
    if (session && !had && bulk_defers(bgp, destination))
        return;
    destination->installed = session || (best && best->source->kind == FROM_AGGREGATE);
    if (!destination->installed) {
        if (had)
            rib_withdraw(bgp->rib, destination_prefix(destination), ROUTE_BGP);
        return;
    }
    const struct attributes *attributes = path_accepted(bgp, best);
    struct route route; /* clearing all its next hops would cost as much as the decision */
    memset(&route, 0, offsetof(struct route, nexthops));
    route.backup = (struct nexthop){0};
    route.backup_metric = 0;
    route.source = ROUTE_BGP;
    route.prefix = destination_prefix(destination);
    route.metric = attributes_number(attributes, ATTRIBUTE_BGP_MED, 0);
    route.preference = !session            ? bgp->settings.local_distance
                       : session->internal ? bgp->settings.internal_distance
                                           : bgp->settings.external_distance;
    route.blackhole = !session;
    route.attributes = attributes;
    if (session)
        route_add_nexthop(&route, best->source->hop);
    for (size_t i = 0; i < destination->path_count; i++) {
        if (!contenders[i].multipath)
            continue;
        /* A route's next hops are all recursive or all direct. */
        struct nexthop hop = contenders[i].path->source->hop;
        if (nexthop_is_recursive(&hop) == nexthop_is_recursive(&best->source->hop))
            route_add_nexthop(&route, hop);
    }
    rib_update(bgp->rib, &route);
}

void select_best(struct bgp *bgp, struct destination *destination)
{
    struct contender few[CONTENDERS_ON_STACK];
    struct contender *contenders = destination->path_count <= CONTENDERS_ON_STACK
                                       ? few
                                       : xcalloc(destination->path_count, sizeof *contenders);
    struct contender *winner = decision_compare(bgp, destination, contenders);
    struct path *best = winner ? winner->path : NULL, *first = destination_paths(destination);
    install(bgp, destination, best, contenders);
    if (contenders != few)
        free(contenders);

    bool changed = destination->best_replaced || best != (destination->has_best ? first : NULL);
    if (!changed)
        return;
    if (best) {
        struct path displaced = *first;
        *first = *best;
        *best = displaced;
    }
    destination->has_best = best != NULL;
    destination->best_replaced = false;
    bgp->changes++;
    oscillation_note_change(bgp, destination);
    if (bgp->aggregates.count)
        aggregates_note(bgp, destination_prefix(destination));
}
