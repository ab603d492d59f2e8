/* Routers that run BGP on the simulated clock, and a neighbour that a test plays byte by byte. */
#pragma once

#include "protocols/tcp/tcp.h"
#include "tests/unit/support/command.h"
#include "tests/unit/support/simulation.h"

/* Router N has the loopback 10.255.0.N. An AS of 0 leaves BGP off. */
struct node *bgp_router(struct simulation *sim, unsigned number, uint32_t as);
/* Joins routers A and B, in that order, as 10.A.B.A and 10.A.B.B, and makes them neighbours. */
struct cable *bgp_join(struct simulation *sim, struct node *a, struct node *b);

/* Members of the reply of `bgp show`, as JSON text; "" if there is no such row. */
const char *bgp_best(struct node *node, const char *prefix, const char *key);
const char *bgp_neighbour(struct node *node, const char *address, const char *key);
/* Of every path to the prefix, as "next_hop:lost_on ...". */
const char *bgp_losses(struct node *node, const char *prefix);

/* One connection of the played neighbour. */
struct speaker {
    struct simulation *sim;
    struct tcp_connection *connection;
    struct text heard; /* the last result of speaker_hear */
};

struct speaker speaker_call(struct simulation *sim, struct node *from, const char *address);
/* Bytes are written in hexadecimal, with any spaces. The first sends them without a header. */
void speaker_send_raw(struct speaker *speaker, const char *hex);
void speaker_send(struct speaker *speaker, unsigned type, const char *hex);
/* An UPDATE without withdrawals. */
void speaker_announce(struct speaker *speaker, const char *attributes, const char *prefixes);
/* The messages since the last call: the type and the body of each, such as "3:0607 4:". */
const char *speaker_hear(struct speaker *speaker);
void speaker_free(struct speaker *speaker);
