/*
 * Where a lab's nodes run. A backend starts, ends and reaches nodes, makes their wires, fetches
 * what they write, and keeps the lab's time. Only this folder calls it. The verbs, the shell, the
 * analysis and the view use lab.h and ask.h, and so do not know which backend a lab has.
 *
 * Each run of gtopo opens the lab anew, so what a backend must remember goes in the lab's folder.
 * A backend may assume nothing else: a node need not be a process, nor be on this machine.
 */
#pragma once

#include "topologies/lab/lab.h"

/* A script of commands for each of some nodes. It stops at a line that is refused or endless. */
struct scripts {
    const char *suffix; /* of the file NODE.SUFFIX, for a backend that needs one */
    /* A node that is given no text runs nothing. Relative paths start at the topology's folder. */
    void (*text_for)(void *context, const struct topo_node *node, struct text *script);
    /* `line` counts from 1, and is 0 if no line is to blame. */
    void (*failed)(void *context, const struct topo_node *node, size_t line, const char *failure);
    void *context;
    nanos_t timeout; /* for each node */
    bool again;      /* the nodes have run before, so captures add to their files */
};

/* A command, with its -json, for each of some nodes. */
struct question_batch {
    const struct topo_node *const *nodes;
    char *const *commands;
    size_t count;
    nanos_t timeout;
    /* As in struct survey. */
    void (*answer)(void *context, const struct topo_node *node, json_t *reply, const char *failure);
    void *context;
};

/* What only the kernel of a linux node can do. */
struct backend_kernel {
    /* As lab_ask and lab_run, for the commands that probe_takes. */
    json_t *(*ask)(const struct lab *lab, const struct topo_node *node, const char *command,
                   struct error *error);
    enum exit_status (*run)(const struct lab *lab, const struct topo_node *node,
                            const char *command);
    int (*run_program)(const struct lab *lab, const struct topo_node *node, char *const *arguments,
                       struct error *error);
    /* Lays the files and runs the `start` lines of one node, or for NULL of all. */
    void (*boot)(const struct lab *lab, const struct topo_node *only);
    /* Makes a running node's devices, addresses and gateway as planned. If NULL, it is restarted.
     */
    bool (*set_devices)(const struct lab *lab, const struct topo_node *node, struct error *error);
    /* Brings its /etc/hosts up to date. May be NULL. */
    void (*follow_names)(const struct lab *lab, const struct topo_node *node);
    bool (*set_mtu)(const struct lab *lab, const struct topo_end *end, uint32_t mtu,
                    struct error *error);
};

struct backend {
    const char *name;         /* by which the lab's folder remembers it */
    const char *clock;        /* "real" or "virtual" */
    bool has_carrier_at_once; /* a wire needs no time to find its peer */

    /* Makes `lab->backend_state` from the folder, or brings it up to date; and frees it. */
    void (*refresh)(struct lab *lab);
    void (*close)(struct lab *lab);

    /* Gets ready for a new lab, or refuses a topology that it cannot run. May be NULL. */
    bool (*create)(struct lab *lab, struct error *error);
    /* These two need only the folder, so that they work on a lab in any state. */
    size_t (*count_running)(const char *folder);
    /* Nodes may finish their files for as long as one of them ends in each `patience`. */
    void (*destroy)(const char *folder, nanos_t patience);

    /* Provides for the links that have no wire yet. It comes before their nodes hear of them. */
    bool (*make_wires)(struct lab *lab, struct error *error);
    /* Appends the options of `ifconfig add` that plug this end into its wire. */
    void (*write_wire)(const struct lab *lab, const struct topo_end *end, struct text *out);

    /* Returns when each node has its config_interfaces and answers. `progress` may be NULL. */
    bool (*start)(struct lab *lab, struct topo_node *const *nodes, size_t count,
                  progress_t *progress, struct error *error);
    void (*run_scripts)(const struct lab *lab, const struct scripts *scripts);
    /* Ends the node, if it runs, and the programs on it. */
    void (*stop)(struct lab *lab, const struct topo_node *node);
    bool (*running)(const struct lab *lab, const struct topo_node *node);
    /* For a node that seems stuck: true, with the error set, if it is at a limit of its machine. */
    bool (*at_limit)(const struct lab *lab, const struct topo_node *node, struct error *error);
    /* Adds where the node runs, such as its pid, to its object in `gtopo status --json`. */
    void (*describe)(const struct lab *lab, const struct topo_node *node, json_t *status);
    /* These two are NULL unless nodes run on other machines. The first completes the whole status.
     */
    void (*describe_lab)(const struct lab *lab, json_t *status);
    const char *(*machine)(const struct lab *lab, const struct topo_node *node);

    /* A stream that speaks the control protocol. Only the view keeps more than a few dozen open. */
    struct client *(*connect)(const struct lab *lab, const struct topo_node *node,
                              struct error *error);
    /* If set, lab_ask and lab_survey use this, and no connection to each node. */
    void (*ask)(const struct lab *lab, const struct question_batch *batch);
    const struct backend_kernel *kernel; /* NULL if `create` refuses linux nodes */

    /* Each of the rest is described in lab.h, as lab_NAME. */
    int64_t (*read_log)(const struct lab *lab, const struct topo_node *node, int64_t offset,
                        struct text *out);
    bool (*open_pipe)(const struct lab *lab, const struct topo_node *node, struct node_pipe *pipe,
                      struct error *error);
    void (*close_pipe)(const struct lab *lab, struct node_pipe *pipe);
    nanos_t (*now)(const struct lab *lab);
    bool (*poll)(const struct lab *lab, struct pollfd *watched, size_t count, nanos_t duration);
};

/* The name of a node's machine; NULL unless the lab is spread over a cluster. */
const char *lab_machine(const struct lab *lab, const struct topo_node *node);

/* Notes in the lab's folder which backend it has. This comes before anything is started. */
bool backend_record(const struct lab *lab, struct error *error);
/* The backend that a folder names. NULL if this program has none of that name. */
const struct backend *backend_of(const char *folder, struct error *error);
