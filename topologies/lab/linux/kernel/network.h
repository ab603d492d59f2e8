/* Puts a linux node's `network` lines into its kernel, by netlink, so that no program has to run.
 */
#pragma once

#include "topologies/model/topology.h"

/* What the kernel refuses is written to standard error, the node's log, after these words. */
#define KERNEL_REFUSES "warning: its kernel refuses "

/* In the node's namespaces, once its wires' devices exist. */
bool kernel_apply_network(const struct topo_node *node, struct error *error);
