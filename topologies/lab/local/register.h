/*
 * The register of a lab's processes. Each node adds itself to it before it becomes a grouter, so
 * wherever a launcher is killed, the register names all that it started.
 */
#pragma once

#include "base/error.h"
#include "topologies/lab/local/process.h"

/* Adds the calling process. */
bool register_self(const char *folder, const char *node, struct error *error);
/* Adds it once more, as the keeper of a network namespace that is the lab's own. */
bool register_network(const char *folder, const char *node, struct error *error);

/* Calls `visit` for each entry, oldest first. */
void register_read(const char *folder,
                   void (*visit)(void *context, const char *node, struct process), void *context);
size_t register_count_running(const char *folder);

/* Ends the programs in that namespace of a node, or for NULL of all nodes, but not its keeper. */
void register_end_guests(const char *folder, const char *node);
void register_end_all(const char *folder, nanos_t patience);
