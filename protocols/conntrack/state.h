/* What the files of connection tracking share. It is under the core lock unless it says otherwise.
 */
#pragma once

#include "protocols/conntrack/conntrack.h"

enum lifetime { LIFETIME_UDP, LIFETIME_TCP, LIFETIME_TRANSITORY, LIFETIME_ICMP, LIFETIME_COUNT };

struct conntrack {
    struct node *node;
    struct core *core;
    struct tuple_index sides;
    struct tuple_index host_pairs; /* the two addresses of each side, for later fragments */
    TAILQ_HEAD(, connection) connections;
    int64_t count, limit;
    nanos_t timeouts[LIFETIME_COUNT];

    void (*ending)(void *context, struct connection *connection);
    void *ending_context;

    nanos_t first_expiry; /* no connection ends sooner */
    struct task review;   /* sets the timer, which the forwarding path may not touch */
    nanos_t next_warning;
    struct task warning;
    struct connection imagined; /* stands for whichever connection a dry run has in hand */

    /* The control thread's. */
    struct timer sweep;
    nanos_t next_sweep;
};

static inline nanos_t expiry_of(const struct conntrack *conntrack,
                                const struct connection *connection)
{
    return connection->last_seen + conntrack->timeouts[connection->lifetime];
}

static inline bool is_closed(const struct connection *connection)
{
    return connection->reset || (connection->sides[0].finished && connection->sides[1].finished);
}

static inline struct tuple host_pair_of(const struct tuple *tuple)
{
    return (struct tuple){tuple->source, tuple->destination};
}

/* table.c */
void conntrack_set_sides(struct connection *connection, const struct tuple *original,
                         const struct tuple *reply);
/* Removes what has timed out, and sets `first_expiry`. */
void conntrack_expire(struct conntrack *conntrack);

/* dry_run.c */
struct connection *conntrack_imagine(struct conntrack *conntrack, const struct tuple *original,
                                     const struct tuple *reply);
struct side *conntrack_recall(struct conntrack *conntrack, const struct tuple *tuple);
bool conntrack_recall_hosts(const struct conntrack *conntrack, const struct tuple *pair);

/* tracker.c: the hooks of the filter's `struct tracker` */
bool conntrack_is_established(void *context, const gpacket_t *packet);
enum drop_reason conntrack_follow(void *context, const gpacket_t *packet);
