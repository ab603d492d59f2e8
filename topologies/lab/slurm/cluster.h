/* The backend's state: the plan, and a connection to a worker on each machine that was needed. */
#pragma once

#include "topologies/lab/slurm/plan.h"
#include "topologies/lab/slurm/stream/gateway.h"
#include "topologies/lab/slurm/stream/protocol.h"

struct contact {
    int fd;            /* -1 until it is needed */
    pid_t owner;       /* the process that opened it; a child needs its own */
    json_t *processes; /* "pid" and "running" by node name, as last heard */
    nanos_t heard;
    unsigned revision; /* of the lab, that the machine is known to have */
};

struct cluster {
    struct plan plan;
    struct contact *contacts;
};

static inline struct cluster *cluster_of(const struct lab *lab)
{
    return lab->backend_state;
}

void cluster_refresh(struct lab *lab);
void cluster_close(struct lab *lab);

size_t cluster_size(const struct lab *lab);
/* An index into the plan's machines. */
size_t cluster_place(const struct lab *lab, const struct topo_node *node);
const struct machine *cluster_machine(const struct lab *lab, size_t place);

/* A request with the fields that all have. */
struct message cluster_request(const struct lab *lab, const char *name);
/* The same, with the node's name as its next field. */
struct message cluster_request_about(const struct lab *lab, const char *name,
                                     const struct topo_node *node);

/* These two halves let machines work side by side. The reply's error is taken off. */
void cluster_send(const struct lab *lab, size_t place, struct message *request, bool yields);
bool cluster_receive(const struct lab *lab, size_t place, struct message *reply, bool yields,
                     struct error *error);
/* Both, with the reply in place of the request. */
bool cluster_call(const struct lab *lab, size_t place, struct message *message,
                  struct error *error);
/* Hands the caller the connection of the last call, for what follows its reply. */
int cluster_take_connection(const struct lab *lab, size_t place);

/* What a first line of protocol.h is answered with. False if nothing came. */
bool cluster_inquire(const struct lab *lab, size_t place, const char *line, struct text *answer);

/* Sets the error to why a machine has not answered. */
void cluster_explain(const struct lab *lab, size_t place, struct error *error);
/* The same, for one of its nodes. */
void cluster_explain_node(const struct lab *lab, const struct topo_node *node, struct error *error);

/* As in struct contact, and fresh. The caller releases it. */
json_t *cluster_fetch_processes(const struct lab *lab, size_t place);
/* NULL if the node has never run, or its machine is lost. It is valid until the next call. */
const json_t *cluster_process(const struct lab *lab, const struct topo_node *node);
void cluster_forget_processes(const struct lab *lab);
