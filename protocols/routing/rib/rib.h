/*
 * The routing table. Each source offers at most one route for a prefix, and the RIB picks the best:
 * connected, then static, IS-IS, plug-in and RIP. It makes the connected routes itself, and sets
 * aside next hops while their interface is not running. Changes reach the FIB together, when the
 * callback that made them has returned, or at rib_commit. For the control thread only.
 */
#pragma once

#include "packetcore/node.h"
#include "protocols/routing/fib/fib.h"

enum { ECMP_MAX = 16 };

enum route_source {
    ROUTE_CONNECTED,
    ROUTE_STATIC,
    ROUTE_ISIS,
    ROUTE_PLUGIN,
    ROUTE_RIP,
    ROUTE_SOURCE_COUNT,
};

/* "connected", "static" and so on, ending with NULL. */
extern const char *const route_source_names[ROUTE_SOURCE_COUNT + 1];

struct nexthop {
    ip4_t gateway; /* 0 when the destination is on the link */
    uint16_t iface;
};

/* A route as it is handed in and out. The RIB stores it more compactly. */
struct route {
    struct prefix4 prefix;
    enum route_source source;
    uint32_t metric;
    unsigned nexthop_count;
    struct nexthop nexthops[ECMP_MAX];
    struct nexthop backup; /* its `iface` is 0 if there is none */
    uint32_t backup_metric;
};

/* The detail of a TOPIC_ROUTE event: a prefix's best route. Either may be NULL. */
struct route_change {
    const struct route *before, *after;
};

struct iface;
struct rib;

extern const struct module rib_module;

/*
 * Adds or replaces the source's route; one without next hops withdraws it. Offering the same again
 * costs little and changes nothing. Static routes of different metrics do not replace each other.
 */
void rib_update(struct rib *rib, const struct route *route);
void rib_withdraw(struct rib *rib, struct prefix4 prefix, enum route_source source);

/* Replaces all of a source's routes: those not updated between the two calls are withdrawn. */
void rib_refresh_begin(struct rib *rib, enum route_source source);
void rib_refresh_end(struct rib *rib, enum route_source source);

void rib_commit(struct rib *rib);

/* The best route of the longest prefix that holds `destination`. */
bool rib_lookup(struct rib *rib, ip4_t destination, struct route *route);
/*
 * The route that `destination` would take if its interface were running, as it was offered. False
 * if there is none, or if a route that is in use matches at least as well.
 */
bool rib_lookup_stranded(struct rib *rib, ip4_t destination, struct route *route);
/* Visits each prefix's best route, in order of prefix. `visit` must not change the RIB. */
void rib_walk(struct rib *rib, void (*visit)(void *context, const struct route *), void *context);

/* The same for the life of the RIB. */
const struct fib *rib_fib(const struct rib *rib);

/* As `route show -json` lists it. */
json_t *route_to_json(const struct node *node, const struct route *route);
