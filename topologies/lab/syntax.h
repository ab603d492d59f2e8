/*
 * Checking commands without a lab. They are matched by a real node that is built in memory, so the
 * grammar and the errors are the node's own. Nothing is run, no wire is opened, and no file is
 * made.
 */
#pragma once

#include "topologies/model/topology.h"

/*
 * Notes a problem at each config line that no node would understand, or that never ends. `folder`
 * is where relative paths start. Only if `trusted` are plug-ins opened that are not installed.
 */
void syntax_check_config(struct topology *topology, const char *folder, bool trusted,
                         struct problems *problems);

/* For one of the built-in commands that name no interface. */
bool syntax_check_command(const char *command, struct error *error);
