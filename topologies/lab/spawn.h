/* Turning nodes into processes. */
#pragma once

#include "topologies/lab/launch.h"

/* Starts a grouter for each node, with its interfaces and its log. `progress` may be NULL. */
bool nodes_spawn(struct lab *lab, struct topo_node *const *nodes, size_t count,
                 progress_t *progress, struct error *error);

/* Waits until the node serves its control socket. If it ends first, the error has its last words.
 */
bool node_await(const struct lab *lab, const struct topo_node *node, struct error *error);

/* Ends the node and the programs that run on it. */
void node_end(const struct lab *lab, const struct topo_node *node);
