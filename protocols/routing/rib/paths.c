#include "protocols/routing/rib/private.h"

/* A key and its gateways, laid out as in a set. */
struct full_key {
    struct path_key key;
    struct gateway *gateways[ECMP_MAX];
};

_Static_assert(offsetof(struct path_set, gateways) - offsetof(struct path_set, key) ==
                   offsetof(struct full_key, gateways),
               "a set is hashed by its key and its gateways together");

static uint32_t backup_extra(const struct route *route)
{
    return route->backup.iface ? route->backup_metric - route->metric : 0;
}

/* Holds the gateways, and sorts them so that the order in which a protocol found them is lost. */
static void make_key(struct rib *rib, const struct route *route, struct full_key *full)
{
    full->key = (struct path_key){0};
    if (route->blackhole)
        return;
    full->key = (struct path_key){route->nexthop_count, backup_extra(route),
                                  route->backup.iface ? gateway_get(rib, &route->backup) : NULL};
    for (unsigned i = 0; i < route->nexthop_count; i++) {
        const struct nexthop *hop = &route->nexthops[i];
        unsigned at = i;
        for (; at > 0 && nexthop_compare(&full->gateways[at - 1]->hop, hop) > 0; at--)
            full->gateways[at] = full->gateways[at - 1];
        full->gateways[at] = gateway_get(rib, hop);
    }
}

static void release_gateways(struct rib *rib, const struct path_key *key,
                             struct gateway *const *gateways)
{
    if (key->backup)
        gateway_release(rib, key->backup);
    for (unsigned i = 0; i < key->count; i++)
        gateway_release(rib, gateways[i]);
}

static bool is_recursive(const struct path_set *set)
{
    return set->key.count && nexthop_is_recursive(&set->gateways[0]->hop);
}

static struct fib_hop fib_hop_of(const struct nexthop *hop)
{
    return (struct fib_hop){hop->gateway, hop->iface};
}

/* A direct hop that does not work keeps its place, so that the flows of the others stay put. */
static void write_forwarding(struct path_set *set)
{
    struct fib_paths *paths = set->forwarding;
    *paths = (struct fib_paths){.unusable = !set->now};
    if (!set->now)
        return;
    paths->blackhole = set->now->blackhole;
    paths->backup = fib_hop_of(&set->now->backup);
    paths->count = is_recursive(set) ? set->now->count : set->key.count;
    for (unsigned i = 0; i < paths->count; i++) {
        if (is_recursive(set))
            paths->hops[i] = fib_hop_of(&set->now->hops[i]);
        else if (set->gateways[i]->working)
            paths->hops[i] = fib_hop_of(&set->gateways[i]->hop);
        else
            paths->hops[i] = (struct fib_hop){0};
    }
}

/* Returns whether `now` changed. */
static bool update_now(struct rib *rib, struct path_set *set)
{
    struct route way;
    paths_resolve(rib, set, 0, &way);
    return resolution_update(&set->now, &way);
}

static struct path_set *set_new(struct rib *rib, const struct full_key *full)
{
    size_t size = full->key.count * sizeof(struct gateway *);
    struct path_set *set = xcalloc(1, sizeof *set + size);
    set->key = full->key;
    memcpy(set->gateways, full->gateways, size);

    update_now(rib, set);
    set->swept = resolution_hold(set->now);
    set->unswept = resolution_hold(set->now);
    size_t room = is_recursive(set) ? ECMP_MAX : set->key.count;
    set->forwarding = xmalloc(sizeof *set->forwarding + room * sizeof(struct fib_hop));
    write_forwarding(set);
    return set;
}

static struct path_set *find_or_add(struct rib *rib, const struct route *route)
{
    struct full_key full;
    make_key(rib, route, &full);
    unsigned size = (unsigned)(sizeof full.key + full.key.count * sizeof(struct gateway *));

    struct path_set *set;
    HASH_FIND(hh, rib->path_sets, &full, size, set);
    if (set) {
        release_gateways(rib, &full.key, full.gateways);
    } else {
        set = set_new(rib, &full);
        HASH_ADD_KEYPTR(hh, rib->path_sets, (char *)set + offsetof(struct path_set, key), size,
                        set);
    }
    return set;
}

struct path_set *paths_intern(struct rib *rib, const struct route *route)
{
    if (!rib->latest_paths || !paths_match(rib->latest_paths, route))
        rib->latest_paths = find_or_add(rib, route);
    rib->latest_paths->references++;
    return rib->latest_paths;
}

void paths_release(struct rib *rib, struct path_set *set)
{
    if (--set->references)
        return;
    if (rib->latest_paths == set)
        rib->latest_paths = NULL;
    HASH_DEL(rib->path_sets, set);
    release_gateways(rib, &set->key, set->gateways);
    resolution_release(set->now);
    resolution_release(set->swept);
    resolution_release(set->unswept);
    free(set->forwarding);
    free(set);
}

static bool is_hop(const struct gateway *gateway, const struct nexthop *hop)
{
    return !gateway->deleted && nexthop_compare(&gateway->hop, hop) == 0;
}

bool paths_match(const struct path_set *set, const struct route *route)
{
    const struct path_key *key = &set->key;
    if (route->blackhole)
        return key->count == 0;
    if (key->count != route->nexthop_count || key->backup_extra != backup_extra(route))
        return false;
    for (unsigned i = 0; i < key->count; i++)
        if (!is_hop(set->gateways[i], &route->nexthops[i]))
            return false;
    return key->backup ? is_hop(key->backup, &route->backup) : !route->backup.iface;
}

void paths_expand(const struct path_set *set, struct route *route)
{
    const struct gateway *backup = set->key.backup;
    route->blackhole = set->key.count == 0;
    route->backup = backup && !backup->deleted ? backup->hop : (struct nexthop){0};
    route->nexthop_count = 0;
    for (unsigned i = 0; i < set->key.count; i++)
        if (!set->gateways[i]->deleted)
            route->nexthops[route->nexthop_count++] = set->gateways[i]->hop;
}

bool paths_are_on_link(const struct path_set *set, uint16_t iface)
{
    for (unsigned i = 0; i < set->key.count; i++)
        if (is_hop(set->gateways[i], &(struct nexthop){.iface = iface}))
            return true;
    return false;
}

/* A recursive route inherits the backup of the route that it resolves through. */
static void add_resolution(struct route *way, const struct resolution *resolution)
{
    way->blackhole |= resolution->blackhole;
    for (unsigned i = 0; i < resolution->count; i++)
        route_add_nexthop(way, resolution->hops[i]);
    if (!way->backup.iface)
        way->backup = resolution->backup;
}

uint32_t paths_resolve(struct rib *rib, const struct path_set *set, uint32_t metric,
                       struct route *way)
{
    const struct gateway *backup = set->key.backup;
    uint64_t least_cost = UINT64_MAX;
    way->blackhole = set->key.count == 0;
    way->backup = backup && backup->working ? backup->hop : (struct nexthop){0};
    way->nexthop_count = 0;

    for (unsigned i = 0; i < set->key.count; i++) {
        struct gateway *gateway = set->gateways[i];
        gateway_resolve(rib, gateway);
        if (gateway->working) {
            route_add_nexthop(way, gateway->hop);
        } else if (gateway->resolution && gateway->progress == RESOLVED) {
            add_resolution(way, gateway->resolution);
            least_cost = MIN(least_cost, gateway->reachability.cost);
        }
    }
    way->blackhole &= way->nexthop_count == 0;
    return least_cost == UINT64_MAX ? metric : (uint32_t)least_cost;
}

static bool has_deleted(const struct path_set *set)
{
    for (unsigned i = 0; i < set->key.count; i++)
        if (set->gateways[i]->deleted)
            return true;
    return set->key.backup && set->key.backup->deleted;
}

bool paths_update(struct rib *rib)
{
    bool changed = false;
    for (struct path_set *set = rib->path_sets; set; set = set->hh.next) {
        set->forwarding_outdated = update_now(rib, set);
        set->has_deleted = has_deleted(set);
        changed |= set->forwarding_outdated || set->has_deleted;
    }
    return changed;
}

void paths_publish(struct rib *rib)
{
    for (struct path_set *set = rib->path_sets; set; set = set->hh.next)
        if (set->forwarding_outdated)
            write_forwarding(set);
}
