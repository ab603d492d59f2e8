/* Processes that outlive the gtopo that started them, and that a later gtopo must find again. */
#pragma once

#include <signal.h>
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

/* Asks them all to end, kills those that do not, and returns when they are gone. */
void processes_end(const struct process *processes, size_t count, nanos_t patience);

/* A node always heeds SIGTERM, though slowly on a crowded machine. A shell, for one, ignores it. */
#define NODE_END_PATIENCE (30 * SECOND)
#define GUEST_END_PATIENCE SECOND

/* How long a wait may last without a look at process_interrupted. */
#define INTERRUPT_CHECK (50 * MILLISECOND)

/* While Ctrl-C and its like are held, they only make process_interrupted true. */
sigset_t process_hold_interrupts(void);
bool process_interrupted(void);
void process_release_interrupts(const sigset_t *before);

void process_sleep(nanos_t duration);
