/* The table of connections, and how long each stays in it. */
#include <netinet/in.h>
#include <netinet/tcp.h>

#include "protocols/conntrack/state.h"

#define WARNING_INTERVAL (10 * SECOND)

struct side *conntrack_find(struct conntrack *conntrack, const struct tuple *tuple)
{
    struct side *side =
        unlikely(conntrack->core->dry_run) ? conntrack_recall(conntrack, tuple) : NULL;
    if (side)
        return side;
    side = (struct side *)index_find(&conntrack->sides, tuple);
    if (!side || likely(expiry_of(conntrack, connection_of(side)) > conntrack->core->now))
        return side;
    conntrack_remove(conntrack, connection_of(side));
    return NULL;
}

void conntrack_prefetch(const struct conntrack *conntrack, const struct batch *batch)
{
    index_prefetch(&conntrack->sides, batch, sizeof(struct connection));
}

struct side *conntrack_find_sender(struct conntrack *conntrack, const struct tuple *leaving)
{
    struct tuple answer = tuple_reverse(leaving);
    struct side *receiver = conntrack_find(conntrack, &answer);
    return receiver ? other_side(receiver) : NULL;
}

void conntrack_set_sides(struct connection *connection, const struct tuple *original,
                         const struct tuple *reply)
{
    struct tuple untranslated = tuple_reverse(original);
    *connection = (struct connection){
        .sides = {{{*original}, SIDE_ORIGINAL}, {{*reply}, SIDE_REPLY}},
        .translated = !tuple_equal(reply, &untranslated),
    };
}

static void warn_of_fullness(struct conntrack *conntrack)
{
    if (conntrack->core->dry_run || conntrack->core->now < conntrack->next_warning)
        return;
    conntrack->next_warning = conntrack->core->now + WARNING_INTERVAL;
    task_schedule(&conntrack->warning);
}

struct connection *conntrack_add(struct conntrack *conntrack, const struct tuple *original,
                                 const struct tuple *reply)
{
    if (conntrack->count >= conntrack->limit) {
        warn_of_fullness(conntrack);
        return NULL;
    }
    if (conntrack->core->dry_run)
        return conntrack_imagine(conntrack, original, reply);

    struct connection *connection = xmalloc(sizeof *connection);
    conntrack_set_sides(connection, original, reply);
    for (struct side *side = connection->sides; side < connection->sides + 2; side++) {
        struct tuple pair = host_pair_of(&side->entry.key);
        index_add(&conntrack->sides, &side->entry);
        index_hold(&conntrack->host_pairs, &pair);
    }
    TAILQ_INSERT_TAIL(&conntrack->connections, connection, link);
    conntrack->count++;
    conntrack_refresh(conntrack, &connection->sides[SIDE_ORIGINAL], 0);
    return connection;
}

/*
 * RFC 7857, 2. Sequence numbers are not checked, so a reset only shortens the timeout, and the next
 * ordinary segment restores it: a forged reset cannot end a connection that is in use.
 */
static enum lifetime follow_tcp(struct connection *connection, struct side *side, uint8_t flags)
{
    if ((flags & (TH_SYN | TH_ACK)) == TH_SYN && is_closed(connection)) {
        connection->sides[0].finished = connection->sides[1].finished = false;
        connection->confirmed = false;
    }
    connection->reset = flags & TH_RST;
    side->finished |= (flags & TH_FIN) != 0;
    if (flags & TH_ACK && side->direction == SIDE_ORIGINAL && connection->answered)
        connection->confirmed = true;
    return connection->confirmed && !is_closed(connection) ? LIFETIME_TCP : LIFETIME_TRANSITORY;
}

void conntrack_refresh(struct conntrack *conntrack, struct side *side, uint8_t tcp_flags)
{
    struct connection *connection = connection_of(side);
    const struct tuple *tuple = &side->entry.key;
    if (unlikely(conntrack->core->dry_run))
        return;
    connection->last_seen = conntrack->core->now;
    connection->answered |= side->direction == SIDE_REPLY;
    if (tuple->protocol == IPPROTO_TCP)
        connection->lifetime = (uint8_t)follow_tcp(connection, side, tcp_flags);
    else
        connection->lifetime = tuple->query ? LIFETIME_ICMP : LIFETIME_UDP;

    if (unlikely(expiry_of(conntrack, connection) < conntrack->first_expiry)) {
        conntrack->first_expiry = expiry_of(conntrack, connection);
        task_schedule(&conntrack->review);
    }
}

void conntrack_remove(struct conntrack *conntrack, struct connection *connection)
{
    if (conntrack->core->dry_run)
        return;
    if (connection->translated && conntrack->ending)
        conntrack->ending(conntrack->ending_context, connection);
    for (struct side *side = connection->sides; side < connection->sides + 2; side++) {
        struct tuple pair = host_pair_of(&side->entry.key);
        index_remove(&conntrack->sides, &side->entry);
        index_release(&conntrack->host_pairs, &pair);
    }
    TAILQ_REMOVE(&conntrack->connections, connection, link);
    conntrack->count--;
    free(connection);
}

void conntrack_remove_if(struct conntrack *conntrack, connection_test *test, const void *context)
{
    for (struct connection *connection = TAILQ_FIRST(&conntrack->connections), *next; connection;
         connection = next) {
        next = TAILQ_NEXT(connection, link);
        if (test(connection, context))
            conntrack_remove(conntrack, connection);
    }
}

void conntrack_expire(struct conntrack *conntrack)
{
    conntrack->first_expiry = NEVER;
    for (struct connection *connection = TAILQ_FIRST(&conntrack->connections), *next; connection;
         connection = next) {
        next = TAILQ_NEXT(connection, link);
        nanos_t expiry = expiry_of(conntrack, connection);
        if (expiry <= conntrack->core->now)
            conntrack_remove(conntrack, connection);
        else
            conntrack->first_expiry = MIN(conntrack->first_expiry, expiry);
    }
}

void conntrack_on_ending(struct conntrack *conntrack,
                         void (*ending)(void *context, struct connection *connection),
                         void *context)
{
    conntrack->ending = ending;
    conntrack->ending_context = context;
}
