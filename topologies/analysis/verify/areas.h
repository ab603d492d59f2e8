/*
 * OSPF's areas and costs, as the routers have them now. A path within an area is preferred to any
 * other, and summaries hide what lies beyond. So only within the destination's own area must a path
 * be the shortest, and only among those that stay inside.
 */
#pragma once

#include "topologies/analysis/fabric.h"

/* Sets the area of each domain, and gives ports their OSPF cost as metric. */
void areas_learn(struct fabric *fabric);
/* Of the node's address; NO_AREA if OSPF does not announce it from any. */
int64_t area_of_node(const struct fabric *fabric, const struct topo_node *node);
