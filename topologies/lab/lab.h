/*
 * A running lab: one grouter process a node, and a private folder that says what they are. The
 * folder holds a copy of the topology, so nothing here needs the user's file.
 *
 * No process watches over a lab. Each run of gtopo opens the folder and talks to the nodes.
 */
#pragma once

#include <jansson.h>

#include "topologies/lab/process.h"
#include "topologies/model/topology.h"

struct lab {
    char *folder;
    struct topology *topology; /* its name is the lab's */
    char *topology_folder;     /* where the user's file was; NULL for standard input */
    bool trusted;              /* its config lines run unconfined */
    struct process *processes; /* by node index */
    uint16_t *ports;           /* of UDP wires: two for each link, by its index */
    int64_t started;           /* in nanoseconds since 1970 */
};

/* The lab of this name, or for NULL the only one there is. */
struct lab *lab_open(const char *name, struct error *error);
void lab_close(struct lab *lab);

/* A lab that has yet to be started. It takes the folder and the topology. */
struct lab *lab_new(char *folder, struct topology *topology);
/* Whether the `up` that made this folder got to its end. */
bool lab_is_whole(const char *folder);
/* Writes what lab_open reads. */
bool lab_store(const struct lab *lab, struct error *error);
/* Keeps other runs of gtopo from changing the lab, and learns what they changed. Close the result.
 */
int lab_lock(struct lab *lab, struct error *error);

/* Learns of nodes that were started since. False if the lab has gone down. */
bool lab_refresh(struct lab *lab);
bool lab_node_running(const struct lab *lab, const struct topo_node *node);
/* Sets the error to say so. */
void lab_not_running(const struct topo_node *node, struct error *error);

/* A node's file, such as its ".ctl" socket or its ".log". The caller frees the path. */
char *lab_node_path(const struct lab *lab, const struct topo_node *node, const char *suffix);
/* The last lines of a node's log. The caller frees them. */
char *lab_log_tail(const struct lab *lab, const struct topo_node *node);

/* What `gtopo status --json` prints. A link's "up" is its carrier, as the nodes see it now. */
json_t *lab_status(struct lab *lab);
