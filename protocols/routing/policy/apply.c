/* What protocols ask of policy: whether a list, or a filter of several, permits a route. */
#include "protocols/routing/policy/private.h"

struct policy_route policy_route_from(const struct route *route)
{
    struct nexthop hop = route->nexthop_count ? route->nexthops[0] : (struct nexthop){0};
    struct address nobody = {.family = route->prefix.address.family};
    return (struct policy_route){
        .prefix = route->prefix,
        .source = route->source,
        .metric = route->metric,
        .next_hop = nexthop_has_gateway(&hop) ? hop.gateway : nobody,
        .iface = hop.iface,
        .blackhole = route->blackhole,
        .preference = route_preference(route),
        .attributes = attributes_hold(route->attributes),
    };
}

/* The verdict has no list if the name is not defined. */
static struct policy_verdict decide(struct policy *policy, enum policy_kind kind, const char *name,
                                    struct policy_route *route, bool count)
{
    struct policy_list *list = policy_find(policy, kind, name);
    if (!list_is_defined(list, route->prefix.address.family))
        return (struct policy_verdict){false};
    if (kind == POLICY_ROUTE_MAP)
        return route_map_run(policy, list, route, count);

    struct policy_entry *entry = kind == POLICY_ACCESS_LIST || kind == POLICY_PREFIX_LIST
                                     ? list_match_prefix(list, route->prefix)
                                     : list_match_attributes(list, route->attributes);
    return (struct policy_verdict){list_verdict(list, entry, count), list, entry};
}

bool policy_apply(struct policy *policy, enum policy_kind kind, const char *name,
                  struct policy_route *route)
{
    return !name || decide(policy, kind, name, route, true).permit;
}

static void describe(enum policy_kind kind, const char *name, struct policy_verdict verdict,
                     struct text *why)
{
    const struct policy_entry *entry = verdict.entry;
    const char *action = entry && entry->permit ? "permit" : "deny";
    if (verdict.list && !entry && !verdict.too_many_calls)
        text_append(why, "the implicit deny at the end of ");
    text_printf(why, "%s %s", policy_kind_names[kind],
                POLICY_NAME(verdict.list ? verdict.list->name : name));

    if (!verdict.list)
        text_append(why, ", which is not defined");
    else if (verdict.too_many_calls)
        text_append(why, ", which is reached through too many calls");
    else if (entry && kind == POLICY_ROUTE_MAP)
        text_printf(why, " %s %u", action, entry->seq);
    else if (entry)
        text_printf(why, " seq %u %s %s", entry->seq, action, entry->text);
}

bool policy_explain(struct policy *policy, enum policy_kind kind, const char *name,
                    struct policy_route *route, struct text *why)
{
    if (!name)
        return true;
    struct policy_verdict verdict = decide(policy, kind, name, route, false);
    describe(kind, name, verdict, why);
    return verdict.permit;
}

void policy_filter_set(struct policy_filter *filter, enum policy_kind kind, const char *name)
{
    char *copy = name ? xstrdup(name) : NULL;
    free(filter->names[kind]);
    filter->names[kind] = copy;
}

bool policy_filter_is_empty(const struct policy_filter *filter)
{
    for (unsigned kind = 0; kind < POLICY_KIND_COUNT; kind++)
        if (filter->names[kind])
            return false;
    return true;
}

bool policy_filter_apply(struct policy *policy, const struct policy_filter *filter,
                         struct policy_route *route, struct text *why)
{
    for (unsigned kind = 0; kind < POLICY_KIND_COUNT; kind++) {
        const char *name = filter->names[kind];
        if (!name)
            continue;
        struct policy_verdict verdict = decide(policy, kind, name, route, !why);
        if (verdict.permit)
            continue;
        if (why)
            describe(kind, name, verdict, why);
        return false;
    }
    return true;
}

bool policy_filter_has_changed(struct policy *policy, const struct policy_filter *filter)
{
    for (unsigned kind = 0; kind < POLICY_KIND_COUNT; kind++)
        if (policy_has_changed(policy, kind, filter->names[kind]))
            return true;
    return false;
}

void policy_filter_free(struct policy_filter *filter)
{
    for (unsigned kind = 0; kind < POLICY_KIND_COUNT; kind++)
        policy_filter_set(filter, kind, NULL);
}
