/* A real program in the namespaces of a linux node on this machine. */
#pragma once

#include "topologies/lab/lab.h"

/* As lab_run_program. */
int program_run(const struct lab *lab, const struct topo_node *node, char *const *arguments,
                struct error *error);

/* A status from waitpid, as a shell would report it. */
int program_exit_status(int status);

/* In a child from linux_fork: takes on the node's network, files and root user. */
bool program_move_in(const struct lab *lab, const struct topo_node *node, struct error *error);

/* Updates /etc/hosts for the programs that run on the node, if it ever had any. */
void program_follow_names(const struct lab *lab, const struct topo_node *node);
