/*
 * Waiting for a lab's protocols. Nothing here knows one by name: each node answers `settled` for
 * those that it runs. A lab has converged when none of them waits for anything, and nothing has
 * changed between two looks, so that no message can still be under way.
 *
 * Where the links tell what every table should hold (expect.h), the tables must be complete as
 * well. Only counts are asked for, which cost a router nothing however large its table is. Config
 * lines can make a lab differ from its links on purpose, so one that falls short is also done when
 * nothing has changed for a while.
 */
#pragma once

#include "topologies/lab/launch.h"

/* How long routing is given, unless the user says otherwise. */
#define CONVERGENCE_PATIENCE (300 * SECOND)

enum convergence {
    CONVERGED,
    SETTLED_SHORT, /* something is lacking, as the topology allows or its config lines explain */
    NOT_CONVERGED,
};

/*
 * Unless the result is CONVERGED, lines that say who lacks what or waits for what go to `report`,
 * if it is set. The timeout is on the lab's clock.
 */
enum convergence lab_converge(const struct lab *lab, nanos_t timeout, progress_t *progress,
                              struct text *report);
