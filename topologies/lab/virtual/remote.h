/* The simulator's process, as gtopo starts and reaches it. */
#pragma once

#include "simulator/service/message.h"
#include "topologies/lab/local/process.h"
#include "topologies/lab/virtual/virtual.h"

/* The backend's state. */
struct remote {
    const char *folder;
    struct process process;
    int fd;      /* -1 until it is needed */
    pid_t owner; /* the process that opened it; a child needs its own */
    nanos_t now; /* as of the latest reply */
};

static inline struct remote *remote_of(const struct lab *lab)
{
    return lab->backend_state;
}

/* Finds the process in the folder's register, but does not connect yet. */
struct remote remote_open(const char *folder);
void remote_close(struct remote *remote);

bool remote_spawn(struct lab *lab, struct error *error);

/* A request with its name as its first field. */
struct message remote_request(const char *name);

/*
 * Sends the request, and puts the rest of the reply in its place. It waits for as long as the
 * simulator works, unless an interrupt comes. After a failure the message is empty.
 */
bool remote_call(struct remote *remote, struct message *message, struct error *error);
/* The same for a request with one further field, and a reply that says yes or no. */
bool remote_confirms(struct remote *remote, const char *name, const char *field);

/* Sets the error to why the simulator is gone, in its own last words if it left any. */
void remote_explain_end(const struct remote *remote, struct error *error);

/* The backend's calls that have files of their own. */
bool virtual_start(struct lab *lab, struct topo_node *const *nodes, size_t count,
                   progress_t *progress, struct error *error);
void virtual_run_scripts(const struct lab *lab, const struct scripts *scripts);
void virtual_ask(const struct lab *lab, const struct question_batch *batch);
