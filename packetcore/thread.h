/* Threads with a name, a small stack and every signal blocked. */
#pragma once

#include <pthread.h>

#include "base/error.h"

bool thread_start(pthread_t *thread, const char *name, void *(*run)(void *), void *context,
                  struct error *error);
