/* A path on its way in or out, while BGP's rules and the user's policy change it. */
#include "protocols/bgp/instance.h"
#include "protocols/routing/policy/community.h"

bool verdict_deny(struct verdict *verdict, const char *cause, const char *format, ...)
{
    if (!verdict)
        return false;
    verdict->cause = cause;
    va_list arguments;
    va_start(arguments, format);
    text_vprintf(&verdict->detail, format, arguments);
    va_end(arguments);
    return false;
}

struct policy_route draft_begin(struct prefix prefix, const struct attributes *attributes)
{
    return (struct policy_route){
        .prefix = prefix, .source = ROUTE_BGP, .attributes = attributes_hold(attributes)};
}

const struct attributes *draft_end(struct policy_route *route, bool permitted)
{
    if (!permitted)
        draft_replace(route, NULL);
    return route->attributes;
}

void draft_replace(struct policy_route *route, const struct attributes *attributes)
{
    attributes_release(route->attributes);
    route->attributes = attributes;
}

void draft_change(struct bgp *bgp, struct policy_route *route, const struct attribute *changes,
                  size_t count)
{
    draft_replace(route,
                  attributes_with(rib_attributes(bgp->rib), route->attributes, changes, count));
}

void draft_set_number(struct bgp *bgp, struct policy_route *route, enum attribute_id id,
                      uint32_t number)
{
    draft_change(bgp, route, &(struct attribute){id, sizeof number, &number}, 1);
}

void draft_set_next_hop(struct bgp *bgp, struct policy_route *route, struct next_hop next_hop)
{
    struct attribute change = next_hop_attribute(&next_hop);
    draft_change(bgp, route, &change, 1);
}

void draft_set_community(struct bgp *bgp, struct policy_route *route, uint32_t community, bool has)
{
    struct communities old = communities_of(route->attributes);
    if (communities_contain(old, community) == has)
        return;
    uint32_t *values = xcalloc(old.count + 1, sizeof *values);
    size_t count = 0;
    for (size_t i = 0; i < old.count; i++)
        if (old.values[i] != community)
            values[count++] = old.values[i];
    if (has)
        values[count++] = community;
    draft_replace(route,
                  communities_replace(rib_attributes(bgp->rib), route->attributes, values, count));
    free(values);
}

static bool apply(struct bgp *bgp, const struct policy_filter *filter, struct policy_route *route,
                  struct verdict *verdict)
{
    struct text entry = {0};
    route->metric = attributes_number(route->attributes, ATTRIBUTE_BGP_MED, 0);
    if (!route->next_hop.family)
        route->next_hop = next_hop_of(route->attributes).global;
    bool permitted = policy_filter_apply(bgp->policy, filter, route, verdict ? &entry : NULL) ||
                     verdict_deny(verdict, "policy", "it is denied by %s", text_string(&entry));
    text_free(&entry);
    if (permitted && route->metric_set)
        draft_set_number(bgp, route, ATTRIBUTE_BGP_MED, route->metric);
    return permitted;
}

bool draft_filter(const struct session *session, enum direction direction,
                  struct policy_route *route, struct verdict *verdict)
{
    const struct peer *peer = session->peer;
    struct policy_filter filter = peer_filter(peer, direction, route->prefix.address.family);
    if (!policy_filter_is_empty(&filter))
        return apply(peer->bgp, &filter, route, verdict);
    /* RFC 8212. */
    return session->internal || !bgp_is_on(peer->bgp, SWITCH_REQUIRES_POLICY) ||
           peer_option(peer, OPTION_RELATION, FAMILY_NONE) ||
           verdict_deny(verdict, "policy",
                        "the neighbour has no %s policy, and ebgp-requires-policy is on",
                        direction == INBOUND ? "inbound" : "outbound");
}

bool draft_apply_map(struct bgp *bgp, const char *name, struct policy_route *route,
                     struct verdict *verdict)
{
    struct policy_filter filter = {.names[POLICY_ROUTE_MAP] = (char *)name};
    return !name || apply(bgp, &filter, route, verdict);
}
