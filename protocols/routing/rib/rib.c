/*
 * The routing table. Every route that a source offers is kept, also while a better one hides it or
 * its next hops do not work, so that it takes over by itself when its time comes. The best route of
 * a prefix is simply the first in the table that has a working next hop.
 */
#include "base/command/settling.h"
#include "protocols/routing/rib/commands/commands.h"

bool entry_works(const struct entry *entry)
{
    return entry->paths->now != NULL;
}

const struct entry *rib_best(const struct candidates *candidates)
{
    VECTOR_FOREACH (entry, candidates)
        if (entry_works(entry))
            return entry;
    return NULL;
}

/* All but the next hops, which the route has already. */
static void expand(const struct rib *rib, struct prefix prefix, const struct entry *entry,
                   struct route *route)
{
    route->prefix = prefix;
    route->source = entry->source;
    route->preference = entry->preference;
    route->metric = entry->metric;
    route->attributes = attributes_at(&rib->attributes, entry->attributes);
    route->backup_metric = route->backup.iface ? entry->metric + entry->paths->key.backup_extra : 0;
}

void entry_as_offered(const struct rib *rib, struct prefix prefix, const struct entry *entry,
                      struct route *route)
{
    paths_expand(entry->paths, route);
    expand(rib, prefix, entry, route);
}

void entry_as_used(const struct rib *rib, struct prefix prefix, const struct entry *entry,
                   const struct resolution *resolution, struct route *route)
{
    resolution_expand(resolution, route);
    expand(rib, prefix, entry, route);
    if (route->nexthop_count == 0 && route->backup.iface) {
        route->nexthops[route->nexthop_count++] = route->backup;
        route->metric = route->backup_metric;
        route->backup = (struct nexthop){0};
        route->backup_metric = 0;
    }
}

void entry_hold(struct rib *rib, const struct entry *entry)
{
    entry->paths->references++;
    attributes_hold(attributes_at(&rib->attributes, entry->attributes));
}

void entry_release(struct rib *rib, const struct entry *entry)
{
    paths_release(rib, entry->paths);
    attributes_release(attributes_at(&rib->attributes, entry->attributes));
}

struct entry *rib_find_replaced(const struct candidates *candidates, const struct route *route)
{
    VECTOR_FOREACH (entry, candidates)
        if (entry->source == route->source &&
            (entry->source != ROUTE_STATIC ||
             (entry->metric == route->metric && entry->preference == route_preference(route))))
            return entry;
    return NULL;
}

/* Returns the prefix's routes as they then are. */
static struct candidates edit_table(struct table *table, const struct candidates *candidates,
                                    struct entry *old, const struct entry *new)
{
    if (old && new && old->preference == new->preference) {
        *old = *new;
        return *candidates;
    }
    if (old)
        table_remove(table, candidates->prefix, old);
    return new ? table_insert(table, &candidates->prefix, new)
               : table_find_near(table, &candidates->prefix);
}

/* Every change to the table is made here. One of `old` and `new` may be NULL. */
static void replace_entry(struct rib *rib, const struct candidates *candidates, struct entry *old,
                          const struct entry *new)
{
    struct entry gone = old ? *old : (struct entry){0};
    rib_note_change(rib, candidates);
    gateways_note_route(rib, &candidates->prefix);

    /* During a sweep, forwarding reads the table too. */
    if (rib->sweep.running)
        core_lock(rib->node->core);
    struct candidates result = edit_table(&rib->table, candidates, old, new);
    if (rib->sweep.running)
        core_unlock(rib->node->core);
    rib_note_result(rib, &result);
    if (gone.paths)
        entry_release(rib, &gone);
}

void rib_update(struct rib *rib, const struct route *route)
{
    struct prefix prefix = prefix_network(route->prefix);
    struct candidates candidates = table_find_near(&rib->table, &prefix);
    struct entry *old = rib_find_replaced(&candidates, route);
    if (!route_leads_somewhere(route)) {
        if (old)
            replace_entry(rib, &candidates, old, NULL);
        return;
    }

    struct entry entry = {
        .head = candidates.prefix.address.words[0],
        .length = (uint8_t)candidates.prefix.length,
        .source = (uint8_t)route->source,
        .preference = route_preference(route),
        .epoch = rib->epochs[route->source],
        .metric = route->metric,
        .attributes = attributes_index(route->attributes),
    };
    if (old && old->metric == entry.metric && old->preference == entry.preference &&
        old->attributes == entry.attributes && paths_match(old->paths, route)) {
        old->epoch = entry.epoch;
        return;
    }
    entry.paths = paths_intern(rib, route);
    attributes_hold(route->attributes);
    replace_entry(rib, &candidates, old, &entry);
}

/* Removes one of a source's routes for a prefix. False if it has none. */
static bool withdraw_one(struct rib *rib, struct prefix prefix, enum route_source source)
{
    struct candidates candidates = table_find_near(&rib->table, &prefix);
    VECTOR_FOREACH (entry, &candidates) {
        if (entry->source == source) {
            replace_entry(rib, &candidates, entry, NULL);
            return true;
        }
    }
    return false;
}

void rib_withdraw(struct rib *rib, struct prefix prefix, enum route_source source)
{
    while (withdraw_one(rib, prefix_network(prefix), source) && source == ROUTE_STATIC)
        continue;
}

void rib_refresh_begin(struct rib *rib, enum route_source source)
{
    rib->epochs[source]++;
}

static struct entry *find_stale(const struct rib *rib, const struct candidates *candidates,
                                enum route_source source)
{
    VECTOR_FOREACH (entry, candidates)
        if (entry->source == source && entry->epoch != rib->epochs[source])
            return entry;
    return NULL;
}

void rib_refresh_end(struct rib *rib, enum route_source source)
{
    if (rib->node->tables_frozen)
        return;
    struct candidates candidates;
    for (struct cursor at = {0};
         table_next_of(&rib->table, &at, SOURCE_BIT(source), &candidates);) {
        struct entry *stale = find_stale(rib, &candidates, source);
        if (!stale)
            continue;
        replace_entry(rib, &candidates, stale, NULL);
        at = table_seek(&rib->table, candidates.prefix);
    }
}

static bool best_as_used(const struct rib *rib, const struct candidates *candidates,
                         struct route *route)
{
    const struct entry *best = rib_best(candidates);
    if (best)
        entry_as_used(rib, candidates->prefix, best, best->paths->now, route);
    return best != NULL;
}

bool rib_lookup(struct rib *rib, struct address destination, struct route *route)
{
    TABLE_FOREACH_COVER (candidates, &rib->table, host_prefix(destination))
        if (best_as_used(rib, &candidates, route))
            return true;
    return false;
}

bool rib_lookup_exact(struct rib *rib, struct prefix prefix, struct route *route)
{
    struct candidates candidates = table_find(&rib->table, prefix);
    return best_as_used(rib, &candidates, route);
}

static bool first_hop_is_stopped(const struct rib *rib, const struct route *route)
{
    const struct iface *iface =
        route->nexthop_count ? core_iface(rib->node->core, route->nexthops[0].iface) : NULL;
    return iface && !iface->running;
}

bool rib_lookup_stranded(struct rib *rib, struct address destination, struct route *route)
{
    TABLE_FOREACH_COVER (candidates, &rib->table, host_prefix(destination)) {
        if (rib_best(&candidates))
            return false;
        VECTOR_FOREACH (entry, &candidates) {
            entry_as_offered(rib, candidates.prefix, entry, route);
            if (first_hop_is_stopped(rib, route))
                return true;
        }
    }
    return false;
}

void rib_walk(struct rib *rib, enum family family,
              void (*visit)(void *context, const struct route *), void *context)
{
    struct candidates candidates;
    for (struct cursor at = {0}; table_next_in(&rib->table, &at, family, &candidates);) {
        struct route route;
        if (best_as_used(rib, &candidates, &route))
            visit(context, &route);
    }
}

/* The table is no protocol, so it speaks up only while it is behind. */
static void report_settling(void *state, struct settling *out)
{
    const struct rib *rib = state;
    if (!rib->sweep.running && !rib->walking_feeds)
        return;
    settling_begin(out, "routes", 0);
    settling_wait(out, "a walk through the route table");
}

struct attribute_store *rib_attributes(struct rib *rib)
{
    return &rib->attributes;
}

const struct fib *rib_fib(const struct rib *rib)
{
    return rib->fib;
}

const struct fib *rib_fib6(const struct rib *rib)
{
    return rib->fib6;
}

/* Changes that are close by share their work in the FIB, so those of a long file wait for more. */
static void commit_task(void *context)
{
    struct rib *rib = context;
    if (rib->loading)
        task_schedule(&rib->commit);
    else
        rib_commit(rib);
    rib->loading = false;
}

static void *create(struct node *node)
{
    struct rib *rib = NEW(struct rib);
    rib->node = node;
    rib->fib = fib_new();
    rib->fib6 = fib_new();
    task_init(&rib->commit, node->loop, commit_task, rib);
    sweep_init(rib);
    chain_subscribe(&node->events[TOPIC_INTERFACE], &rib->interfaces, NULL, rib_interface_changed,
                    rib);
    return rib;
}

static void destroy(void *state)
{
    struct rib *rib = state;
    chain_unsubscribe(&rib->interfaces);
    task_cancel(&rib->commit);
    task_cancel(&rib->sweep.task);

    struct candidates candidates;
    for (struct cursor at = {0}; table_next(&rib->table, &at, &candidates);)
        VECTOR_FOREACH (entry, &candidates)
            entry_release(rib, entry);
    VECTOR_FOREACH (note, &rib->notes)
        snapshot_release(rib, &note->before);

    free(rib->notes.items);
    free(rib->gateways.items);
    attribute_store_free(&rib->attributes);
    table_free(&rib->table);
    fib_free(rib->fib);
    fib_free(rib->fib6);
    free(rib);
}

const struct module rib_module = {
    .title = "Routes",
    .create = create,
    .destroy = destroy,
    .commands = route_commands,
    .list_config = route_list_config,
    .report_settling = report_settling,
};
