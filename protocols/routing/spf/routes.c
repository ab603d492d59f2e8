/* From distances to routes: the equal-cost next hops, and the cheapest loop-free alternate. */
#include "base/random.h"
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
    uint64_t least = SPF_UNREACHABLE;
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
        branch->remaining = SPF_UNREACHABLE;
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
    uint64_t least = vertex == spf->root ? 0 : SPF_UNREACHABLE;
    VECTOR_FOREACH (branch, &spf->branches)
        least = MIN(least, (uint64_t)branch->exit.cost + branch->distances[vertex]);
    return least > SPF_DISTANCE_MAX ? SPF_NO_DISTANCE : (uint32_t)least;
}

bool spf_route_to_vertex(struct spf *spf, uint32_t vertex, struct route *route)
{
    return spf_route_to_nearest(spf, &(struct spf_target){vertex}, 1, route);
}

static bool route_to_prefix(struct spf *spf, uint32_t first_offer, struct route *route)
{
    clear_targets(spf);
    for (uint32_t i = first_offer; i != SPF_END_OF_LIST; i = spf->offers.items[i].next)
        if (!add_target(spf, spf->offers.items[i].target))
            return false;
    route->prefix = spf->offers.items[first_offer].prefix;
    return choose_nexthops(spf, route);
}

static uint64_t hash_prefix(const struct prefix *prefix)
{
    uint64_t sum = prefix->length;
    for (unsigned i = 0; i < ADDRESS_WORDS; i++)
        sum = sum * 0x9e3779b1 + prefix->address.words[i];
    return hash_mix(sum);
}

/* Links the offers of each prefix, and returns for each offer whether it heads such a list. */
static bool *group_offers(struct spf *spf)
{
    struct spf_offer *offers = spf->offers.items;
    bool *is_first = xcalloc(spf->offers.count + 1, sizeof *is_first);
    size_t size = 2;
    while (size <= spf->offers.count + spf->offers.count / 2)
        size *= 2;
    uint32_t *table = xreallocarray(NULL, size, sizeof *table);
    memset(table, 0xff, size * sizeof *table);

    for (uint32_t i = 0; i < spf->offers.count; i++) {
        struct prefix prefix = offers[i].prefix;
        size_t at = hash_prefix(&prefix) & (size - 1);
        while (table[at] != SPF_END_OF_LIST && !prefix_equal(offers[table[at]].prefix, prefix))
            at = (at + 1) & (size - 1);
        is_first[i] = table[at] == SPF_END_OF_LIST;
        offers[i].next = is_first[i] ? SPF_END_OF_LIST : offers[table[at]].next;
        if (is_first[i])
            table[at] = i;
        else
            offers[table[at]].next = i;
    }
    free(table);
    return is_first;
}

void spf_walk_routes(struct spf *spf, void (*visit)(void *context, struct route *), void *context)
{
    bool *is_first = group_offers(spf);
    struct route route = {0};
    for (uint32_t i = 0; i < spf->offers.count; i++)
        if (is_first[i] && route_to_prefix(spf, i, &route))
            visit(context, &route);
    free(is_first);
}
