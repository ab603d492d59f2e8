/*
 * Starting and stopping nodes. Routing is switched on only when every node is there and every wire
 * has carrier, so that each router announces its links once and not once for each neighbour.
 */
#pragma once

#include "topologies/lab/lab.h"

/*
 * Starts and configures every node of a new lab, whose lock the caller holds. A config line that a
 * node refuses becomes a problem at its line. After a failure the caller removes the lab.
 */
bool lab_launch(struct lab *lab, progress_t *progress, struct problems *problems,
                struct error *error);

/* The same for nodes that are new to a lab which runs. */
bool lab_launch_more(struct lab *lab, struct topo_node *const *nodes, size_t count,
                     struct error *error);

/* A node that was stopped comes back as it was; one that died, as it was last started. */
bool lab_stop_node(struct lab *lab, struct topo_node *node, struct error *error);
bool lab_start_node(struct lab *lab, struct topo_node *node, struct error *error);

/* Gives the wires around a node a moment to find carrier. One may lack it on purpose. */
void lab_await_carrier(const struct lab *lab, const struct topo_node *node);
