/*
 * Gives the buffers that a burst left in the pools back to the system. Traffic starts a timer, and
 * the first period in which it is quiet ends it, so an idle node has no tick.
 */
#pragma once

#include "packetcore/core.h"

struct reclaimer *reclaimer_new(struct core *core);
void reclaimer_free(struct reclaimer *reclaimer);

/* Under the lock, after each run of the core. */
void reclaimer_note_traffic(struct reclaimer *reclaimer);

/* Under the lock. When this changes, each poll thread is woken and should empty its own pool. */
unsigned reclaimer_round(const struct reclaimer *reclaimer);

/* Empties a pool that no other thread uses. */
void reclaim_pool(struct pool *pool);
