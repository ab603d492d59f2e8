/*
 * What srun starts on each machine. The part itself only relays, and never waits for a node. For
 * anything that takes time it forks a worker, one for each run of gtopo that needs one.
 */
#pragma once

#include "topologies/lab/backend.h"
#include "topologies/lab/slurm/plan.h"
#include "topologies/lab/slurm/stream/protocol.h"

_Noreturn void part_main(const char *machine);

struct worker {
    const char *machine, *folder;
    int fd;

    /* The whole lab, of which only this machine's nodes run. NULL before its first start. */
    struct lab *lab;
    struct plan plan;
    struct backend backend; /* the local one, with the plan's wires */

    struct message request, reply;
    const char *head_folder, *topology_folder; /* as the request has them */
    struct error error;
};

_Noreturn void worker_main(const char *machine, const char *folder, int fd);

/* Loads the lab, or brings it up to date. */
bool worker_open_lab(struct worker *worker);
/* The node that the next field names, or NULL with the worker's error set. */
struct topo_node *worker_take_node(struct worker *worker);
/* Sends the reply as it stands, for a request after which the connection has another use. */
void worker_reply_early(struct worker *worker);

/* Relative paths start there, or among the lab's own files if this machine lacks that folder. */
void part_change_folder(const char *wanted, const char *lab_folder);

/* The requests that have files of their own. Each returns false with the worker's error set. */
bool worker_start(struct worker *worker);
bool worker_run_scripts(struct worker *worker);
bool worker_ask(struct worker *worker);
bool worker_run_job(struct worker *worker);
