/* Whether a neighbour may hear of a best path, and in what form (sections 5.1 and 9.2). */
#include "protocols/bgp/instance.h"
#include "protocols/routing/policy/community.h"

/* One path on its way to one neighbour. */
struct offer {
    struct bgp *bgp;
    const struct session *to, *from; /* `from` is NULL for this router's own path */
    struct prefix prefix;
    const struct attributes *attributes;
    struct verdict *verdict;
};

static const struct peer_option *option_of(const struct offer *offer, const struct session *session,
                                           enum peer_option_id id)
{
    return peer_option(session->peer, id, offer->prefix.address.family);
}

static enum relation relation_of(const struct session *session)
{
    return session && !session->internal
               ? peer_number(session->peer, OPTION_RELATION, FAMILY_NONE, RELATION_NONE)
               : RELATION_NONE;
}

static bool is_reflection(const struct offer *offer)
{
    return offer->from && offer->from->internal && offer->to->internal;
}

static bool has_community(const struct offer *offer, uint32_t community)
{
    return communities_contain(communities_of(offer->attributes), community);
}

/* Section 9.2, and RFC 4456, section 6. */
static bool passes_ibgp_rules(const struct offer *offer)
{
    if (!is_reflection(offer))
        return true;
    bool from_client = option_of(offer, offer->from, OPTION_REFLECTOR_CLIENT);
    bool to_client = option_of(offer, offer->to, OPTION_REFLECTOR_CLIENT);
    if (!from_client && !to_client)
        return verdict_deny(offer->verdict, "ibgp",
                            "a path learned over iBGP is not passed to another iBGP neighbour; "
                            "that takes a full mesh or a route-reflector-client");
    if (from_client && to_client && !bgp_is_on(offer->bgp, SWITCH_CLIENT_TO_CLIENT))
        return verdict_deny(offer->verdict, "ibgp", "client-to-client reflection is off for iBGP");
    return true;
}

/* An AS carries traffic only if a customer is at one end (Gao and Rexford). */
static bool passes_relations(const struct offer *offer)
{
    enum relation to = relation_of(offer->to), from = relation_of(offer->from);
    if (to <= RELATION_CUSTOMER ||
        (from <= RELATION_CUSTOMER && !has_community(offer, COMMUNITY_CUSTOMERS_ONLY)))
        return true;
    return verdict_deny(offer->verdict, "relation",
                        "it came from a %s, so it goes to customers only, and that is a %s",
                        from ? relation_name(from) : "peer or a provider", relation_name(to));
}

static bool is_stopped_by(const struct offer *offer, uint32_t community)
{
    return has_community(offer, community) &&
           !verdict_deny(offer->verdict, "community", "it has the community %s",
                         community_word(community).text);
}

/* RFC 1997 and RFC 3765. */
static bool passes_communities(const struct offer *offer)
{
    if (is_stopped_by(offer, COMMUNITY_NO_ADVERTISE))
        return false;
    return offer->to->internal ||
           !(is_stopped_by(offer, COMMUNITY_NO_EXPORT) ||
             is_stopped_by(offer, COMMUNITY_LOCAL_AS) ||
             (relation_of(offer->to) == RELATION_PEER && is_stopped_by(offer, COMMUNITY_NO_PEER)));
}

static bool may_hear(const struct offer *offer)
{
    if (offer->from == offer->to)
        return verdict_deny(offer->verdict, "source", "the path came from there");
    if (!passes_relations(offer) || !passes_ibgp_rules(offer) || !passes_communities(offer))
        return false;
    const struct origination *aggregate = aggregate_hiding(offer->bgp, offer->prefix);
    return !aggregate ||
           verdict_deny(offer->verdict, "aggregate", "the summary-only aggregate %s hides it",
                        PREFIX_TEXT(aggregate->prefix));
}

/* RFC 6996. */
static bool is_private(uint32_t as)
{
    return (as >= 64512 && as <= 65534) || (as >= 4200000000U && as < UINT32_MAX);
}

/* remove-private-AS empties a path that is all private. as-override hides the neighbour's AS. */
static void rewrite_as_path(const struct offer *offer, struct policy_route *route)
{
    bool remove = option_of(offer, offer->to, OPTION_REMOVE_PRIVATE_AS);
    bool replace = option_of(offer, offer->to, OPTION_AS_OVERRIDE);
    struct as_path path = as_path_of(route->attributes);
    if ((!remove && !replace) || path.count == 0)
        return;
    uint32_t *numbers = xmemdup(path.numbers, path.count * sizeof *numbers);
    for (size_t i = 0; i < path.count; i++) {
        bool is_theirs = numbers[i] == offer->to->agreed.as;
        remove &= numbers[i] == AS_SET_MARK || (is_private(numbers[i]) && !is_theirs);
        if (replace && is_theirs)
            numbers[i] = offer->bgp->as;
    }
    struct attribute change = {ATTRIBUTE_BGP_AS_PATH, remove ? 0 : path.count * sizeof *numbers,
                               numbers};
    draft_change(offer->bgp, route, &change, 1);
    free(numbers);
}

/* What the outbound policy sees, and may overrule. */
static void prepare(const struct offer *offer, struct policy_route *route)
{
    const struct peer_option *self = option_of(offer, offer->to, OPTION_NEXT_HOP_SELF);
    route->next_hop = next_hop_of(route->attributes).global;
    route->peer = offer->from ? offer->from->peer->address : ADDRESS_NONE;
    next_hop_choose(offer->to, route, self && (self->variant || !is_reflection(offer)));
    if (offer->to->internal)
        return;
    rewrite_as_path(offer, route);
    /* A MED goes no further than the next AS (5.1.4). */
    if (offer->from && attributes_get(route->attributes, ATTRIBUTE_BGP_MED).value)
        draft_change(offer->bgp, route, &(struct attribute){ATTRIBUTE_BGP_MED}, 1);
}

/* RFC 4456, section 8. */
static void mark_reflection(const struct offer *offer, struct policy_route *route)
{
    struct attribute old = attributes_get(route->attributes, ATTRIBUTE_BGP_CLUSTER_LIST);
    ip4_t originator = attributes_number(route->attributes, ATTRIBUTE_BGP_ORIGINATOR_ID,
                                         offer->from->agreed.identifier);
    ip4_t *clusters = xmalloc(old.size + sizeof *clusters);
    clusters[0] = bgp_cluster_id(offer->bgp);
    if (old.size)
        memcpy(clusters + 1, old.value, old.size);
    struct attribute changes[] = {
        {ATTRIBUTE_BGP_ORIGINATOR_ID, sizeof originator, &originator},
        {ATTRIBUTE_BGP_CLUSTER_LIST, old.size + sizeof *clusters, clusters}};
    draft_change(offer->bgp, route, changes, ARRAY_SIZE(changes));
    free(clusters);
}

static void finish_internal(const struct offer *offer, struct policy_route *route)
{
    struct bgp *bgp = offer->bgp;
    if (!attributes_get(route->attributes, ATTRIBUTE_BGP_LOCAL_PREF).value)
        draft_set_number(bgp, route, ATTRIBUTE_BGP_LOCAL_PREF, bgp->settings.local_pref);
    if (relation_of(offer->from) > RELATION_CUSTOMER ||
        has_community(offer, COMMUNITY_CUSTOMERS_ONLY))
        draft_set_community(bgp, route, COMMUNITY_CUSTOMERS_ONLY, true);
    if (is_reflection(offer))
        mark_reflection(offer, route);
}

static void finish_external(const struct offer *offer, struct policy_route *route)
{
    static const struct attribute internal_only[] = {
        {ATTRIBUTE_BGP_LOCAL_PREF}, {ATTRIBUTE_BGP_ORIGINATOR_ID}, {ATTRIBUTE_BGP_CLUSTER_LIST}};
    struct bgp *bgp = offer->bgp;
    draft_change(bgp, route, internal_only, ARRAY_SIZE(internal_only));
    draft_set_community(bgp, route, COMMUNITY_CUSTOMERS_ONLY, false);
    draft_replace(route, as_path_prepend(rib_attributes(bgp->rib), route->attributes, &bgp->as, 1));
}

static const struct attributes *finish(const struct offer *offer, struct policy_route *route)
{
    if (!next_hop_obey_map(offer->to, route, next_hop_of(offer->attributes)))
        return draft_end(route, verdict_deny(offer->verdict, "next_hop",
                                             "the route map set a next hop of another family"));
    if (!option_of(offer, offer->to, OPTION_SEND_COMMUNITY))
        draft_change(offer->bgp, route, &(struct attribute){ATTRIBUTE_BGP_COMMUNITIES}, 1);
    if (offer->to->internal)
        finish_internal(offer, route);
    else
        finish_external(offer, route);
    return draft_end(route, true);
}

static const struct attributes *export_path(const struct offer *offer)
{
    if (!may_hear(offer))
        return NULL;
    struct policy_route route = draft_begin(offer->prefix, offer->attributes);
    prepare(offer, &route);
    struct policy_route prepared = draft_begin(offer->prefix, route.attributes);
    bool permitted = draft_filter(offer->to, OUTBOUND, &route, offer->verdict);

    /* A reflector should not change what it reflects (RFC 4456, section 10). */
    bool unchanged = is_reflection(offer) && !bgp_is_on(offer->bgp, SWITCH_REFLECTOR_POLICY);
    struct policy_route *chosen = unchanged ? &prepared : &route;
    draft_end(unchanged ? &route : &prepared, false);
    return permitted ? finish(offer, chosen) : draft_end(chosen, false);
}

/* With a route map, there must be some best path that the map permits. The map's changes apply. */
static bool default_is_wanted(const struct offer *offer, const char *map,
                              struct policy_route *route)
{
    struct bgp *bgp = offer->bgp;
    for (size_t id = 0; map && id < bgp->table.destinations.count; id++) {
        struct destination *destination = &bgp->table.destinations.items[id];
        const struct path *best = destination_best(destination);
        if (!best || destination->family != offer->prefix.address.family)
            continue;
        struct policy_route trial = draft_begin(destination_prefix(destination), route->attributes);
        struct verdict ignored = {0};
        trial.next_hop = next_hop_of(path_accepted(bgp, best)).global;
        bool permitted = draft_apply_map(bgp, map, &trial, &ignored);
        text_free(&ignored.detail);
        if (draft_end(&trial, permitted)) {
            draft_replace(route, trial.attributes);
            return true;
        }
    }
    return !map || verdict_deny(offer->verdict, "policy",
                                "route-map %s of default-originate permits no prefix", map);
}

/* The neighbour's outbound lists do not apply, as in FRR. */
static const struct attributes *export_default(const struct offer *offer, const char *map)
{
    struct policy_route route = originate_draft(offer->bgp, offer->prefix, ORIGIN_IGP);
    next_hop_choose(offer->to, &route, true);
    return default_is_wanted(offer, map, &route) ? finish(offer, &route) : draft_end(&route, false);
}

const struct attributes *export_destination(const struct session *session,
                                            struct destination *destination,
                                            struct verdict *verdict)
{
    struct offer offer = {session->peer->bgp, session, .prefix = destination_prefix(destination),
                          .verdict = verdict};
    const struct path *best = destination_best(destination);
    const struct peer_option *originate =
        destination->length ? NULL : option_of(&offer, session, OPTION_DEFAULT_ORIGINATE);
    if (!session_carries(session, destination->family)) {
        verdict_deny(verdict, "family", "its address family is not active on both sides");
        return NULL;
    }
    if (originate)
        return export_default(&offer, originate->text);
    if (!best)
        return NULL;
    offer.from = best->source->session;
    offer.attributes = path_accepted(offer.bgp, best);
    return export_path(&offer);
}
