/* Processes that outlive the gtopo that started them, and that a later gtopo must find again. */
#pragma once

#include <sys/types.h>

#include "base/event/clock.h"
#include "base/memory.h"

/* A pid may be reused, but not with the same birth. */
struct process {
    pid_t pid; /* 0 if there never was one */
    uint64_t birth;
};

struct processes {
    VECTOR(struct process) list;
};

/* The process that has this pid now. Its birth is 0 if there is none. */
struct process process_identify(pid_t pid);
bool process_running(struct process process);
/* Whether it has about as many files open as it may. If so, `limit` is set. */
bool process_lacks_descriptors(struct process process, size_t *limit);

/* Asks them all to end, and returns when they are gone. If none ends for `patience`, all are
 * killed. */
void processes_end(const struct process *processes, size_t count, nanos_t patience);
