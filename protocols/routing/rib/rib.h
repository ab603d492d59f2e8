/*
 * The routing table, where protocols meet. Each source offers at most one route for a prefix, and
 * the RIB picks the best: the one of the lowest preference that has a working next hop. It makes
 * the connected routes itself, sets aside next hops that do not work, and resolves recursive ones.
 *
 * Changes reach the FIB and the feeds together, when the callback that made them has returned, or
 * at rib_commit. Only a run of commands on a large table is gathered for longer. For the control
 * thread only.
 */
#pragma once

#include "packetcore/node.h"
#include "protocols/routing/fib/fib.h"
#include "protocols/routing/rib/route.h"

struct iface;
struct rib;

extern const struct module rib_module;

/*
 * Adds or replaces the source's route; one that leads nowhere withdraws it. Offering the same again
 * costs little and changes nothing. Static routes replace each other only if they have the same
 * preference and metric. The RIB takes its own hold on the attributes.
 */
void rib_update(struct rib *rib, const struct route *route);
void rib_withdraw(struct rib *rib, struct prefix prefix, enum route_source source);

/* Replaces all of a source's routes: those not updated between the two calls are withdrawn. */
void rib_refresh_begin(struct rib *rib, enum route_source source);
void rib_refresh_end(struct rib *rib, enum route_source source);

void rib_commit(struct rib *rib);

/* The best route of the longest prefix that holds `destination`, with its working next hops. */
bool rib_lookup(struct rib *rib, struct address destination, struct route *route);
/* The same for exactly this prefix. */
bool rib_lookup_exact(struct rib *rib, struct prefix prefix, struct route *route);
/*
 * The route that `destination` would take if its interface were running, as it was offered. False
 * if there is none, or if a route that is in use matches at least as well.
 */
bool rib_lookup_stranded(struct rib *rib, struct address destination, struct route *route);
/*
 * Visits the best route of each prefix of a family, in order and without a pause; protocols use a
 * feed instead. `visit` must not change the RIB.
 */
void rib_walk(struct rib *rib, enum family family,
              void (*visit)(void *context, const struct route *), void *context);

/* Whether a subnet of the interface, or a route without a gateway, puts an address on its link. */
bool rib_is_on_link(const struct rib *rib, const struct iface *iface, struct address address);
/* Takes the caller's word that a gateway is on its link, although it left the link's subnets. */
void rib_trust_gateway(struct rib *rib, struct nexthop hop);

struct attribute_store *rib_attributes(struct rib *rib);
/* For IPv4 and for IPv6. Each is the same for the life of the RIB. */
const struct fib *rib_fib(const struct rib *rib);
const struct fib *rib_fib6(const struct rib *rib);

/* As `route show -json` lists it. */
json_t *route_to_json(const struct node *node, const struct route *route);

/* A change of a prefix's best route; also the detail of a TOPIC_ROUTE event. One may be NULL. */
struct route_change {
    const struct route *before, *after;
};

/*
 * A feed exports the best routes to a protocol: first those that exist, some in each round of the
 * loop, and from then on every change. To a feed, a prefix whose best route is of a source that it
 * did not ask for has none. Its callbacks may change the RIB and stop any feed.
 */
struct rib_feed {
    enum family family; /* FAMILY_NONE for both */
    uint32_t sources;   /* SOURCE_BIT of each, or ALL_SOURCES */
    void (*changed)(void *context, const struct route_change *change);
    void (*caught_up)(void *context); /* a walk has ended; may be NULL */
    void *context;

    /* The rest is the RIB's, and starts zeroed. */
    struct rib *rib; /* NULL while stopped */
    struct subscription changes;
    struct task walk;
    bool walking;
    struct prefix next; /* the walk has passed the prefixes before this one */
};

/*
 * Starting a feed that runs begins its walk again. It then does not hear of a route that goes
 * before the walk has come to it.
 */
void rib_feed_start(struct rib *rib, struct rib_feed *feed);
void rib_feed_stop(struct rib_feed *feed);

/* How an address is reached, as a recursive next hop would reach it. */
struct reachability {
    bool reachable;
    bool blackhole;    /* it is reachable, but its packets are discarded */
    uint32_t cost;     /* the metric of the route at the end of the recursion: BGP's IGP cost */
    struct prefix via; /* the route that covers the address */
};

/* Follows the reachability of an address. It starts zeroed. */
struct rib_tracker {
    struct gateway *gateway; /* NULL while stopped */
    struct rib *rib;
    LIST_ENTRY(rib_tracker) link;
    struct task changed;
};

/* `changed` runs soon after the reachability has changed; several changes may get one call. */
void rib_track(struct rib *rib, struct rib_tracker *tracker, struct address address,
               void (*changed)(void *context), void *context);
void rib_untrack(struct rib_tracker *tracker);
struct reachability rib_tracked(const struct rib_tracker *tracker);
