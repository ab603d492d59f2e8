/*
 * The decision process (section 9.1.2). Each step removes the paths that another one beats there,
 * until one is left. The result does not depend on the order in which the paths came. Weight and
 * the step that prefers a router's own paths are not in the RFC, but most routers have them.
 */
#include "protocols/bgp/instance.h"

#define DECISION_STEP_NAME(symbol, name) name,
const char *const decision_step_names[STEP_NONE] = {DECISION_STEPS(DECISION_STEP_NAME)};

struct contest {
    const struct bgp *bgp;
    struct contender *items;
    size_t count;
};

static bool is_in(const struct contender *contender)
{
    return contender->lost_on == STEP_NONE;
}

/* Ranks are turned over where more is better. */
static void rank(const struct bgp *bgp, struct contender *contender)
{
    const struct path_source *source = contender->path->source;
    const struct session *session = source->session;
    const struct attributes *set = path_accepted(bgp, contender->path);
    struct as_path path = as_path_of(set);
    uint32_t *rank = contender->rank;

    rank[STEP_WEIGHT] = ~attributes_number(set, ATTRIBUTE_BGP_WEIGHT, 0);
    rank[STEP_LOCAL_PREF] =
        ~attributes_number(set, ATTRIBUTE_BGP_LOCAL_PREF, bgp->settings.local_pref);
    rank[STEP_LOCAL_ORIGIN] = source->kind;
    rank[STEP_AS_PATH] = bgp_is_on(bgp, SWITCH_IGNORE_AS_PATH) ? 0 : (uint32_t)as_path_length(path);
    rank[STEP_ORIGIN] = attributes_number(set, ATTRIBUTE_BGP_ORIGIN, ORIGIN_INCOMPLETE);
    rank[STEP_MED] = attributes_number(
        set, ATTRIBUTE_BGP_MED, bgp_is_on(bgp, SWITCH_MISSING_MED_IS_WORST) ? UINT32_MAX : 0);
    rank[STEP_EBGP] = session && session->internal;
    rank[STEP_IGP_COST] = source->tracker.gateway ? rib_tracked(&source->tracker).cost : 0;
    /* RFC 4456, section 9. */
    rank[STEP_ROUTER_ID] = attributes_number(set, ATTRIBUTE_BGP_ORIGINATOR_ID,
                                             session ? session->agreed.identifier : 0);
    rank[STEP_CLUSTER_LIST] = (uint32_t)attributes_get(set, ATTRIBUTE_BGP_CLUSTER_LIST).size;
    contender->neighbour_as = as_path_first(path);
}

/* Returns how many lost. */
static size_t keep_lowest(struct contest *contest, enum decision_step step)
{
    uint32_t lowest = UINT32_MAX;
    size_t losers = 0;
    VECTOR_FOREACH (each, contest)
        if (is_in(each))
            lowest = MIN(lowest, each->rank[step]);
    VECTOR_FOREACH (each, contest) {
        if (is_in(each) && each->rank[step] > lowest) {
            each->lost_on = step;
            losers++;
        }
    }
    return losers;
}

/* A MED says which of its own entrances an AS prefers, so those of two ASes are not compared. */
static size_t keep_lowest_med_of_each_as(struct contest *contest)
{
    size_t losers = 0;
    VECTOR_FOREACH (each, contest) {
        for (size_t i = 0; i < contest->count && is_in(each) && each->rank[STEP_MED]; i++) {
            const struct contender *other = &contest->items[i];
            if (is_in(other) && other->neighbour_as == each->neighbour_as &&
                other->rank[STEP_MED] < each->rank[STEP_MED]) {
                each->lost_on = STEP_MED;
                losers++;
            }
        }
    }
    return losers;
}

/* Only paths of neighbours can tie this far. */
static bool breaks_tie_before(const struct contender *a, const struct contender *b)
{
    for (enum decision_step step = STEP_ROUTER_ID; step < STEP_PEER_ADDRESS; step++)
        if (a->rank[step] != b->rank[step])
            return a->rank[step] < b->rank[step];
    const struct peer *left = a->path->source->session->peer;
    const struct peer *right = b->path->source->session->peer;
    int order = address_compare(left->address, right->address);
    return order ? order < 0 : left->iface < right->iface;
}

static struct contender *keep_lowest_address(struct contest *contest)
{
    struct contender *best = NULL;
    VECTOR_FOREACH (each, contest)
        if (is_in(each) && (!best || breaks_tie_before(each, best)))
            best = each;
    VECTOR_FOREACH (each, contest)
        if (is_in(each) && each != best)
            each->lost_on = STEP_PEER_ADDRESS;
    return best;
}

/* As in FRR: over eBGP from the same AS, and over iBGP with the same AS path. */
static bool may_share_load(const struct bgp *bgp, const struct path *best, const struct path *other)
{
    const struct session *session = best->source->session;
    if (bgp_is_on(bgp, SWITCH_MULTIPATH_RELAX))
        return true;
    if (!session->internal)
        return session->agreed.as == other->source->session->agreed.as;
    struct as_path a = as_path_of(path_accepted(bgp, best));
    struct as_path b = as_path_of(path_accepted(bgp, other));
    return a.count == b.count &&
           (!a.count || memcmp(a.numbers, b.numbers, a.count * sizeof *a.numbers) == 0);
}

static void choose_multipaths(struct contest *contest, const struct contender *best,
                              enum family family)
{
    const struct session *session = best->path->source->session;
    unsigned most = session ? contest->bgp->settings.maximum_paths[family][session->internal] : 1;
    for (unsigned chosen = 1; chosen < MIN(most, ECMP_MAX); chosen++) {
        struct contender *next = NULL;
        VECTOR_FOREACH (each, contest)
            if (each != best && each->lost_on > STEP_IGP_COST && !each->multipath &&
                may_share_load(contest->bgp, best->path, each->path) &&
                (!next || breaks_tie_before(each, next)))
                next = each;
        if (!next)
            return;
        next->multipath = true;
    }
}

static enum decision_step first_fault(const struct bgp *bgp, const struct path *path)
{
    if (!path->accepted || path->source->kind == FROM_ENDED_SESSION)
        return STEP_POLICY;
    return source_resolves(bgp, path->source) ? STEP_NONE : STEP_NEXT_HOP;
}

struct contender *decision_compare(const struct bgp *bgp, struct destination *destination,
                                   struct contender *contenders)
{
    struct contest contest = {bgp, contenders};
    struct contender *last_in = NULL;
    size_t left = 0;
    FOREACH_PATH (path, destination) {
        struct contender *contender = &contenders[contest.count++];
        *contender = (struct contender){path, first_fault(bgp, path)};
        left += is_in(contender);
        last_in = is_in(contender) ? contender : last_in;
    }
    if (left <= 1)
        return last_in;

    VECTOR_FOREACH (each, &contest)
        if (is_in(each))
            rank(bgp, each);
    for (enum decision_step step = STEP_WEIGHT; step < STEP_PEER_ADDRESS && left > 1; step++)
        left -= step == STEP_MED && !bgp_is_on(bgp, SWITCH_ALWAYS_COMPARE_MED)
                    ? keep_lowest_med_of_each_as(&contest)
                    : keep_lowest(&contest, step);
    struct contender *best = keep_lowest_address(&contest);
    if (best)
        choose_multipaths(&contest, best, destination->family);
    return best;
}
