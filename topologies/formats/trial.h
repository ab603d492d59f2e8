/* A node in memory on which commands are tried, so that a lab gets only those that it accepts. */
#pragma once

#include "topologies/model/topology.h"

struct trial;

/* It has `lo`, and an interface for each of the node's ends. */
struct trial *trial_new(const struct topo_node *node);
void trial_free(struct trial *trial);
bool trial_accepts(struct trial *trial, const char *command, struct error *error);
