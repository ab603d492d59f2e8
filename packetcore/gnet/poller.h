/*
 * An interface's poll thread. It sleeps on the wire without the lock, then notes carrier and
 * runs the whole core for the batch that it got. threads/lock.h tells which steps take the lock.
 */
#pragma once

#include "packetcore/gnet/gnet.h"

/* Resumes the wire and starts the thread, unless the clock is simulated. NULL if it cannot. */
struct poller *poller_start(struct iface *iface, struct error *error);
/* Ends the thread, drops what the interface had yet to send, and pauses the wire. */
void poller_stop(struct poller *poller, enum drop_reason reason);

/* On a simulated clock: one turn of the thread's loop. Returns whether the wire had news. */
bool poller_step(struct poller *poller);
