/* Turning a node into a process. */
#pragma once

#include "topologies/lab/lab.h"

/* Starts a grouter on the node's interfaces, in a session of its own and with a log of its own. */
bool node_spawn(struct lab *lab, const struct topo_node *node, struct error *error);

/* Waits until the node serves its control socket. If it ends first, the error has its last words.
 */
bool node_await(const struct lab *lab, const struct topo_node *node, struct error *error);

/* Ends the node and the programs that run on it. */
void node_end(const struct lab *lab, const struct topo_node *node);
