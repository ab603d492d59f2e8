/*
 * A running node, put back into the terms of a topology. The settings of its links go into the
 * lab's topology. Whatever else differs from what the launcher would tell it becomes commands,
 * which the node works out itself.
 */
#pragma once

#include "topologies/lab/lab.h"

/* The node's reply to `config diff`, from what the launcher would tell it to what it has now. */
json_t *snapshot_differences(const struct lab *lab, const struct topo_node *node,
                             struct error *error);

/* Appends the commands, one a line, that turn a freshly started node into this one. */
bool snapshot_node(struct lab *lab, struct topo_node *node, struct text *changes,
                   struct error *error);

/* Makes the lab's topology, in memory, describe the lab as it is now. */
bool snapshot_lab(struct lab *lab, struct error *error);
