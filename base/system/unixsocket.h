/*
 * Unix sockets at paths of any length, for their owner alone. `type` is SOCK_STREAM or another,
 * with SOCK_NONBLOCK if wanted. Each function returns a close-on-exec descriptor, or -1 with both
 * the error and errno set.
 */
#pragma once

#include <sys/socket.h>

#include "base/error.h"

/* Fails with EADDRINUSE if the path exists. */
int unix_bind(const char *path, int type, struct error *error);

/* Replaces a socket that a dead process left; fails with EADDRINUSE if the path is served. */
int unix_listen(const char *path, int type, struct error *error);

int unix_connect(const char *path, int type, struct error *error);

/* The process at the other end of a connected socket; 0 if that is not known. */
pid_t unix_peer(int fd);
