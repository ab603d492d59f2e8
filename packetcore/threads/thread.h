/* Threads with a name, a small stack and no signals but those of a crash. */
#pragma once

#include <pthread.h>

#include "base/error.h"

bool thread_start(pthread_t *thread, const char *name, void *(*run)(void *), void *context,
                  struct error *error);

/*
 * Has the calling thread run sooner and more briefly, with the same share of the processor, so that
 * packets do not wait behind a whole lab's route computations. Linux heeds this from 6.12 on.
 */
void thread_ask_short_turns(void);
