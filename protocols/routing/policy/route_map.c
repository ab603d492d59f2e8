/*
 * Runs a route map. An entry matches if all of its match clauses do, so one that has none matches
 * every route. A deny entry then ends the run. A permit entry makes its changes, calls another map
 * if it names one, and ends the run unless it has an on-match. Later entries see the changes.
 */
#include "protocols/routing/policy/private.h"

/* Maps that each call others many times could take for ever, even without a circle. */
enum { CALLS_MAX = 1000 };

static bool entry_matches(struct trial *trial, const struct policy_entry *entry)
{
    VECTOR_FOREACH (clause, &entry->clauses)
        if (clause->type->match && !clause->type->match(clause, trial))
            return false;
    return true;
}

static struct policy_verdict run_map(struct trial *trial, struct policy_list *map, unsigned depth);

static struct policy_verdict carry_out(struct trial *trial, struct policy_list *map,
                                       struct policy_entry *entry, unsigned depth)
{
    struct policy_verdict verdict = {list_verdict(map, entry, trial->count), map, entry};
    if (!verdict.permit)
        return verdict;
    VECTOR_FOREACH (clause, &entry->clauses)
        if (clause->type->set)
            clause->type->set(clause, trial);

    /* FRR passes over a call of a map that is not defined. */
    if (!policy_is_defined(trial->policy, POLICY_ROUTE_MAP, entry->call, FAMILY_NONE))
        return verdict;
    struct policy_verdict called =
        run_map(trial, policy_find(trial->policy, POLICY_ROUTE_MAP, entry->call), depth + 1);
    return called.permit ? verdict : called;
}

/* As in FRR, the last entry tried decides: a route that goes on and matches no more is denied. */
static struct policy_verdict run_map(struct trial *trial, struct policy_list *map, unsigned depth)
{
    if (depth > CALL_DEPTH_MAX || trial->calls++ > CALLS_MAX)
        return (struct policy_verdict){.list = map, .too_many_calls = true};

    const struct policy_verdict unmatched = {.list = map};
    struct policy_verdict verdict = unmatched;
    uint32_t go_on_at = 0;
    VECTOR_FOREACH (entry, &map->entries) {
        if (entry->seq < go_on_at)
            continue;
        verdict = unmatched;
        if (!entry_matches(trial, entry))
            continue;
        verdict = carry_out(trial, map, entry, depth);
        go_on_at = entry->go_on_at;
        if (!verdict.permit || !go_on_at)
            return verdict;
    }
    map->misses += trial->count && !verdict.permit;
    return verdict;
}

struct policy_verdict route_map_run(struct policy *policy, struct policy_list *map,
                                    struct policy_route *route, bool count)
{
    return run_map(&(struct trial){policy, route, count}, map, 0);
}
