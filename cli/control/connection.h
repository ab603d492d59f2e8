/*
 * One client of the control socket. Its commands run in the order sent, and the next waits while
 * the client is behind with the replies, so a client that stalls costs bounded memory and holds up
 * nobody else.
 */
#pragma once

#include "packetcore/node.h"

/* It starts zeroed. */
struct connections {
    LIST_HEAD(, connection) list;
    size_t count;
};

/* Takes over a non-blocking socket. The connection leaves `owner` by itself when it is over. */
void connection_open(struct connections *owner, struct node *node, int fd);
void connections_close(struct connections *connections);

/* How many run a command that will end by itself. */
size_t connections_taking_time(const struct connections *connections);
/* Whether this process has a command running, of any kind. */
bool connections_busy_for(const struct connections *connections, pid_t client);
