/* Where to draw each node: by its coordinates if most nodes have them, and else by Graphviz. */
#pragma once

#include "topologies/model/topology.h"

/* A typical link is one unit long, and y grows downwards. */
struct point {
    double x, y;
};

/* The points by node index, which the caller frees; or NULL. Call it before starting threads. */
struct point *layout_place(const struct topology *topology, struct error *error);
