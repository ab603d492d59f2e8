/* This router's own paths: `network` and `redistribute`. aggregate.c has the third kind. */
#include "protocols/bgp/instance.h"

struct policy_route originate_draft(struct bgp *bgp, struct prefix prefix, enum origin origin)
{
    uint32_t code = origin, weight = WEIGHT_OF_OWN_PATHS, med = 0;
    struct attribute all[] = {{ATTRIBUTE_BGP_ORIGIN, sizeof code, &code},
                              {ATTRIBUTE_BGP_WEIGHT, sizeof weight, &weight},
                              {ATTRIBUTE_BGP_MED, sizeof med, &med},
                              {ATTRIBUTE_BGP_AS_PATH, 0, ""}};
    struct policy_route route = draft_begin(prefix, NULL);
    draft_change(bgp, &route, all, ARRAY_SIZE(all));
    return route;
}

void originate_path(struct bgp *bgp, enum source_kind kind, struct prefix prefix,
                    const struct attributes *attributes)
{
    struct destination *destination =
        attributes ? destination_get(&bgp->table, prefix) : destination_find(&bgp->table, prefix);
    struct path *old = destination ? path_find(destination, kind, NULL) : NULL;
    if (attributes)
        path_store(bgp, destination, old, &bgp->own_sources[kind], NULL, attributes);
    else if (old)
        path_remove(bgp, destination, old);
    if (attributes || old)
        select_best(bgp, destination);
    attributes_release(attributes);
}

const struct attributes *network_path(struct bgp *bgp, const struct origination *network,
                                      struct verdict *verdict)
{
    if (!network->in_rib && bgp_is_on(bgp, SWITCH_IMPORT_CHECK)) {
        verdict_deny(verdict, "import_check",
                     "it is not in the route table, and network import-check is on");
        return NULL;
    }
    struct policy_route route = originate_draft(bgp, network->prefix, ORIGIN_IGP);
    bool permitted = draft_apply_map(bgp, network->route_map, &route, verdict);
    if (route.next_hop_choice == NEXT_HOP_GIVEN)
        draft_set_next_hop(bgp, &route, (struct next_hop){route.next_hop});
    return draft_end(&route, permitted);
}

static void originate_network(struct bgp *bgp, const struct origination *network)
{
    originate_path(bgp, FROM_NETWORK, network->prefix, network_path(bgp, network, NULL));
}

/* How many come before this prefix. */
static size_t position_of(const struct originations *list, struct prefix prefix)
{
    size_t low = 0;
    for (size_t high = list->count; low < high;) {
        size_t middle = (low + high) / 2;
        if (prefix_compare(list->items[middle].prefix, prefix) < 0)
            low = middle + 1;
        else
            high = middle;
    }
    return low;
}

struct origination *origination_find(const struct originations *list, struct prefix prefix)
{
    size_t at = position_of(list, prefix);
    return at < list->count && prefix_equal(list->items[at].prefix, prefix) ? &list->items[at]
                                                                            : NULL;
}

static void set_in_rib(struct bgp *bgp, struct origination *network, bool in_rib)
{
    if (network->in_rib == in_rib)
        return;
    network->in_rib = in_rib;
    originate_network(bgp, network);
}

static void rib_changed(void *context, const struct route_change *change)
{
    struct bgp *bgp = context;
    const struct route *route = change->after ? change->after : change->before;
    struct origination *network = origination_find(&bgp->networks, route->prefix);
    if (!network)
        return;
    network->seen_in_walk = bgp->import_walks;
    set_in_rib(bgp, network, change->after != NULL);
}

/* A feed says nothing of a route that went before its walk came to it. */
static void rib_walked(void *context)
{
    struct bgp *bgp = context;
    VECTOR_FOREACH (network, &bgp->networks)
        if (network->seen_in_walk != bgp->import_walks)
            set_in_rib(bgp, network, false);
}

static void follow_import_check(struct bgp *bgp)
{
    if (bgp_is_on(bgp, SWITCH_IMPORT_CHECK) && bgp->networks.count) {
        bgp->import_walks++;
        rib_feed_start(bgp->rib, &bgp->import_check);
    } else if (bgp->import_check.rib) {
        rib_feed_stop(&bgp->import_check);
        VECTOR_FOREACH (network, &bgp->networks)
            network->in_rib = false;
    }
}

static struct originations *list_of(struct bgp *bgp, enum source_kind kind)
{
    return kind == FROM_NETWORK ? &bgp->networks : &bgp->aggregates;
}

void origination_set(struct bgp *bgp, enum source_kind kind, struct origination origination)
{
    struct originations *list = list_of(bgp, kind);
    struct origination *place = origination_find(list, origination.prefix);
    origination.route_map = origination.route_map ? xstrdup(origination.route_map) : NULL;
    if (place) {
        origination.in_rib = place->in_rib;
        free(place->route_map);
        *place = origination;
    } else {
        size_t at = position_of(list, origination.prefix);
        VECTOR_INSERT(list, at, origination);
        place = &list->items[at];
    }
    if (kind == FROM_AGGREGATE) {
        aggregate_outdate(bgp, place);
        return;
    }
    follow_import_check(bgp);
    originate_network(bgp, place);
}

void origination_remove(struct bgp *bgp, enum source_kind kind, struct prefix prefix)
{
    struct originations *list = list_of(bgp, kind);
    struct origination *found = origination_find(list, prefix);
    if (!found)
        return;
    free(found->route_map);
    VECTOR_REMOVE(list, (size_t)(found - list->items));
    originate_path(bgp, kind, prefix, NULL);
}

/* The route's metric becomes the MED, and its gateway the next hop. */
static void redistribute(void *context, struct prefix prefix, const struct policy_route *source)
{
    static const enum attribute_id settable[] = {
        ATTRIBUTE_TAG,        ATTRIBUTE_BGP_ORIGIN,  ATTRIBUTE_BGP_LOCAL_PREF,
        ATTRIBUTE_BGP_WEIGHT, ATTRIBUTE_BGP_AS_PATH, ATTRIBUTE_BGP_COMMUNITIES};
    struct bgp *bgp = context;
    if (!source) {
        originate_path(bgp, FROM_REDISTRIBUTION, prefix, NULL);
        return;
    }
    struct next_hop next_hop = {source->next_hop};
    struct attribute changes[ARRAY_SIZE(settable) + 2] = {
        {ATTRIBUTE_BGP_MED, sizeof source->metric, &source->metric}, next_hop_attribute(&next_hop)};
    size_t count = 2;
    for (size_t i = 0; i < ARRAY_SIZE(settable); i++)
        if (attributes_get(source->attributes, settable[i]).value)
            changes[count++] = attributes_get(source->attributes, settable[i]);

    struct policy_route route = originate_draft(bgp, prefix, ORIGIN_INCOMPLETE);
    draft_change(bgp, &route, changes, count);
    originate_path(bgp, FROM_REDISTRIBUTION, prefix, draft_end(&route, true));
}

void originate_again(struct bgp *bgp)
{
    follow_import_check(bgp);
    VECTOR_FOREACH (network, &bgp->networks)
        originate_network(bgp, network);
    VECTOR_FOREACH (aggregate, &bgp->aggregates)
        aggregate_outdate(bgp, aggregate);
}

void originate_start(struct bgp *bgp)
{
    for (enum source_kind kind = 0; kind < FROM_NEIGHBOUR; kind++)
        bgp->own_sources[kind].kind = kind;
    bgp->import_check = (struct rib_feed){FAMILY_NONE, ALL_SOURCES & ~SOURCE_BIT(ROUTE_BGP),
                                          rib_changed, rib_walked, bgp};
    aggregates_init(bgp);
    FOREACH_FAMILY (family) {
        struct redistribution *redistribution = &bgp->redistributions[family - FAMILY_IP4];
        *redistribution = (struct redistribution){bgp->node,        ROUTE_BGP,    family,
                                                  METRIC_OF_SOURCE, redistribute, bgp};
        redistribution_start(redistribution);
    }
}

static void free_list(struct originations *list)
{
    VECTOR_FOREACH (origination, list)
        free(origination->route_map);
    free(list->items);
}

void originate_stop(struct bgp *bgp)
{
    for (size_t i = 0; i < ARRAY_SIZE(bgp->redistributions); i++)
        redistribution_clear(&bgp->redistributions[i]);
    rib_feed_stop(&bgp->import_check);
    timer_cancel(&bgp->aggregate_timer);
    free_list(&bgp->networks);
    free_list(&bgp->aggregates);
}
