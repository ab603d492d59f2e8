/*
 * Choosing a machine for each node. A linux node has a network namespace of its own, from which no
 * UDP wire leads out, so it is always on the machine of its neighbours.
 */
#pragma once

#include "topologies/lab/slurm/plan.h"

/*
 * A new lab is divided by METIS, in proportion to the cores and so that few links cross. Later,
 * nodes stay where they are, and an added one joins a neighbour if that machine is `usable`.
 */
bool divide_lab(const struct topology *topology, struct plan *plan, const bool *usable,
                struct error *error);
