/*
 * The routing table. Every route that a source offers is kept, also while a better one hides it or
 * its interface is down, so that it takes over by itself when its time comes. The best route of a
 * prefix is simply the first in the table that has a running next hop.
 */
#include "protocols/routing/rib/private.h"

const char *const route_source_names[ROUTE_SOURCE_COUNT + 1] = {
    [ROUTE_CONNECTED] = "connected", [ROUTE_STATIC] = "static", [ROUTE_ISIS] = "isis",
    [ROUTE_PLUGIN] = "plugin",       [ROUTE_RIP] = "rip",
};

const struct entry *rib_best(struct candidates candidates)
{
    VECTOR_FOREACH (entry, &candidates)
        if (entry->paths->running)
            return entry;
    return NULL;
}

const struct entry *rib_longest_match(const struct rib *rib, ip4_t address, int length)
{
    for (; length >= 0; length--) {
        struct prefix4 prefix = prefix4_network((struct prefix4){address, (uint8_t)length});
        const struct entry *best = rib_best(table_find(&rib->table, prefix));
        if (best)
            return best;
    }
    return NULL;
}

static void expand(const struct entry *entry, uint32_t hops, struct route *route)
{
    route->prefix = entry_prefix(entry);
    route->source = entry->source;
    route->metric = entry->metric;
    paths_expand(entry->paths, hops, route);
    route->backup_metric = route->backup.iface ? entry->backup_metric : 0;
}

void entry_as_offered(const struct entry *entry, struct route *route)
{
    expand(entry, PATHS_ALL, route);
}

void entry_as_used(const struct entry *entry, uint32_t running, struct route *route)
{
    expand(entry, running, route);
    if (route->nexthop_count == 0 && route->backup.iface) {
        route->nexthops[route->nexthop_count++] = route->backup;
        route->metric = route->backup_metric;
        route->backup = (struct nexthop){0};
        route->backup_metric = 0;
    }
}

struct entry *rib_find_rival(struct candidates candidates, const struct route *route)
{
    VECTOR_FOREACH (entry, &candidates)
        if (entry->source == route->source &&
            (entry->source != ROUTE_STATIC || entry->metric == route->metric))
            return entry;
    return NULL;
}

static void remove_entry(struct rib *rib, struct candidates candidates, const struct entry *entry)
{
    rib_note_change(rib, entry_prefix(entry), candidates);
    paths_release(&rib->path_sets, entry->paths);
    table_remove(&rib->table, entry);
}

void rib_update(struct rib *rib, const struct route *route)
{
    struct prefix4 prefix = prefix4_network(route->prefix);
    struct candidates candidates = table_find(&rib->table, prefix);
    struct entry *old = rib_find_rival(candidates, route);
    if (route->nexthop_count == 0) {
        if (old)
            remove_entry(rib, candidates, old);
        return;
    }

    struct entry entry = {
        .address = prefix.address,
        .length = prefix.length,
        .source = (uint8_t)route->source,
        .epoch = rib->epochs[route->source],
        .metric = route->metric,
        .backup_metric = route->backup.iface ? route->backup_metric : 0,
    };
    if (old && old->metric == entry.metric && old->backup_metric == entry.backup_metric &&
        paths_match(old->paths, route)) {
        old->epoch = entry.epoch;
        return;
    }

    rib_note_change(rib, prefix, candidates);
    entry.paths = paths_intern(&rib->path_sets, rib->node, route);
    if (old) {
        paths_release(&rib->path_sets, old->paths);
        *old = entry;
    } else {
        table_insert(&rib->table, &entry);
    }
}

/* Removes one of a source's routes for a prefix. False if it has none. */
static bool withdraw_one(struct rib *rib, struct prefix4 prefix, enum route_source source)
{
    struct candidates candidates = table_find(&rib->table, prefix);
    VECTOR_FOREACH (entry, &candidates) {
        if (entry->source == source) {
            remove_entry(rib, candidates, entry);
            return true;
        }
    }
    return false;
}

void rib_withdraw(struct rib *rib, struct prefix4 prefix, enum route_source source)
{
    while (withdraw_one(rib, prefix4_network(prefix), source))
        continue;
}

void rib_refresh_begin(struct rib *rib, enum route_source source)
{
    rib->epochs[source]++;
}

static const struct entry *find_stale(const struct rib *rib, struct candidates candidates,
                                      enum route_source source)
{
    VECTOR_FOREACH (entry, &candidates)
        if (entry->source == source && entry->epoch != rib->epochs[source])
            return entry;
    return NULL;
}

void rib_refresh_end(struct rib *rib, enum route_source source)
{
    struct candidates candidates;
    for (struct cursor at = {0}; table_next(&rib->table, &at, &candidates);) {
        const struct entry *stale = find_stale(rib, candidates, source);
        if (!stale)
            continue;
        struct prefix4 prefix = entry_prefix(stale);
        remove_entry(rib, candidates, stale);
        at = table_seek(&rib->table, prefix);
    }
}

bool rib_lookup(struct rib *rib, ip4_t destination, struct route *route)
{
    const struct entry *best = rib_longest_match(rib, destination, 32);
    if (best)
        entry_as_used(best, best->paths->running, route);
    return best != NULL;
}

bool rib_lookup_stranded(struct rib *rib, ip4_t destination, struct route *route)
{
    for (int length = 32; length >= 0; length--) {
        struct prefix4 prefix = prefix4_network((struct prefix4){destination, (uint8_t)length});
        struct candidates candidates = table_find(&rib->table, prefix);
        if (candidates.count) {
            entry_as_offered(candidates.items, route);
            return !rib_best(candidates);
        }
    }
    return false;
}

void rib_walk(struct rib *rib, void (*visit)(void *context, const struct route *), void *context)
{
    struct candidates candidates;
    for (struct cursor at = {0}; table_next(&rib->table, &at, &candidates);) {
        const struct entry *best = rib_best(candidates);
        if (!best)
            continue;
        struct route route;
        entry_as_used(best, best->paths->running, &route);
        visit(context, &route);
    }
}

const struct fib *rib_fib(const struct rib *rib)
{
    return rib->fib;
}

static void commit_task(void *rib)
{
    rib_commit(rib);
}

static void *create(struct node *node)
{
    struct rib *rib = NEW(struct rib);
    rib->node = node;
    rib->fib = fib_new();
    task_init(&rib->commit, node->loop, commit_task, rib);
    chain_subscribe(&node->events[TOPIC_INTERFACE], &rib->interfaces, NULL, rib_interface_changed,
                    rib);
    return rib;
}

static void destroy(void *state)
{
    struct rib *rib = state;
    chain_unsubscribe(&rib->interfaces);
    task_cancel(&rib->commit);

    struct candidates candidates;
    for (struct cursor at = {0}; table_next(&rib->table, &at, &candidates);)
        VECTOR_FOREACH (entry, &candidates)
            paths_release(&rib->path_sets, entry->paths);
    VECTOR_FOREACH (snapshot, &rib->pending)
        if (snapshot->entry.paths)
            paths_release(&rib->path_sets, snapshot->entry.paths);

    free(rib->pending.items);
    table_free(&rib->table);
    fib_free(rib->fib);
    free(rib);
}

static const struct argument route_arguments[] = {
    {"NETWORK", ARG_PREFIX, "the destination, as IP/LEN"},
    {"MASK", ARG_IP, "the destination's mask, instead of /LEN"},
    {"GATEWAY", ARG_IP, "the next hop, a neighbour"},
    {"IF", ARG_INTERFACE, "the way out"},
    {"METRIC", ARG_NUMBER, "the lowest wins among static routes; 0 unless given", 0, UINT32_MAX},
    {0},
};

static const struct command commands[] = {
    {"route add [-net NETWORK] [-netmask MASK] [-gw GATEWAY] [-dev IF] [-metric METRIC]",
     "Add a static route. Without -net it is the default route, and without -gw the destination "
     "is on the link. Another gateway at the same metric shares the load; one at a higher metric "
     "waits until the first is down.",
     run_route_add, route_arguments},
    {"route del -net NETWORK [-netmask MASK] [-gw GATEWAY] [-dev IF] [-metric METRIC]",
     "Delete the static routes to a network. With -gw, -dev or -metric, only the next hops that "
     "match are deleted.",
     run_route_del, route_arguments},
    {"route del INDEX", "Delete a static route by its number.", run_route_del_index,
     ARGUMENTS({"INDEX", ARG_NUMBER, "as numbered by route show", 0, UINT32_MAX})},
    {"route show [all] [SOURCE] [-net NETWORK]",
     "List the routes in use. With all, also those that are hidden by a better one or whose "
     "interface is down.",
     run_route_show,
     ARGUMENTS({"SOURCE", ARG_CHOICE, "only routes of this kind", .choices = route_source_names},
               {"NETWORK", ARG_PREFIX, "only routes within this network"}),
     render_route_show},
    {"route get IP", "Show the route that an address takes.", run_route_get,
     ARGUMENTS({"IP", ARG_IP, "the destination"}), render_route_get},
    {"route summary", "Count the routes in use, and their changes.", run_route_summary, NULL,
     render_route_summary},
    {"route table", "Give the routes in use in a compact form, for programs.", run_route_table},
    {0},
};

const struct module rib_module = {
    .title = "Routes",
    .create = create,
    .destroy = destroy,
    .commands = commands,
    .write_config = route_write_config,
};
