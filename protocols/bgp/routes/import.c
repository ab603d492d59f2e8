/*
 * Paths that neighbours send (section 9). Each is kept as it came, also one that is refused. So it
 * replaces the neighbour's earlier path in any case, a new policy needs nothing sent again, and
 * `bgp explain` can tell why a path was refused.
 */
#include "protocols/bgp/instance.h"
#include "protocols/routing/policy/community.h"

enum { PREFIXES_AT_ONCE = 32 };

/* Customers pay us, peers cost nothing, and providers are paid. */
static const uint32_t relation_local_prefs[] = {
    [RELATION_CUSTOMER] = 200, [RELATION_PEER] = 100, [RELATION_PROVIDER] = 50};

static bool has_cluster(const struct attributes *set, ip4_t cluster)
{
    struct attribute list = attributes_get(set, ATTRIBUTE_BGP_CLUSTER_LIST);
    for (size_t i = 0; i < list.size / sizeof cluster; i++)
        if (((const ip4_t *)list.value)[i] == cluster)
            return true;
    return false;
}

/* Section 9.1.2, and RFC 4456, section 8. */
static bool is_free_of_loops(const struct peer *peer, enum family family,
                             const struct attributes *set, struct verdict *verdict)
{
    const struct bgp *bgp = peer->bgp;
    if (as_path_occurrences(as_path_of(set), bgp->as) >
        peer_number(peer, OPTION_ALLOWAS_IN, family, 0))
        return verdict_deny(verdict, "loop", "its AS path already holds our AS %u", bgp->as);
    if (attributes_number(set, ATTRIBUTE_BGP_ORIGINATOR_ID, 0) == bgp->router_id)
        return verdict_deny(verdict, "loop", "its ORIGINATOR_ID is our own router ID");
    if (has_cluster(set, bgp_cluster_id(bgp)))
        return verdict_deny(verdict, "loop", "its CLUSTER_LIST already holds our cluster %s",
                            IP4_TEXT(bgp_cluster_id(bgp)));
    return true;
}

/* What a route map may still overrule. */
static void apply_options(const struct session *session, struct policy_route *route)
{
    const struct peer *peer = session->peer;
    const struct peer_option *weight =
        peer_option(peer, OPTION_WEIGHT, route->prefix.address.family);
    enum relation relation = peer_number(peer, OPTION_RELATION, FAMILY_NONE, RELATION_NONE);
    if (weight)
        draft_set_number(peer->bgp, route, ATTRIBUTE_BGP_WEIGHT, weight->number);
    if (session->internal)
        return;
    if (relation)
        draft_set_number(peer->bgp, route, ATTRIBUTE_BGP_LOCAL_PREF,
                         relation_local_prefs[relation]);
    draft_set_community(peer->bgp, route, COMMUNITY_CUSTOMERS_ONLY, false);
}

/* RFC 8326 and RFC 7999. */
static void obey_communities(struct bgp *bgp, struct policy_route *route)
{
    if (communities_contain(communities_of(route->attributes), COMMUNITY_GRACEFUL_SHUTDOWN))
        draft_set_number(bgp, route, ATTRIBUTE_BGP_LOCAL_PREF, 0);
    if (communities_contain(communities_of(route->attributes), COMMUNITY_BLACKHOLE))
        draft_set_community(bgp, route, COMMUNITY_NO_EXPORT, true);
}

static bool check_next_hop(const struct attributes *set, struct verdict *verdict)
{
    struct address address = next_hop_of(set).global;
    return address_is_link_local(address) || prefix_is_routable(host_prefix(address)) ||
           verdict_deny(verdict, "next_hop", "its next hop %s is no address of a router",
                        ADDRESS_TEXT(address));
}

const struct attributes *import_path(const struct session *session, struct prefix prefix,
                                     const struct attributes *received, struct verdict *verdict)
{
    const struct peer *peer = session->peer;
    if (!is_free_of_loops(peer, prefix.address.family, received, verdict))
        return NULL;
    struct policy_route route = draft_begin(prefix, received);
    route.peer = peer->address;
    route.iface = peer->iface;
    apply_options(session, &route);
    if (!draft_filter(session, INBOUND, &route, verdict))
        return draft_end(&route, false);

    if (route.next_hop_choice == NEXT_HOP_GIVEN)
        draft_set_next_hop(peer->bgp, &route, (struct next_hop){route.next_hop});
    else if (route.next_hop_choice == NEXT_HOP_PEER)
        draft_set_next_hop(peer->bgp, &route, (struct next_hop){peer->address});
    if (!session->internal)
        obey_communities(peer->bgp, &route);
    return draft_end(&route, check_next_hop(route.attributes, verdict));
}

/* What becomes of one prefix. Without a policy, that holds for all of an UPDATE. */
struct outcome {
    const struct attributes *accepted;
    struct path_source *source;
};

static struct outcome judge(struct session *session, struct prefix prefix,
                            const struct attributes *received)
{
    const struct attributes *accepted = import_path(session, prefix, received, NULL);
    return (struct outcome){accepted,
                            source_get(session, next_hop_of(accepted ? accepted : received))};
}

void import_again(struct bgp *bgp, struct destination *destination, struct path *path)
{
    const struct attributes *received = path_received(bgp, path);
    struct outcome outcome =
        judge(path->source->session, destination_prefix(destination), received);
    if (outcome.source)
        path_store(bgp, destination, path, outcome.source, received, outcome.accepted);
    else
        path_store(bgp, destination, path, path->source, received, NULL);
    attributes_release(outcome.accepted);
}

static void withdraw(struct session *session, struct nlri nlri)
{
    struct bgp *bgp = session->peer->bgp;
    for (struct prefix prefix; nlri_next(&nlri, &prefix);) {
        struct destination *destination = destination_find(&bgp->table, prefix);
        struct path *path = destination ? path_find(destination, FROM_NEIGHBOUR, session) : NULL;
        if (path) {
            path_remove(bgp, destination, path);
            select_best(bgp, destination);
        }
    }
}

static size_t read_some(const struct bgp *bgp, struct nlri *nlri,
                        struct prefix prefixes[PREFIXES_AT_ONCE])
{
    size_t count = 0;
    while (count < PREFIXES_AT_ONCE && nlri_next(nlri, &prefixes[count])) {
        destination_prefetch(&bgp->table, &prefixes[count]);
        count += prefix_is_routable(prefixes[count]);
    }
    return count;
}

/* False if there is no room. */
static bool announce(struct session *session, const struct prefix *prefixes, size_t count,
                     const struct attributes *received)
{
    struct bgp *bgp = session->peer->bgp;
    struct policy_filter filter = peer_filter(session->peer, INBOUND, prefixes->address.family);
    bool all_alike = policy_filter_is_empty(&filter);
    struct outcome outcome = {0};
    for (size_t i = 0; i < count; i++) {
        if (i == 0 || !all_alike) {
            attributes_release(outcome.accepted);
            outcome = judge(session, prefixes[i], received);
        }
        if (!outcome.source)
            break;
        struct destination *destination = destination_get(&bgp->table, prefixes[i]);
        path_store(bgp, destination, path_find(destination, FROM_NEIGHBOUR, session),
                   outcome.source, received, outcome.accepted);
        select_best(bgp, destination);
    }
    attributes_release(outcome.accepted);
    return outcome.source &&
           MAX(bgp->table.path_count, bgp->table.by_prefix.count) <= BGP_PATHS_MAX;
}

static bool import_nlri(struct session *session, struct update *update, struct nlri nlri)
{
    if (!nlri.bytes.left || !session_carries(session, nlri.family))
        return true;
    if (update->malformed) {
        withdraw(session, nlri);
        return true;
    }
    struct bgp *bgp = session->peer->bgp;
    struct prefix prefixes[PREFIXES_AT_ONCE];
    size_t count = read_some(bgp, &nlri, prefixes);
    update->attributes[ATTRIBUTE_BGP_NEXT_HOP] = next_hop_attribute(&nlri.next_hop);
    const struct attributes *received =
        attributes_with(rib_attributes(bgp->rib), NULL, update->attributes, ATTRIBUTE_COUNT);
    bool fits = true;
    for (; fits && count; count = read_some(bgp, &nlri, prefixes))
        fits = announce(session, prefixes, count, received);
    attributes_release(received);
    return fits;
}

static void note_malformed(struct peer *peer, const char *what)
{
    struct node *node = peer->bgp->node;
    peer->malformed_updates++;
    if (log_limit_allows(&peer->bgp->log_limit, node_now(node)))
        log_warning(&node->log, "an UPDATE from %s has %s, so its prefixes count as withdrawn",
                    PEER_TEXT(peer), what);
}

bool import_check_limits(struct session *session, struct notification *problem)
{
    struct peer *peer = session->peer;
    FOREACH_FAMILY (family) {
        const struct peer_option *limit = peer_option(peer, OPTION_MAXIMUM_PREFIX, family);
        if (!limit || session->accepted[family] <= limit->number)
            continue;
        peer->over_limit = !limit->variant;
        if (peer->over_limit)
            return bgp_fail(problem, BGP_TOO_MANY_PREFIXES, "the limit is %u", limit->number);
        if (!session->warned_of_limit)
            log_warning(&peer->bgp->node->log, "%s has sent more than its maximum-prefix of %u",
                        PEER_TEXT(peer), limit->number);
        session->warned_of_limit = true;
    }
    return true;
}

bool import_update(struct session *session, struct reader body, struct notification *problem)
{
    struct update update;
    if (!update_read(body, session_format(session), &update, problem))
        return false;
    if (update.malformed)
        note_malformed(session->peer, update.malformed);
    for (unsigned place = 0; place < NLRI_PLACES; place++)
        withdraw(session, update.withdrawn[place]);
    for (unsigned place = 0; place < NLRI_PLACES; place++)
        if (!import_nlri(session, &update, update.announced[place]))
            return bgp_fail(problem, BGP_OUT_OF_RESOURCES, "too many paths or next hops");
    return import_check_limits(session, problem);
}
