/* Commands in a child process. Ctrl-C reaches both: the child acts on it, the parent learns of it.
 */
#pragma once

#include <signal.h>

#include "topologies/lab/lab.h"

struct child {
    pid_t pid;
    sigset_t held, before;
    bool interrupted;
};

/* True in the child, which must end with child_exit. The parent goes on to child_await. */
bool child_fork(struct child *child);
_Noreturn void child_exit(enum exit_status status);
enum exit_status child_await(struct child *child);

/* Runs the command on one node after another, under their names. Returns the worst status. */
enum exit_status run_on_all(const struct lab *lab, const char *command, bool routers_only);
