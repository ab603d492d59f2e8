/*
 * A linux node has one user, root, who is the lab's owner outside. Programs such as tcpdump, Apache
 * and BIND change to a user of their own, and end if they cannot. So a seccomp filter lets the
 * calls that name another user succeed without effect, and a keeper makes the program see that
 * user.
 */
#pragma once

#include <sys/types.h>

#include "base/error.h"

/* For a process that has entered a linux node. It lasts through exec, and passes to children. */
bool privileges_pretend_to_drop(pid_t node, struct error *error);
