/*
 * Waiting for routing. The launcher knows from the links what every table should hold, and asks
 * only for counts, which cost a router nothing however large its table is.
 *
 * IS-IS is done when each router has all its adjacencies and routes, has nothing pending, and holds
 * the same database as the others. RIP is done when no router has an update pending and no table
 * has changed between two looks. Config lines can make a lab differ from its links on purpose, so
 * a lab that falls short is also done when nothing has changed for a while.
 */
#pragma once

#include "topologies/lab/launch.h"

enum convergence {
    CONVERGED,
    SETTLED_SHORT, /* tables are incomplete, as the topology allows or its config lines explain */
    NOT_CONVERGED,
};

/* Unless the result is CONVERGED, lines that say who lacks what go to `report`, if it is set. */
enum convergence lab_converge(const struct lab *lab, nanos_t timeout, progress_t *progress,
                              struct text *report);
