/*
 * The backend that runs a grouter process for each node, on this machine and in real time. Control
 * sockets, logs and wires are files in the lab's folder.
 */
#pragma once

#include "topologies/lab/backend.h"
#include "topologies/lab/local/process.h"

#define CONTROL_SUFFIX ".ctl"
#define LOG_SUFFIX ".log"

extern const struct backend local_backend;

/* The one that the node was last started as. */
struct process local_process(const struct lab *lab, const struct topo_node *node);
void local_note_process(struct lab *lab, const struct topo_node *node, struct process process);

/* Makes the calling process, and the program that it becomes, get SIGTERM when the folder goes. */
bool local_tether(const char *folder, struct error *error);

/* Before an exec: unblocks all signals, and closes descriptors from this one on. */
void local_shed_inheritance(int first_closed);

/* Sets the error to the first one in a process's log, which is the cause of the others. */
void local_explain_end(const char *log_path, const char *otherwise, struct error *error);

/* For any backend whose nodes can write in the lab's folder. */
int64_t local_read_log(const struct lab *lab, const struct topo_node *node, int64_t offset,
                       struct text *out);
bool local_open_pipe(const struct lab *lab, const struct topo_node *node, struct node_pipe *pipe,
                     struct error *error);
void local_close_pipe(const struct lab *lab, struct node_pipe *pipe);

/* The backend's calls that have files of their own. */
bool local_make_wires(struct lab *lab, struct error *error);
void local_write_wire(const struct lab *lab, const struct topo_end *end, struct text *out);
bool local_start(struct lab *lab, struct topo_node *const *nodes, size_t count,
                 progress_t *progress, struct error *error);
void local_run_scripts(const struct lab *lab, const struct scripts *scripts);
