/* A TCP port that accepts every connection, and counts and discards what arrives. */
#pragma once

#include "protocols/tcp/tcp.h"

struct tcp_sink {
    struct node *node;
    uint16_t port;
    LIST_HEAD(, sender) senders;
    struct tcp_tally {
        uint64_t connections, bytes;
        nanos_t first, last; /* arrival of data */
    } tally;
};

/* NULL if the port is taken. */
struct tcp_sink *tcp_sink_new(struct node *node, uint16_t port, struct error *error);
/* Resets the connections that are still open. */
void tcp_sink_free(struct tcp_sink *sink);
