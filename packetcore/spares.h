/*
 * Gives the buffers that a burst left in the pools back to the system. Traffic starts a timer, and
 * the first period in which it is quiet ends it, so an idle node has no tick.
 */
#pragma once

#include "packetcore/core.h"

struct spares *spares_new(struct core *core);
void spares_free(struct spares *spares);

/* Under the lock, after each run of the core. */
void spares_note_traffic(struct spares *spares);

/* Empties a pool that no other thread uses. */
void spares_give_back(struct pool *pool);
