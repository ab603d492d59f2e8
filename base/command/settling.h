/*
 * What protocols tell the `settled` command. A protocol that runs names itself, and then says what
 * it still waits for, if anything:
 *
 *     settling_begin(out, "ospf", ospf->changes);
 *     if (timer_running(&ospf->spf_timer))
 *         settling_wait(out, "a route computation");
 *
 * A message that is under way shows at neither end. So whoever waits for a network asks every node
 * twice, and believes them if no count of changes has moved in between.
 */
#pragma once

#include "base/event/clock.h"
#include "base/memory.h"
#include "base/text/text.h"

struct protocol_progress {
    const char *name;
    uint64_t changes;
    struct text waiting_for; /* empty once it has settled */
    nanos_t until;           /* when the last timer that it waits for ends; 0 for none */
    const char *shortcut;
    size_t neighbours_met;
    struct word oscillating; /* a prefix, or empty */
    bool has_sessions;
    size_t sessions, sessions_awaited;
    bool has_database;
    uint64_t digest;
    size_t adjacencies;
    size_t routes;
    uint64_t metric_sum;
};

/* It starts zeroed. */
struct settling {
    VECTOR(struct protocol_progress) protocols;
};

/*
 * `changes` is any number that moves when the protocol learns something, and that periodic messages
 * leave alone. Changes to the route table are counted already, so 0 often serves.
 */
void settling_begin(struct settling *settling, const char *name, uint64_t changes);
/* The words complete "waits for ...". It may never come, so a lab gives up when nothing changes. */
void settling_wait(struct settling *settling, const char *format, ...) PRINTF_LIKE(2);
/* The wait is for a timer that ends at this time of the node's clock. A lab sits that out. */
void settling_until(struct settling *settling, nanos_t until);
/*
 * The wait only gives other routers time to start, and this command ends it. A lab knows when all
 * have started and how many each should meet, and then runs it on all that offer it.
 */
void settling_shortcut(struct settling *settling, const char *command, size_t neighbours_met);
/*
 * Only for a protocol that waits until its neighbours have acknowledged all that it sent. `awaited`
 * counts the neighbours that have not answered at all.
 */
void settling_sessions(struct settling *settling, size_t established, size_t awaited);
/* Its route to this prefix changes again and again. A lab in which that goes on will not settle. */
void settling_oscillates(struct settling *settling, const char *prefix);
/*
 * Only for a protocol in which all connected routers end up with the same database. Equal digests
 * prove that no message is under way, which saves the second look.
 */
void settling_database(struct settling *settling, uint64_t digest, size_t adjacencies);
/*
 * Only for a protocol that counts hops, of the routes that it has learned. A sum other than the
 * links give hints that an update is under way.
 */
void settling_metrics(struct settling *settling, size_t routes, uint64_t sum);

void settling_free(struct settling *settling);
