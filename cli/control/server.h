/* A node's control socket. Each client gets a connection and a session of its own. */
#pragma once

#include "packetcore/node.h"

enum { SERVER_CLIENTS_MAX = 256 };

struct server;

struct server *server_open(struct node *node, const char *path, struct error *error);
/* Stops every command, sends what clients will take without waiting, and removes the socket. */
void server_close(struct server *server);
