/* From distances to routes: the equal-cost next hops, and the cheapest loop-free alternate. */
#include "protocols/routing/spf/graph.h"

static uint64_t total_cost(const struct spf_branch *branch)
{
    return branch->exit.cost + branch->remaining;
}

/* Whether `alternate` would still deliver when the link that `primary` leaves by has failed. */
static bool avoids_link(const struct spf_branch *alternate, const struct spf_branch *primary)
{
    uint32_t lan = primary->exit.network;
    if (alternate->exit.nexthop.iface == primary->exit.nexthop.iface)
        return false;
    /* RFC 5286, inequality 4: its own shortest path must not cross that LAN. */
    return lan == SPF_NO_VERTEX ||
           alternate->remaining < alternate->distances[lan] + primary->remaining;
}

static bool is_alternate(const struct spf *spf, const struct spf_branch *branch,
                         const struct spf_branch *const *primaries, const struct route *route)
{
    /* RFC 5286, inequality 1: the neighbour must not send the packet back. */
    if (branch->remaining >= (uint64_t)branch->distances[spf->root] + route->metric)
        return false;
    for (unsigned i = 0; i < route->nexthop_count; i++)
        if (!avoids_link(branch, primaries[i]))
            return false;
    return true;
}

static void choose_backup(const struct spf *spf, const struct spf_branch *const *primaries,
                          struct route *route)
{
    uint64_t least = SPF_DISTANCE_MAX + 1;
    route->backup = (struct nexthop){0};
    route->backup_metric = 0;
    VECTOR_FOREACH (branch, &spf->branches) {
        if (total_cost(branch) < least && is_alternate(spf, branch, primaries, route)) {
            least = total_cost(branch);
            route->backup = branch->exit.nexthop;
            route->backup_metric = (uint32_t)least;
        }
    }
}

/* Chooses among the branches, whose `remaining` is set. */
static bool choose_nexthops(const struct spf *spf, struct route *route)
{
    uint64_t least = SPF_NO_DISTANCE;
    VECTOR_FOREACH (branch, &spf->branches)
        least = MIN(least, total_cost(branch));
    if (least > SPF_DISTANCE_MAX)
        return false;

    const struct spf_branch *primaries[ECMP_MAX];
    route->metric = (uint32_t)least;
    route->nexthop_count = 0;
    VECTOR_FOREACH (branch, &spf->branches) {
        if (total_cost(branch) == least && route->nexthop_count < ECMP_MAX) {
            primaries[route->nexthop_count] = branch;
            route->nexthops[route->nexthop_count++] = branch->exit.nexthop;
        }
    }
    choose_backup(spf, primaries, route);
    return true;
}

static void clear_targets(struct spf *spf)
{
    VECTOR_FOREACH (branch, &spf->branches)
        branch->remaining = SPF_NO_DISTANCE;
}

/* Each neighbour heads for whichever target is nearest to itself (RFC 5286, section 6.1). */
static bool add_target(struct spf *spf, struct spf_target target)
{
    VECTOR_FOREACH (branch, &spf->branches) {
        uint64_t distance = (uint64_t)branch->distances[target.vertex] + target.cost;
        branch->remaining = MIN(branch->remaining, distance);
    }
    return target.vertex != spf->root;
}

bool spf_route_to_nearest(struct spf *spf, const struct spf_target *targets, size_t count,
                          struct route *route)
{
    clear_targets(spf);
    for (size_t i = 0; i < count; i++)
        if (!add_target(spf, targets[i]))
            return false;
    return choose_nexthops(spf, route);
}

uint32_t spf_distance(const struct spf *spf, uint32_t vertex)
{
    uint64_t least = vertex == spf->root ? 0 : SPF_NO_DISTANCE;
    VECTOR_FOREACH (branch, &spf->branches)
        least = MIN(least, (uint64_t)branch->exit.cost + branch->distances[vertex]);
    return least > SPF_DISTANCE_MAX ? SPF_NO_DISTANCE : (uint32_t)least;
}

bool spf_route_to_vertex(struct spf *spf, uint32_t vertex, struct route *route)
{
    return spf_route_to_nearest(spf, &(struct spf_target){vertex}, 1, route);
}

/* Sorting brings the offers of a prefix together, and the RIB takes routes fastest in order. */
void spf_walk_routes(struct spf *spf, void (*visit)(void *context, struct route *), void *context)
{
    if (!spf->graph->sorted_offers)
        graph_sort_offers(spf->graph);
    const struct spf_offer *const *offers = spf->graph->sorted_offers;
    size_t count = spf->graph->offers.count;
    struct route route = {0};
    for (size_t next = 0; next < count;) {
        bool is_remote = true;
        route.prefix = offers[next]->prefix;
        clear_targets(spf);
        do
            is_remote &= add_target(spf, offers[next++]->target);
        while (next < count && prefix_equal(offers[next]->prefix, route.prefix));
        if (is_remote && choose_nexthops(spf, &route))
            visit(context, &route);
    }
}
