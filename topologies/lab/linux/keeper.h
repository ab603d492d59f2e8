/*
 * The process that remembers which user each program on a linux node believes itself to be. The
 * seccomp filter hands it the calls that set or get user and group IDs (see seccomp_unotify(2)).
 * It ends by itself after the last program under that filter.
 */
#pragma once

#include <stdbool.h>
#include <stddef.h>

/* The number of the `index`th system call that the keeper answers, or -1 after the last. */
int keeper_call(size_t index, bool setters_only);

/*
 * Call this before loading the filter, which must not cover the keeper. It returns a handle, or -1.
 * The keeper shares our descriptors until keeper_serve names the filter's, or -1 if there is none.
 */
int keeper_start(void);
void keeper_serve(int keeper, int listener);
