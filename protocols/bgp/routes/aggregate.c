/* Aggregates (section 9.2.2.2): one path that stands for all the more specific ones within it. */
#include "protocols/bgp/instance.h"
#include "protocols/routing/policy/community.h"

/* Making one takes a walk through the table, so the larger that is, the longer changes gather. */
#define DELAY_PER_DESTINATION (MICROSECOND / 10)

typedef VECTOR(uint32_t) numbers_t;

/* What the more specific paths have between them. */
struct summary {
    size_t parts;
    enum origin origin;
    struct as_path shared; /* the beginning that all their AS paths have */
    numbers_t ases, communities;
};

static bool is_within(struct prefix inner, const struct origination *aggregate)
{
    return inner.length > aggregate->prefix.length && prefix_covers(aggregate->prefix, inner);
}

static void add_as_path(struct summary *summary, struct as_path path)
{
    struct as_path earlier = summary->parts ? summary->shared : path;
    size_t same = 0;
    while (same < MIN(earlier.count, path.count) && path.numbers[same] == earlier.numbers[same] &&
           path.numbers[same] != AS_SET_MARK)
        same++;
    summary->shared = (struct as_path){path.numbers, same};
    for (size_t i = 0; i < path.count; i++)
        VECTOR_PUSH(&summary->ases, path.numbers[i]);
}

static void add_part(struct summary *summary, const struct attributes *set, bool as_set)
{
    summary->origin = MAX(summary->origin, attributes_number(set, ATTRIBUTE_BGP_ORIGIN, 0));
    struct communities communities = communities_of(set);
    for (size_t i = 0; as_set && i < communities.count; i++)
        VECTOR_PUSH(&summary->communities, communities.values[i]);
    if (as_set)
        add_as_path(summary, as_path_of(set));
    summary->parts++;
}

/* The shared beginning, then a set of all other ASes, so that each of them still sees a loop. */
static void set_as_path(struct bgp *bgp, struct policy_route *route, struct summary *summary)
{
    numbers_t path = {0};
    for (size_t i = 0; i < summary->shared.count; i++)
        VECTOR_PUSH(&path, summary->shared.numbers[i]);
    VECTOR_PUSH(&path, AS_SET_MARK);
    size_t count = communities_normalise(summary->ases.items, summary->ases.count);
    for (size_t i = 0; i < count; i++) {
        uint32_t as = summary->ases.items[i];
        if (as != AS_SET_MARK && !as_path_occurrences(summary->shared, as))
            VECTOR_PUSH(&path, as);
    }
    VECTOR_PUSH(&path, AS_SET_MARK);
    count = path.count == summary->shared.count + 2 ? summary->shared.count : path.count;
    draft_change(bgp, route,
                 &(struct attribute){ATTRIBUTE_BGP_AS_PATH, count * sizeof(uint32_t), path.items},
                 1);
    free(path.items);
}

static const struct attributes *make_path(struct bgp *bgp, const struct origination *aggregate,
                                          struct summary *summary)
{
    struct policy_route route = originate_draft(bgp, aggregate->prefix, summary->origin);
    struct aggregator aggregator = {bgp->as, bgp->router_id};
    struct attribute changes[] = {
        {ATTRIBUTE_BGP_AGGREGATOR, sizeof aggregator, &aggregator},
        {ATTRIBUTE_BGP_ATOMIC_AGGREGATE, 0, aggregate->as_set ? NULL : ""}};
    draft_change(bgp, &route, changes, ARRAY_SIZE(changes));
    if (summary->ases.count)
        set_as_path(bgp, &route, summary);
    if (summary->communities.count)
        draft_replace(&route,
                      communities_replace(rib_attributes(bgp->rib), route.attributes,
                                          summary->communities.items, summary->communities.count));
    return draft_end(&route, draft_apply_map(bgp, aggregate->route_map, &route, NULL));
}

static void update_aggregate(struct bgp *bgp, const struct origination *aggregate)
{
    struct summary summary = {0};
    VECTOR_FOREACH (destination, &bgp->table.destinations) {
        const struct path *best = destination_best(destination);
        if (best && is_within(destination_prefix(destination), aggregate))
            add_part(&summary, path_accepted(bgp, best), aggregate->as_set);
    }
    originate_path(bgp, FROM_AGGREGATE, aggregate->prefix,
                   summary.parts ? make_path(bgp, aggregate, &summary) : NULL);
    free(summary.ases.items);
    free(summary.communities.items);
}

/* Last first, since an aggregate may be a part of an earlier one. */
static void update_aggregates(void *context)
{
    struct bgp *bgp = context;
    for (size_t i = bgp->aggregates.count; i-- > 0;) {
        struct origination *aggregate = &bgp->aggregates.items[i];
        if (aggregate->outdated)
            update_aggregate(bgp, aggregate);
        aggregate->outdated = false;
    }
}

void aggregates_init(struct bgp *bgp)
{
    timer_init(&bgp->aggregate_timer, bgp->node->timers, update_aggregates, bgp);
}

void aggregate_outdate(struct bgp *bgp, struct origination *aggregate)
{
    aggregate->outdated = true;
    if (!timer_running(&bgp->aggregate_timer))
        timer_start(&bgp->aggregate_timer, DELAY_PER_DESTINATION * bgp->table.by_prefix.count);
}

void aggregates_note(struct bgp *bgp, struct prefix prefix)
{
    VECTOR_FOREACH (aggregate, &bgp->aggregates)
        if (is_within(prefix, aggregate))
            aggregate_outdate(bgp, aggregate);
}

const struct origination *aggregate_hiding(const struct bgp *bgp, struct prefix prefix)
{
    VECTOR_FOREACH (aggregate, &bgp->aggregates)
        if (aggregate->summary_only && is_within(prefix, aggregate))
            return aggregate;
    return NULL;
}
