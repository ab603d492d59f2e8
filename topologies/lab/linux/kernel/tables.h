/*
 * `route show`, `route get`, `route table` and `kernel show` on a linux node. They are answered
 * from its kernel, since the bridge in front of it has no addresses and no routes.
 */
#pragma once

#include "topologies/lab/lab.h"

bool kernel_tables_take(const char *command);
json_t *kernel_tables_ask(const struct lab *lab, const struct topo_node *node, const char *command,
                          struct error *error);
enum exit_status kernel_tables_run(const struct lab *lab, const struct topo_node *node,
                                   const char *command);
