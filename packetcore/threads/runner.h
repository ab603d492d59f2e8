/*
 * Who runs the core, and when. A poll thread runs it for its own batch, and the control thread once
 * after a callback that sent something. Each leaves the time at which a rate limit or a delay next
 * lets a packet go, and the core thread sleeps until then: without those it never wakes.
 */
#pragma once

#include "packetcore/core.h"

struct runner *runner_new(struct core *core);
void runner_free(struct runner *runner);

bool runner_start_thread(struct runner *runner, struct error *error);
/* Does nothing if there is no thread. */
void runner_stop_thread(struct runner *runner);

/* Ends a core_lock like core_unlock, but first moves every packet as far as it can go now. */
void core_run_and_unlock(struct core *core);

/* The same in two steps, for a poll thread. The first lets go of the core lock while it sends. */
void core_run_for_batch(struct core *core);
void core_unlock_after_run(struct core *core);

/* As the latest run left it. For a simulated clock, which has no threads. */
nanos_t runner_deadline(const struct runner *runner);
