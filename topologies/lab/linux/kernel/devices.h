/*
 * A linux node's TAP devices, with the addresses and the gateway that the topology plans for them.
 * Call these within the node's network namespace.
 */
#pragma once

#include "topologies/model/topology.h"

bool devices_create(const struct topo_node *node, struct error *error);
/* For a node that runs already: what is not planned any more is removed. */
bool devices_follow_plan(const struct topo_node *node, struct error *error);

/* Tries to make one. */
bool devices_are_possible(void);
bool devices_bring_up_loopback(struct error *error);
