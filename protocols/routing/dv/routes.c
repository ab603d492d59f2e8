/* The distance-vector table: offers, the choice among them, timeout and garbage collection. */
#include "protocols/routing/dv/private.h"

static uint64_t route_key(struct prefix4 prefix)
{
    return (uint64_t)prefix.address << 8 | prefix.length;
}

struct dv_route *dv_find(const struct dv *dv, struct prefix4 prefix)
{
    uint64_t key = route_key(prefix);
    struct dv_route *route;
    HASH_FIND_BYHASHVALUE(hh, dv->by_prefix, &key, sizeof key, (unsigned)hash_mix(key), route);
    return route;
}

void dv_restart_route_timer(struct dv_route *route)
{
    const struct dv_timers *timers = &route->dv->timers;
    nanos_t deadline = route->metric == DV_INFINITY ? route->lost + timers->garbage : NEVER;
    VECTOR_FOREACH (offer, &route->offers)
        deadline = MIN(deadline, offer->heard + timers->timeout);

    if (deadline == NEVER)
        timer_cancel(&route->timer);
    else
        timer_start_at(&route->timer, deadline);
}

/* A redistributed route gives way to a neighbour's offer that the table would prefer. */
static bool is_local(const struct dv_route *route)
{
    if (route->own || !route->redistributed)
        return route->own;
    struct route learned = {.source = ROUTE_RIP, .preference = route->dv->choice.preference};
    return !route->offers.count || route->redistributed->preference < route_preference(&learned);
}

static uint32_t best_metric(const struct dv_route *route)
{
    /* Metric 16 is for routes that are on their way out of the table. */
    if (route->local && !route->own)
        return MAX(MIN(route->redistributed->metric, DV_INFINITY - 1), 1);
    if (route->local)
        return route->dv->dialect->origin_metric;
    uint32_t best = DV_INFINITY;
    VECTOR_FOREACH (offer, &route->offers)
        best = MIN(best, offer->metric);
    return best;
}

/* Picks the offers of the best metric, keeping those in use. Returns whether the pick changed. */
static bool choose(struct dv_route *route, uint32_t metric)
{
    const struct dv *dv = route->dv;
    unsigned room = dv->choice.paths_max ? dv->choice.paths_max : dv->dialect->paths_max;
    if (route->local)
        room = 0;
    bool changed = false;
    VECTOR_FOREACH (offer, &route->offers) {
        if (offer->chosen && offer->metric == metric && room) {
            room--;
        } else if (offer->chosen) {
            offer->chosen = false;
            changed = true;
        }
    }
    VECTOR_FOREACH (offer, &route->offers) {
        if (!offer->chosen && offer->metric == metric && room) {
            room--;
            offer->chosen = changed = true;
        }
    }
    return changed;
}

static void install(struct dv_route *route)
{
    struct route best = {.prefix = prefix_from_ip4(route->prefix),
                         .source = ROUTE_RIP,
                         .metric = route->metric,
                         .preference = route->dv->choice.preference};
    if (route->local) {
        route->tag = route->own ? 0 : dv_tag_of(route->redistributed->attributes);
        route->last_gateway = 0;
    }
    VECTOR_FOREACH (offer, &route->offers) {
        if (!offer->chosen)
            continue;
        if (best.nexthop_count == 0) {
            route->tag = offer->tag;
            route->last_gateway = offer->gateway;
        }
        route_add_nexthop(&best, nexthop_ip4(offer->gateway, offer->from->iface->index));
    }
    best.attributes = attributes_with_tag(rib_attributes(route->dv->rib), NULL, route->tag);
    rib_update(route->dv->rib, &best);
    attributes_release(best.attributes);
}

static void mark_changed(struct dv_route *route)
{
    struct dv *dv = route->dv;
    route->serial = ++dv->serial;
    TAILQ_REMOVE(&dv->routes, route, link);
    TAILQ_INSERT_TAIL(&dv->routes, route, link);
    dv->counters.route_changes++;
    dv_trigger(dv);
}

/*
 * Brings a route in line with its offers; `changed` says that a chosen one was altered or removed.
 * A new next hop at the same metric is news too, because it moves the poisoned reverse.
 */
static void settle(struct dv_route *route, bool changed)
{
    changed |= route->local != is_local(route);
    route->local = is_local(route);
    uint32_t metric = best_metric(route);
    changed |= choose(route, metric);
    if (changed || metric != route->metric) {
        if (metric == DV_INFINITY)
            route->lost = node_now(route->dv->node);
        route->metric = metric;
        install(route);
        mark_changed(route);
    }
    dv_restart_route_timer(route);
}

/* Returns whether the offer was in use. */
static bool remove_offer(struct dv_route *route, struct dv_offer *offer)
{
    bool chosen = offer->chosen;
    offer->from->offers--;
    route->dv->offer_count--;
    VECTOR_REMOVE(&route->offers, (size_t)(offer - route->offers.items));
    return chosen;
}

static void forget_redistributed(struct dv_route *route)
{
    if (route->redistributed)
        attributes_release(route->redistributed->attributes);
    free(route->redistributed);
    route->redistributed = NULL;
}

void dv_delete_route(struct dv_route *route)
{
    struct dv *dv = route->dv;
    forget_redistributed(route);
    while (route->offers.count)
        remove_offer(route, &route->offers.items[route->offers.count - 1]);
    rib_withdraw(dv->rib, prefix_from_ip4(route->prefix), ROUTE_RIP);
    timer_cancel(&route->timer);
    TAILQ_REMOVE(&dv->routes, route, link);
    HASH_DEL(dv->by_prefix, route);
    free(route->offers.items);
    free(route);
}

static void route_timer_fired(void *context)
{
    struct dv_route *route = context;
    struct dv *dv = route->dv;
    if (route->metric == DV_INFINITY) {
        dv_delete_route(route);
        return;
    }

    nanos_t heard_by = node_now(dv->node) - dv->timers.timeout;
    bool changed = false;
    for (size_t i = route->offers.count; i-- > 0;) {
        if (route->offers.items[i].heard <= heard_by) {
            changed |= remove_offer(route, &route->offers.items[i]);
            dv->counters.timeouts++;
        }
    }
    settle(route, changed);
}

/* NULL if the table is full. A new route must be given an offer or made local, and settled. */
static struct dv_route *find_or_add(struct dv *dv, struct prefix4 prefix)
{
    struct dv_route *route = dv_find(dv, prefix);
    if (route)
        return route;
    if (HASH_COUNT(dv->by_prefix) >= DV_ROUTES_MAX) {
        dv_report_limit(dv, "routes", DV_ROUTES_MAX);
        return NULL;
    }
    route = NEW(struct dv_route);
    route->dv = dv;
    route->prefix = prefix;
    route->key = route_key(prefix);
    route->metric = DV_INFINITY;
    timer_init(&route->timer, dv->node->timers, route_timer_fired, route);
    TAILQ_INSERT_HEAD(&dv->routes, route, link);
    HASH_ADD_BYHASHVALUE(hh, dv->by_prefix, key, sizeof route->key, (unsigned)hash_mix(route->key),
                         route);
    return route;
}

static struct dv_offer *find_offer(const struct dv_route *route, const struct dv_neighbour *from)
{
    VECTOR_FOREACH (offer, &route->offers)
        if (offer->from == from)
            return offer;
    return NULL;
}

static void add_offer(struct dv *dv, struct prefix4 prefix, const struct dv_offer *offer)
{
    if (dv->offer_count >= DV_OFFERS_MAX) {
        dv_report_limit(dv, "offers from neighbours", DV_OFFERS_MAX);
        return;
    }
    struct dv_route *route = find_or_add(dv, prefix);
    if (!route)
        return;
    VECTOR_PUSH(&route->offers, *offer);
    offer->from->offers++;
    dv->offer_count++;
    settle(route, false);
}

static void renew_offer(struct dv_route *route, struct dv_offer *old, const struct dv_offer *offer)
{
    bool chosen = old->chosen;
    bool altered = old->gateway != offer->gateway || old->tag != offer->tag;
    *old = *offer;
    old->chosen = chosen;
    settle(route, chosen && altered);
}

/* An unreachable route is no offer, so hearing of it again does not put off garbage collection. */
void dv_learn(struct dv *dv, struct dv_neighbour *from, const struct dv_entry *entry)
{
    struct dv_route *route = dv_find(dv, entry->prefix);
    struct dv_offer *old = route ? find_offer(route, from) : NULL;
    struct dv_offer offer = {
        .from = from,
        .heard = from->heard,
        .gateway = entry->gateway ? entry->gateway : from->address,
        .tag = entry->tag,
        .metric = (uint8_t)MIN(entry->metric + 1, DV_INFINITY),
    };
    if (old && offer.metric == DV_INFINITY)
        settle(route, remove_offer(route, old));
    else if (old)
        renew_offer(route, old, &offer);
    else if (offer.metric < DV_INFINITY)
        add_offer(dv, entry->prefix, &offer);
}

/* This and the next function follow the hash table's order, since settling reorders the list. */
void dv_unlearn_all(struct dv *dv, const struct dv_neighbour *from)
{
    for (struct dv_route *route = dv->by_prefix; route && from->offers; route = route->hh.next) {
        struct dv_offer *offer = find_offer(route, from);
        if (offer)
            settle(route, remove_offer(route, offer));
    }
}

void dv_set_origins(struct dv *dv, const struct prefix4 *prefixes, size_t count)
{
    for (struct dv_route *route = dv->by_prefix; route; route = route->hh.next) {
        route->was_own = route->own;
        route->own = false;
    }
    for (size_t i = 0; i < count; i++) {
        struct dv_route *route = find_or_add(dv, prefixes[i]);
        if (route)
            route->own = true;
    }
    for (struct dv_route *route = dv->by_prefix, *next; route; route = next) {
        next = route->hh.next;
        if (route->own == route->was_own)
            continue;
        settle(route, true);
        if (route->metric == DV_INFINITY && !route->was_sent)
            dv_delete_route(route);
    }
}

uint16_t dv_tag_of(const struct attributes *attributes)
{
    uint32_t tag = attributes_number(attributes, ATTRIBUTE_TAG, 0);
    return tag <= UINT16_MAX ? (uint16_t)tag : 0;
}

static bool same_origin(const struct policy_route *a, const struct policy_route *b)
{
    return a && b && a->source == b->source && a->attributes == b->attributes &&
           a->metric == b->metric && a->table_metric == b->table_metric && a->iface == b->iface &&
           address_equal(a->next_hop, b->next_hop);
}

void dv_redistribute(struct dv *dv, struct prefix4 prefix, const struct policy_route *origin)
{
    struct dv_route *route = origin ? find_or_add(dv, prefix) : dv_find(dv, prefix);
    if (!route || (!origin && !route->redistributed))
        return;
    bool changed = !route->own && !same_origin(route->redistributed, origin);
    forget_redistributed(route);
    if (origin) {
        route->redistributed = xmemdup(origin, sizeof *origin);
        attributes_hold(origin->attributes);
    }
    settle(route, changed && route->local);
}

void dv_set_choice(struct dv *dv, struct dv_choice choice)
{
    if (memcmp(&choice, &dv->choice, sizeof choice) == 0)
        return;
    dv->choice = choice;
    for (struct dv_route *route = dv->by_prefix; route; route = route->hh.next)
        settle(route, route->metric != DV_INFINITY);
}

static int compare_routes(const struct dv_route *a, const struct dv_route *b)
{
    return prefix4_compare(a->prefix, b->prefix);
}

void dv_walk(struct dv *dv, void (*visit)(void *context, const struct dv_route *), void *context)
{
    HASH_SORT(dv->by_prefix, compare_routes);
    for (const struct dv_route *route = dv->by_prefix; route; route = route->hh.next)
        visit(context, route);
}
