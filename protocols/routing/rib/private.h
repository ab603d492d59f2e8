/*
 * The inside of the RIB. A route is an entry of the table, which points to a shared set of paths,
 * which points to shared gateways. So when a link fails, the work that cannot wait is by gateways
 * and sets, which are few, and the routes follow in the background.
 *
 *     rib.c          offers, withdrawals and lookups
 *     table.c        where the entries are kept
 *     paths.c        sets of next hops, and what each resolves to
 *     gateways.c     single next hops, and whether they are neighbours
 *     recursive.c    next hops that are reached through other routes
 *     interfaces.c   connected routes, and news of the interfaces
 *     commit.c       changed routes, on their way to the FIB
 *     sweep.c        the walk that follows a change of next hops
 *     feed.c         changed routes, on their way to protocols and monitors
 *     commands/      route add, del, show and the rest
 */
#pragma once

#include "packetcore/gnet/gnet.h"
#include "protocols/routing/rib/paths.h"
#include "protocols/routing/rib/table.h"

/* A prefix's best route at some moment. */
struct snapshot {
    struct entry entry;            /* without paths if the prefix had no route */
    struct resolution *resolution; /* of its paths */
};

/* A change of a prefix. Its first note says what the FIB has, and its last what the table has. */
struct note {
    struct prefix prefix;
    uint32_t serial;
    struct snapshot before, after; /* only `before` is held */
};

/* A committed change that listeners have yet to hear. It holds both snapshots. */
struct announcement {
    struct prefix prefix;
    struct snapshot before, after;
};

struct sweep {
    bool running;
    bool again;         /* next hops have changed since it began */
    struct prefix next; /* it has passed the prefixes before this one */
    struct task task;
};

struct rib {
    struct node *node;
    struct table table;
    struct attribute_store attributes;
    struct path_set *path_sets;
    struct path_set *latest_paths; /* the next route likely has them too; NULL if they are gone */
    struct fib *fib, *fib6;
    uint8_t epochs[ROUTE_SOURCE_COUNT];
    bool shares_a_subnet; /* some subnet was offered twice, so carrier decides who has it */

    VECTOR(struct gateway *) gateways; /* in order of address */
    bool gateways_outdated;
    unsigned recursion_depth;
    struct subscription interfaces;

    VECTOR(struct note) notes;
    struct task commit;
    bool loading; /* a command has changed a large table since the commit task last ran */
    struct sweep sweep;

    struct chain feeds;
    unsigned walking_feeds;
    struct rib_feed *current_walk; /* made NULL if a callback stops that feed */
    VECTOR(struct announcement) announcements;
    bool announcing;

    /* Of best routes, as last committed: for IPv4, then IPv6. */
    size_t count_by_source[2][ROUTE_SOURCE_COUNT];
    uint64_t changes; /* of either family */
};

/* rib.c */
bool entry_works(const struct entry *entry);
/* The first candidate that has a working next hop, or NULL. */
const struct entry *rib_best(const struct candidates *candidates);
/* The entry that `route` would replace, or NULL. */
struct entry *rib_find_replaced(const struct candidates *candidates, const struct route *route);
/* The route as it was offered, less the next hops of deleted interfaces. */
void entry_as_offered(const struct rib *rib, struct prefix prefix, const struct entry *entry,
                      struct route *route);
/* The route as it works while its paths have that resolution. */
void entry_as_used(const struct rib *rib, struct prefix prefix, const struct entry *entry,
                   const struct resolution *resolution, struct route *route);
void entry_hold(struct rib *rib, const struct entry *entry);
void entry_release(struct rib *rib, const struct entry *entry);

/* commit.c */
/* The best route as the FIB and the feeds know it, or will at the next commit. It is not held. */
struct snapshot snapshot_take(const struct rib *rib, const struct candidates *candidates);
struct snapshot snapshot_hold(struct rib *rib, struct snapshot snapshot);
void snapshot_release(struct rib *rib, const struct snapshot *snapshot);
/* Call the first before changing anything about a prefix, and the second straight afterwards. */
void rib_note_change(struct rib *rib, const struct candidates *candidates);
void rib_note_result(struct rib *rib, const struct candidates *candidates);
/* Brings the FIB in line with the prefixes that were noted, and queues the announcements. */
void rib_apply_notes(struct rib *rib);

/* sweep.c */
void sweep_init(struct rib *rib);
/* Call this when the resolution of any set of paths has changed. */
void sweep_request(struct rib *rib);
/* The resolution of `set` that the FIB and the feeds know for this prefix. */
struct resolution *sweep_view(const struct rib *rib, const struct path_set *set,
                              const struct prefix *prefix);

/* feed.c */
bool rib_has_listeners(const struct rib *rib);
void rib_announce(struct rib *rib);

/* interfaces.c: the subscriber of TOPIC_INTERFACE */
void rib_interface_changed(void *context, const struct event *event);
