/*
 * The backend that runs all of a lab's nodes in one simulator process, on a clock of its own.
 * simulator/service/service.h says when that clock moves. docs/virtual-time.md is the manual.
 */
#pragma once

#include "topologies/lab/backend.h"

enum { SEED_DEFAULT = 1 };

extern const struct backend virtual_backend;

static inline bool lab_is_virtual(const struct lab *lab)
{
    return lab->backend == &virtual_backend;
}

/* Whether the topology can run in a simulator. If not, the error names the nodes that cannot. */
bool virtual_can_run(const struct topology *topology, struct error *error);

/* True, with the reason, if this is a virtual lab whose simulator has ended. */
bool virtual_has_ended(const struct lab *lab, struct error *error);

/* The rest is for virtual labs only. */

struct virtual_state {
    bool answered; /* false if the simulator has ended, and then nothing else is known */
    uint64_t seed;
    nanos_t now, next; /* when anything next happens, which may be NEVER */
};

struct virtual_state virtual_state(const struct lab *lab);

/*
 * For running several things side by side, with the same result every time. From here until the lab
 * is closed, time passes only in this process's lab_sleep, lab_poll, lab_ask and lab_survey.
 * Commands sent through lab_connect, and all that other processes do, go along when it does.
 *
 * lab_sleep and lab_poll then return early, at the instant at which one of those ends. So for each
 * child process: wait until it has exited or virtual_process_waits, and only then let time pass.
 */
bool virtual_hold_clock(const struct lab *lab, struct error *error);
/* Whether that process has a sleep or a command under way that cannot end until time passes. */
bool virtual_process_waits(const struct lab *lab, pid_t pid);

/* Those about the whole lab that a command on a node's own connection may have caused. */
void virtual_print_warnings(const struct lab *lab);
