/*
 * DIR/NAME.pid. The running node holds a lock on it, so whether the file is live never depends on
 * a process id, which may have been reused.
 */
#pragma once

#include "base/error.h"

/* Returns the descriptor that holds the lock, or -1. */
int pidfile_claim(const char *path, struct error *error);
void pidfile_release(const char *path, int fd);
