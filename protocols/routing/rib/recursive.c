/*
 * Recursive next hops (RFC 4271, 9.1.2.1). A gateway leads where the best route to its address
 * leads, and that route may be recursive too. While a gateway is being resolved it counts as not
 * working, so a route never resolves through itself or through others that depend on it.
 */
#include "protocols/routing/rib/private.h"

enum { RECURSION_DEPTH_MAX = 32 };

/* Where a route says "on this link", the recursive gateway is itself the neighbour. */
static void name_neighbour(struct route *way, struct address gateway)
{
    for (unsigned i = 0; i < way->nexthop_count; i++)
        if (!nexthop_has_gateway(&way->nexthops[i]))
            way->nexthops[i].gateway = gateway;
    if (way->backup.iface && !nexthop_has_gateway(&way->backup))
        way->backup.gateway = gateway;
}

/* Fills in `way` and `cost`. False if the entry does not work. */
static bool follow_entry(struct rib *rib, const struct entry *entry, struct route *way,
                         uint32_t *cost)
{
    *cost = paths_resolve(rib, entry->paths, entry->metric, way);
    if (way->nexthop_count == 0 && way->backup.iface) {
        way->nexthops[way->nexthop_count++] = way->backup;
        way->backup = (struct nexthop){0};
        *cost += entry->paths->key.backup_extra;
    }
    return route_leads_somewhere(way);
}

static struct reachability find_way(struct rib *rib, struct address address, struct route *way)
{
    TABLE_FOREACH_COVER (candidates, &rib->table, host_prefix(address)) {
        VECTOR_FOREACH (entry, &candidates) {
            uint32_t cost;
            if (follow_entry(rib, entry, way, &cost)) {
                name_neighbour(way, address);
                return (struct reachability){true, way->blackhole, cost, candidates.prefix};
            }
        }
    }
    return (struct reachability){0};
}

static bool reachability_equal(const struct reachability *a, const struct reachability *b)
{
    return a->reachable == b->reachable && a->blackhole == b->blackhole && a->cost == b->cost &&
           prefix_equal(a->via, b->via);
}

void gateway_resolve(struct rib *rib, struct gateway *gateway)
{
    if (gateway->progress != OUTDATED || rib->recursion_depth == RECURSION_DEPTH_MAX)
        return;
    struct route way = {0};
    struct reachability found = {0};
    gateway->progress = RESOLVING;
    rib->recursion_depth++;
    if (!gateway->own)
        found = find_way(rib, gateway->hop.gateway, &way);
    rib->recursion_depth--;
    gateway->progress = RESOLVED;

    resolution_update(&gateway->resolution, &way);
    if (reachability_equal(&found, &gateway->reachability))
        return;
    gateway->reachability = found;
    struct rib_tracker *tracker;
    LIST_FOREACH (tracker, &gateway->trackers, link)
        task_schedule(&tracker->changed);
}

void rib_track(struct rib *rib, struct rib_tracker *tracker, struct address address,
               void (*changed)(void *context), void *context)
{
    rib_untrack(tracker);
    tracker->rib = rib;
    tracker->gateway = gateway_get(rib, &(struct nexthop){address});
    task_init(&tracker->changed, rib->node->loop, changed, context);
    LIST_INSERT_HEAD(&tracker->gateway->trackers, tracker, link);
}

void rib_untrack(struct rib_tracker *tracker)
{
    if (!tracker->gateway)
        return;
    task_cancel(&tracker->changed);
    LIST_REMOVE(tracker, link);
    gateway_release(tracker->rib, tracker->gateway);
    tracker->gateway = NULL;
}

struct reachability rib_tracked(const struct rib_tracker *tracker)
{
    return tracker->gateway->reachability;
}
