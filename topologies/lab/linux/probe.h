/*
 * ping and traceroute from a linux node. The packets go through sockets of the node's kernel, and
 * the replies look like those of a grouter, so checks and views treat every host alike.
 */
#pragma once

#include "topologies/lab/lab.h"

/* Whether this command, on this node, is one of the two, or one of kernel/tables.h. */
bool probe_takes(const struct topo_node *node, const char *command);

json_t *probe_ask(const struct lab *lab, const struct topo_node *node, const char *command,
                  struct error *error);
enum exit_status probe_run(const struct lab *lab, const struct topo_node *node,
                           const char *command);
