/* What the files of the simulator's process share. */
#pragma once

#include <uthash.h>

#include "base/command/grammar.h"
#include "base/result_cache.h"
#include "cli/control/connection.h"
#include "simulator/service/message.h"
#include "simulator/simulator.h"

/* A node of the lab, with what its own process would have given it. */
struct guest {
    struct sim_node place;
    struct virtual_lab *lab;
    struct simulated_host host;
    struct log general_log; /* where its messages go besides the file */
    struct connections connections;
    LIST_HEAD(, job) jobs;

    /* As of its latest step: */
    bool watched;   /* it has clients or pipes, and so is on the lab's list */
    bool backed_up; /* one of them is not taking what it is sent */
    size_t waiting; /* commands of its clients that take time */

    TAILQ_ENTRY(guest) watched_link;
    UT_hash_handle hh;
};

/* A connection from gtopo, with at most one request. */
struct caller {
    struct virtual_lab *lab;
    int fd; /* -1 once it is over */
    pid_t pid;
    enum { CALLER_READING, CALLER_SLEEPING, CALLER_WORKING, CALLER_WRITING } state;
    struct message message; /* the request, and then the reply */
    nanos_t until;          /* when the sleep ends, or the jobs' time is up */
    nanos_t asked;          /* in real time */
    bool watching;
    bool stranded; /* its request cannot end until time has passed */
    VECTOR(struct job *) jobs;
    size_t open_jobs;
};

struct virtual_lab {
    struct simulator simulator;
    const char *folder;
    uint64_t seed;
    const struct module *const *modules;
    struct guest *guests; /* by name */
    struct named_cable *cables;
    struct grammars grammars;
    struct result_cache cache;
    VECTOR(struct caller *) callers;
    struct caller *holder; /* of the clock, or NULL */
    struct text warnings;  /* a line each; for the next reply */

    char *heap_start, *heap_end; /* as memory.c has seen them */

    TAILQ_HEAD(, guest) watched;
    size_t backed_up, waiting; /* the sums over those */

    /* Since requests were last answered: */
    bool wrote;    /* a watched node had a step */
    bool released; /* the wait of a client that does not hold the clock has ended */
};

/* guest.c */
struct guest *guest_find(const struct virtual_lab *lab, const char *name);
struct guest *guest_start(struct virtual_lab *lab, const char *name, struct error *error);
void guest_stop(struct guest *guest);
void guest_stepped(struct sim_node *place);

/* memory.c: to be called often. It ends the process if the lab does not fit. */
void memory_review(struct virtual_lab *lab);

/* wiring.c */
struct iface *wiring_add_iface(struct node *node, const char *name, const struct vpl_config *wire,
                               const struct iface_config *config, struct error *error);

/* job.c: one command or script of a request. */
enum job_kind { JOB_START, JOB_SCRIPT, JOB_RESUME, JOB_ASK };

void job_start(struct caller *caller, enum job_kind kind, const char *folder, const char *node,
               const char *text);
/* Ends those that run on a node which is about to stop. */
void jobs_abandon(struct guest *guest);
/* Adds the outcome to `reply`, unless that is NULL, and frees the job, even one that still runs. */
void job_conclude(struct job *job, struct message *reply);

/* caller.c */
void caller_accept(struct virtual_lab *lab, int fd);
/* Its socket is ready. */
void caller_serve(struct caller *caller);
/* Replies to the requests that are over, and frees the callers that have left. */
void callers_answer(struct virtual_lab *lab, nanos_t real_now);
void callers_close(struct virtual_lab *lab);
/* Whether time is to pass, and if so the instant at which it must stop, which may be NEVER. */
bool callers_want_time(const struct virtual_lab *lab, nanos_t *limit);
