/*
 * Connection tracking: the one table behind NAT and the filter's `-established`.
 *
 * A connection has two sides. Each holds the tuple with which that side's packets arrive here:
 *
 *                    ORIGINAL                          REPLY
 *     plain          10.0.1.2:5000 > 8.8.8.8:53        8.8.8.8:53 > 10.0.1.2:5000
 *     translated     10.0.1.2:5000 > 8.8.8.8:53        8.8.8.8:53 > 192.0.2.1:5000
 *
 * A packet leaves with the reverse of the other side's tuple. For a plain connection that changes
 * nothing, and for a translated one it is the whole of NAT, in both directions.
 *
 * A connection ends when it has been silent for its timeout. None is ever pushed out to make room.
 * Everything here needs the core lock, and keeps the rules of a dry run.
 */
#pragma once

#include "packetcore/core.h"
#include "protocols/conntrack/index.h"

struct conntrack;

extern const struct module conntrack_module;

enum { SIDE_ORIGINAL, SIDE_REPLY };

struct side {
    struct keyed entry;
    uint8_t direction; /* SIDE_ORIGINAL or SIDE_REPLY */
    bool finished;     /* it has sent a FIN */
};

struct connection {
    struct side sides[2];
    nanos_t last_seen;
    uint8_t lifetime; /* which timeout holds */
    bool answered;    /* the replying side has sent something */
    bool confirmed;   /* and TCP's handshake is complete */
    bool reset;
    bool translated;

    /* NAT's own. */
    uint16_t outside;
    struct mapping *mappings[2];

    TAILQ_ENTRY(connection) link;
};

static inline struct connection *connection_of(struct side *side)
{
    return CONTAINER_OF(side - side->direction, struct connection, sides);
}

static inline struct side *other_side(struct side *side)
{
    return &connection_of(side)->sides[!side->direction];
}

/* The side whose packets arrive with this tuple, or NULL. */
struct side *conntrack_find(struct conntrack *conntrack, const struct tuple *tuple);
/* The side that sent the packet which an error quotes as it was when it left here, or NULL. */
struct side *conntrack_find_sender(struct conntrack *conntrack, const struct tuple *leaving);

/* Makes the finds for these packets quicker. */
void conntrack_prefetch(const struct conntrack *conntrack, const struct batch *batch);

/* Neither tuple may be in the table. NULL if the table is full, which is logged. */
struct connection *conntrack_add(struct conntrack *conntrack, const struct tuple *original,
                                 const struct tuple *reply);
/* Notes that this side has sent a packet, which restarts the timeout. */
void conntrack_refresh(struct conntrack *conntrack, struct side *side, uint8_t tcp_flags);
void conntrack_remove(struct conntrack *conntrack, struct connection *connection);

typedef bool connection_test(const struct connection *connection, const void *context);
void conntrack_remove_if(struct conntrack *conntrack, connection_test *test, const void *context);

/* `ending` hears of each translated connection just before it is freed. */
void conntrack_on_ending(struct conntrack *conntrack,
                         void (*ending)(void *context, struct connection *connection),
                         void *context);

/* Memos of a dry run that hold an IPv4 tuple's addresses and ports. */
void tuple_remember(struct core *core, struct word key, const struct tuple *tuple);
bool tuple_recall(const struct core *core, struct word key, struct tuple *tuple);

/* For the control thread, without the lock. */

/* A copy of a connection, for a listing. */
struct connection_report {
    struct tuple original, reply;
    const char *state;
    int64_t seconds_left;
    bool translated;
};

struct conntrack_report {
    VECTOR(struct connection_report) connections; /* oldest first; the caller frees the items */
    int64_t limit;
};

struct conntrack_report conntrack_report(struct conntrack *conntrack);
