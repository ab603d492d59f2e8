/*
 * A gateway is one next hop, shared by all the routes that have it.
 *
 * A direct one works while its interface runs, unless it is dormant. It falls dormant when its
 * address leaves the link's subnets and on-link routes, or becomes this node's own, and wakes when
 * it is a neighbour again. One that was never within a subnet is taken on trust, since GINI's
 * addresses have no masks and unnumbered links have no subnets.
 *
 * A recursive one has no interface, and works while another route leads to its address.
 */
#pragma once

#include "protocols/routing/rib/rib.h"

/* Where packets really go: direct next hops that work. It never changes. NULL leads nowhere. */
struct resolution {
    size_t references;
    bool blackhole;
    struct nexthop backup;
    unsigned count; /* 0 if only the backup is left */
    struct nexthop hops[];
};

struct gateway {
    struct nexthop hop;
    size_t references;
    bool own; /* the address is one of this node's, or a broadcast address */

    /* Of a direct one. */
    bool deleted; /* with its interface, whose index may be another's by now */
    bool on_link, dormant, working;

    /* Of a recursive one. */
    enum { RESOLVED, OUTDATED, RESOLVING } progress;
    struct resolution *resolution;
    struct reachability reachability;
    LIST_HEAD(, rib_tracker) trackers;
};

/* Finds or makes it, and holds it. */
struct gateway *gateway_get(struct rib *rib, const struct nexthop *hop);
void gateway_release(struct rib *rib, struct gateway *gateway);
/* Whether a route's gateway is no neighbour any more, or is this node itself. */
bool gateway_is_dormant(const struct rib *rib, const struct nexthop *hop);
/* Whether a direct gateway lies outside the subnets, and is taken on trust. */
bool gateway_is_trusted(const struct rib *rib, const struct nexthop *hop);
/* Overrides the trust that a direct gateway outside the subnets has, or has lost. */
void gateway_set_dormant(struct rib *rib, const struct nexthop *hop, bool dormant);

/* The routes of a prefix have changed, so gateways within it must be looked at again. */
void gateways_note_route(struct rib *rib, const struct prefix *prefix);
/* The node's addresses have changed. Those of `leaving`, which may be NULL, no longer count. */
void gateways_note_addresses(struct rib *rib, const struct iface *leaving);
void gateways_forget_interface(struct rib *rib, uint16_t iface);
/* Works out anew which gateways work, and where the recursive ones lead. */
void gateways_update(struct rib *rib);

/* The interface of this node that has the gateway as its own or its broadcast address, or NULL. */
const struct iface *gateway_clash(const struct node *node, const struct nexthop *hop);

/* recursive.c: does nothing unless the gateway is OUTDATED. */
void gateway_resolve(struct rib *rib, struct gateway *gateway);

/* resolution.c */
/* Makes `*place` the resolution that has the next hops of `way`. Returns whether that changed it.
 */
bool resolution_update(struct resolution **place, const struct route *way);
struct resolution *resolution_hold(struct resolution *resolution);
void resolution_release(struct resolution *resolution);
/* Makes `*place` hold `resolution` instead of what it held. */
void resolution_assign(struct resolution **place, struct resolution *resolution);
/* Gives a route those next hops. */
void resolution_expand(const struct resolution *resolution, struct route *route);
bool resolution_equal(const struct resolution *a, const struct resolution *b);
