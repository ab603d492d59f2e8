/*
 * Checking commands without a lab. They are matched by a real node that is built in memory, so the
 * grammar and the errors are the node's own. Nothing is run, no wire is opened, and no file is
 * made.
 */
#pragma once

#include "topologies/lab/lab.h"

/*
 * Notes a problem at each config line that no node would understand, or that never ends. `folder`
 * is where relative paths start. Only if `trusted` are plug-ins opened that are not installed.
 */
void syntax_check_config(struct topology *topology, const char *folder, bool trusted,
                         struct problems *problems);

/* Whether the node would understand this `ping` or `traceroute`. */
bool syntax_check_probe(const struct lab *lab, const struct topo_node *node, const char *command,
                        struct error *error);
