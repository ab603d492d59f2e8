/* A linux node's `files` folder, which is copied to its machine each time that it starts. */
#pragma once

#include "topologies/lab/lab.h"
#include "topologies/lab/slurm/stream/protocol.h"

/* Appends a path, a mode and the content for each entry, a folder before what is in it. */
bool node_files_pack(const struct topo_node *node, struct message *message, struct error *error);
bool node_files_unpack(const char *lab_folder, const char *node, struct message *message,
                       struct error *error);
/* A node without a copy looks for the folder at its own path. */
void node_files_use_copies(struct lab *lab);
