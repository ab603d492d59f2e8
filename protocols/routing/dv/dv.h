/*
 * Distance-vector routing (RFC 2453, section 3), with no wire format of its own: RIPv2 and .lnx
 * networks each decode their packets into entries, and bring a dialect that sends entries.
 *
 * Where the RFC keeps one offer for a prefix, this keeps the latest of every neighbour, each with
 * its own age. So equal ones share the load, and when the best fails the next takes over at once
 * rather than at the next periodic update.
 *
 * Routes stand in a list in the order of their last change, and each recipient has a mark in that
 * list. A triggered update is whatever lies after the mark, a full update moves the mark to the
 * start, and a big table goes out in bursts with no further state.
 */
#pragma once

#include <uthash.h>

#include "packetcore/gnet/gnet.h"
#include "protocols/routing/policy/policy.h"

enum {
    DV_INFINITY = 16,
    DV_ENTRIES_MAX = 64, /* in a packet of any dialect */
    DV_ROUTES_MAX = 50000,
    DV_OFFERS_MAX = 200000,
    DV_NEIGHBOURS_MAX = 1024,
    DV_REQUESTERS_MAX = 64,
};

struct dv_entry {
    struct prefix4 prefix;
    uint32_t metric;
    ip4_t gateway; /* 0 for the sender */
    uint16_t tag;
};

/* Someone to hear from or to send to: a neighbour, or a group that stands for a whole link. */
struct dv_peer {
    struct iface *iface;
    ip4_t address;
    uint16_t port;
};

struct dv_route;

struct dv_dialect {
    unsigned entries_max;
    uint32_t origin_metric; /* of a router's own networks */
    unsigned paths_max;
    double jitter;      /* how much of the update period it may vary by, either way */
    bool split_by_link; /* split horizon covers a whole link, and not just the next hop */
    void (*request)(void *context, const struct dv_peer *to);
    void (*respond)(void *context, const struct dv_peer *to, const struct dv_entry *entries,
                    unsigned count);
    /* Whether a route may be advertised there. It may change the entry. NULL permits all. */
    bool (*export)(void *context, const struct dv_route *route, const struct dv_peer *to,
                   struct dv_entry *entry);
};

/* How routes are put into the table. 0 stands for RIP's usual preference, and the dialect's limit.
 */
struct dv_choice {
    uint8_t preference, paths_max;
};

/* The RFC's 1 to 5 s suit slow shared links, and would take a lab a minute to converge. */
#define DV_TRIGGERED_DEFAULT (10 * MILLISECOND)

struct dv_timers {
    nanos_t update, timeout, garbage;
    nanos_t triggered; /* the least time between two bursts of updates */
};

struct dv_neighbour {
    TAILQ_ENTRY(dv_neighbour) link;
    struct dv *dv;
    struct iface *iface;
    ip4_t address;
    nanos_t heard;
    struct timer silence;
    uint64_t responses;
    size_t offers;
};

struct dv_offer {
    struct dv_neighbour *from;
    nanos_t heard;
    ip4_t gateway;
    uint16_t tag;
    uint8_t metric; /* from here, and never infinite */
    bool chosen;
};

struct dv_route {
    UT_hash_handle hh;
    uint64_t key;
    TAILQ_ENTRY(dv_route) link;
    uint64_t serial; /* of its last change */
    struct dv *dv;
    struct prefix4 prefix;
    uint32_t metric;
    uint16_t tag;
    struct policy_route *redistributed; /* the other source's route, or NULL */
    bool own, was_own;
    bool was_sent; /* to any recipient; if not, nobody need be told that it is lost */
    bool local;    /* it was originated here, for one of those two reasons, when last settled */
    ip4_t last_gateway; /* of the first chosen offer, which outlasts the offer */
    nanos_t lost;       /* when the metric became infinite */
    struct timer timer; /* the oldest offer's timeout, or garbage collection */
    VECTOR(struct dv_offer) offers;
};

struct dv_recipient {
    struct dv_peer peer;
    uint64_t last_sent;    /* the serial of the last route that it was sent */
    nanos_t until;         /* NEVER, but for one that only asked */
    nanos_t retract_until; /* till then, filtered routes are sent as unreachable */
    bool was_sent_routes;
    bool catching_up; /* the last burst was not enough */
};

struct dv_counters {
    uint64_t route_changes, timeouts, over_limit;
};

/* Its owner may read all of it. */
struct dv {
    struct node *node;
    struct rib *rib;
    const struct dv_dialect *dialect;
    void *context;
    struct dv_timers timers;
    struct dv_choice choice;

    struct dv_route *by_prefix;
    TAILQ_HEAD(dv_routes, dv_route) routes;
    uint64_t serial;
    size_t offer_count;

    TAILQ_HEAD(, dv_neighbour) neighbours;
    size_t neighbour_count;

    VECTOR(struct dv_recipient) recipients;
    struct timer periodic, burst;
    nanos_t quiet_until;

    struct dv_counters counters;
    struct log_limit log_limit;
};

struct dv *dv_new(struct node *node, const struct dv_dialect *dialect, void *context,
                  const struct dv_timers *timers);
/* Withdraws its routes from the RIB, and sends nothing. */
void dv_free(struct dv *dv);

/* Running timers follow the new values at once. */
void dv_set_timers(struct dv *dv, const struct dv_timers *timers);

/* Replaces the list of this router's own networks. */
void dv_set_origins(struct dv *dv, const struct prefix4 *prefixes, size_t count);

/* Originates a route of another source, or for NULL ceases to. */
void dv_redistribute(struct dv *dv, struct prefix4 prefix, const struct policy_route *origin);
/* A tag that does not fit RIP's 16 bits is left out. */
uint16_t dv_tag_of(const struct attributes *attributes);

void dv_set_choice(struct dv *dv, struct dv_choice choice);
/* The dialect's `export` has changed its mind, so everything is sent again. */
void dv_refilter(struct dv *dv);

/* Asks a peer for its table, and from now on sends it ours. */
void dv_add_recipient(struct dv *dv, const struct dv_peer *peer);
/* Tells an interface's recipients that nothing can be reached through this router any more. */
void dv_poison_all(struct dv *dv, const struct iface *iface);
/* Tells one recipient the same, if its link still runs, and forgets it. */
void dv_remove_recipient(struct dv *dv, struct dv_recipient *recipient);
/* Forgets an interface's recipients and neighbours, and what they offered. */
void dv_drop_interface(struct dv *dv, const struct iface *iface);

/* The entries must be valid, with the metrics that the neighbour sent. */
void dv_hear_response(struct dv *dv, const struct dv_peer *from, const struct dv_entry *entries,
                      size_t count);
/* Sends the whole table, and then for a time what changes in it. */
void dv_hear_request(struct dv *dv, const struct dv_peer *from, nanos_t follow_up);

/* NULL if the prefix is unknown. */
struct dv_route *dv_find(const struct dv *dv, struct prefix4 prefix);
/* In order of prefix. `visit` must not change anything. */
void dv_walk(struct dv *dv, void (*visit)(void *context, const struct dv_route *), void *context);

/* Whether every recipient has been told everything. */
bool dv_is_settled(const struct dv *dv);
