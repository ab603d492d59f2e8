/*
 * The view's web server, on loopback. Each connection has a thread, so a request that waits for a
 * node holds up no other.
 *
 * Every request carries the token: in the query, as a bearer token, or, for the page's own files,
 * as the first part of the path. A cookie would also be sent to other users' servers on loopback.
 */
#pragma once

#include "topologies/view/actions.h"

struct view_server;

/* Port 0 picks a free one. */
struct view_server *view_server_start(const struct view *view, uint16_t port, struct error *error);
/* In between no request runs, so the view may be changed. The port and the token stay. */
void view_server_pause(struct view_server *server);
bool view_server_resume(struct view_server *server, struct error *error);
void view_server_stop(struct view_server *server);

/* The address to open, with the token. */
const char *view_server_url(const struct view_server *server);
