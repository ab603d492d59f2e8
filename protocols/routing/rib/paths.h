/*
 * Sets of next hops. A router has many routes and few ways out, so each distinct set exists once
 * and is counted by those who refer to it.
 */
#pragma once

#include <uthash.h>

#include "protocols/routing/rib/gateways.h"

/* What tells one set from another, with the gateways that follow it. It has no padding. */
struct path_key {
    uint32_t count;        /* 0 for a blackhole */
    uint32_t backup_extra; /* what the backup costs more than the route's metric */
    struct gateway *backup;
};

struct path_set {
    UT_hash_handle hh;
    size_t references;
    /* What the FIB points to. It changes in place, so all routes of the set turn at once. */
    struct fib_paths *forwarding;
    bool forwarding_outdated;
    bool has_deleted; /* a gateway whose interface is gone */
    struct resolution *now;
    /* What the FIB and the feeds know, for prefixes that the sweep has and has not yet passed. */
    struct resolution *swept, *unswept;
    struct path_key key;
    struct gateway *gateways[]; /* in the order of nexthop_compare */
};

/* The set that has a route's next hops and backup, with a new reference. */
struct path_set *paths_intern(struct rib *rib, const struct route *route);
void paths_release(struct rib *rib, struct path_set *set);

/* Whether the set has a route's next hops, in the order given, and its backup. */
bool paths_match(const struct path_set *set, const struct route *route);
/* Gives a route the set's next hops and backup, but for those of deleted interfaces. */
void paths_expand(const struct path_set *set, struct route *route);
/* Whether one of the next hops is that interface without a gateway. */
bool paths_are_on_link(const struct path_set *set, uint16_t iface);

/*
 * Gives `way` the next hops that work, with recursive ones resolved. Returns `metric`, or the least
 * cost of the recursive gateways if there are any that work.
 */
uint32_t paths_resolve(struct rib *rib, const struct path_set *set, uint32_t metric,
                       struct route *way);
/* Brings every set's `now` in line with its gateways. Returns whether a sweep is needed. */
bool paths_update(struct rib *rib);
/* Under the core lock: brings every set's `forwarding` in line with its `now`. */
void paths_publish(struct rib *rib);
