/*
 * The process that remembers which user each program on a linux node believes itself to be. The
 * seccomp filter hands it the calls that set or get user and group IDs (see seccomp_unotify(2)).
 * It ends by itself after the last program under that filter.
 *
 * If the node ends first, as it does when the lab's folder is removed, the keeper ends its
 * programs.
 */
#pragma once

#include <stdbool.h>
#include <sys/types.h>

/* The number of the `index`th system call that the keeper answers, or -1 after the last. */
int keeper_call(size_t index, bool setters_only);

/*
 * Call this before loading the filter, which must not cover the keeper. It returns a handle, or -1.
 * The keeper shares our descriptors until keeper_serve names the filter's, or -1 if there is none.
 */
int keeper_start(pid_t node);
void keeper_serve(int keeper, int listener);
