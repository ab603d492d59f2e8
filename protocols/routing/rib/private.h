/*
 * The inside of the RIB, shared by its files:
 *
 *     rib.c              offers and withdrawals, the choice of the best route, the module
 *     rib_commit.c       what changed, on its way to the FIB and to subscribers
 *     rib_interfaces.c   connected routes, and next hops that come and go with their interface
 *     route_static.c     route add and del
 *     route_show.c       route show, get, summary and table
 */
#pragma once

#include "base/command/call.h"
#include "packetcore/gnet/gnet.h"
#include "protocols/routing/rib/paths.h"
#include "protocols/routing/rib/table.h"

/* A prefix's best route as it was before a change. It holds a reference to its paths. */
struct snapshot {
    struct entry entry; /* without paths if the prefix had no route */
    uint32_t running;
    uint32_t serial; /* the first snapshot of a prefix is what the FIB has */
};

struct rib {
    struct node *node;
    struct table table;
    struct path_set *path_sets;
    struct fib *fib;
    uint8_t epochs[ROUTE_SOURCE_COUNT];

    VECTOR(struct snapshot) pending;
    struct task commit;
    struct subscription interfaces;

    /* Of best routes, as last committed. */
    size_t count_by_source[ROUTE_SOURCE_COUNT];
    uint64_t changes;
};

/* The first candidate that has a way out, or NULL. */
const struct entry *rib_best(struct candidates candidates);
/* The best route of the longest prefix of at most `length` bits that holds `address`, or NULL. */
const struct entry *rib_longest_match(const struct rib *rib, ip4_t address, int length);

/* The route as it was offered. */
void entry_as_offered(const struct entry *entry, struct route *route);
/* The route as it works while only the hops in `running` do. */
void entry_as_used(const struct entry *entry, uint32_t running, struct route *route);

/* The entry that `route` would replace. Only static routes of different metrics stand together. */
struct entry *rib_find_rival(struct candidates candidates, const struct route *route);

/* Call this before changing anything about a prefix. */
void rib_note_change(struct rib *rib, struct prefix4 prefix, struct candidates candidates);

/* The subscriber of TOPIC_INTERFACE. */
void rib_interface_changed(void *context, const struct event *event);

const char *route_iface_name(const struct node *node, uint16_t index);
/* A route's next hops in words, such as "via 10.0.0.1 dev eth0, dev eth1". */
void route_describe_hops(const struct node *node, const struct route *route, struct text *out);

bool run_route_add(struct call *call);
bool run_route_del(struct call *call);
bool run_route_del_index(struct call *call);
void route_write_config(void *state, struct text *out);

bool run_route_show(struct call *call);
bool run_route_get(struct call *call);
bool run_route_summary(struct call *call);
bool run_route_table(struct call *call);
void render_route_show(const json_t *reply, struct text *out);
void render_route_get(const json_t *reply, struct text *out);
void render_route_summary(const json_t *reply, struct text *out);
