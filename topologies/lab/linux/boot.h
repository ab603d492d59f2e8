/* What a linux node does once it has its network: it lays its files, and runs its `start` lines. */
#pragma once

#include "topologies/lab/lab.h"

/* For one node, or for NULL all. What fails there is warned of, and the lab runs on. */
void linux_boot(const struct lab *lab, const struct topo_node *only);
