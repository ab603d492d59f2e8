/*
 * A running lab: nodes, a backend that runs them (backend.h), and a private folder that says what
 * they are. The folder holds a copy of the topology, so nothing here needs the user's file.
 *
 * No process watches over a lab. Each run of gtopo opens the folder and talks to the nodes.
 */
#pragma once

#include <jansson.h>
#include <poll.h>

#include "topologies/lab/interrupts.h"
#include "topologies/model/topology.h"

struct lab {
    char *folder;
    struct topology *topology; /* its name is the lab's */
    char *topology_folder;     /* where the user's file was; NULL for standard input */
    bool trusted;              /* its config lines run unconfined */
    int64_t started;           /* in nanoseconds since 1970 */
    unsigned revision;         /* how often it has been given another topology */
    uint64_t seed;             /* for a virtual lab that has yet to be started */
    bool is_private;           /* see virtual/private_lab.h */
    const struct backend *backend;
    void *backend_state;
    uint64_t facts_seen, topology_seen; /* which versions of those files in the folder were read */
};

/* Hears how far a stage has come. */
typedef void progress_t(const char *stage, size_t done, size_t total);

/* The lab of this name, or for NULL the only one there is. */
struct lab *lab_open(const char *name, struct error *error);
/*
 * The same for whoever only talks to nodes. Of a virtual lab, whose links may take many seconds to
 * read, the topology then has no more than the nodes' names and kinds. It must not be stored.
 */
struct lab *lab_open_nodes(const char *name, struct error *error);
void lab_close(struct lab *lab);

/* "local" runs a process for each node on this machine. NULL if there is none of that name. */
const struct backend *backend_find(const char *name);
/* A lab that has yet to be started. It takes the folder and the topology. */
struct lab *lab_new(char *folder, struct topology *topology, const struct backend *backend);
/* Whether the `up` that made this folder got to its end. */
bool lab_is_whole(const char *folder);
/* The nodes of version 1.0 lack commands that gtopo needs to save, change or explain a lab. */
bool lab_check_nodes_are_current(const struct lab *lab, struct error *error);
/* Writes what lab_open reads. */
bool lab_store(const struct lab *lab, struct error *error);
/* Keeps other runs of gtopo from changing the lab, and learns what they changed. Close the result.
 */
int lab_lock(struct lab *lab, struct error *error);

/* With the lock: learns of started nodes and changed links. */
bool lab_learn_changes(struct lab *lab, struct error *error);

/* In the lab's folder: a link to that number, and the files of the next; see apply/journal.c. */
#define LAB_REVISION "revision"
#define LAB_COMMITTED "apply.committed"
#define LAB_BETWEEN_TOPOLOGIES "an 'apply' was cut off half-way; run it again"
#define LAB_OUTDATED "the lab was given another topology meanwhile; try again"

bool lab_is_between_topologies(const struct lab *lab);
/* Whether it has been given another topology since it was opened. */
bool lab_is_outdated(const struct lab *lab);
/* Reads the folder again. No pointer into `lab->topology` survives that. */
bool lab_reload(struct lab *lab, struct error *error);

/* Learns of nodes that were started since. False if the lab has gone down. */
bool lab_refresh(struct lab *lab);
bool lab_node_running(const struct lab *lab, const struct topo_node *node);
/* Sets the error to say so. */
void lab_not_running(const struct topo_node *node, struct error *error);

/*
 * The lab's clock, which may stand still while nobody lets time pass. So whoever waits for the
 * network, or measures it, uses these and not the system's clock.
 */
nanos_t lab_now(const struct lab *lab);
void lab_sleep(const struct lab *lab, nanos_t duration);
/* Lets time pass as well, but returns true as soon as one of the descriptors is ready. */
bool lab_poll(const struct lab *lab, struct pollfd *watched, size_t count, nanos_t duration);

/*
 * Appends a node's log from byte `offset` on, which counts from the end if it is negative. Returns
 * the offset from which to go on.
 */
int64_t lab_read_log(const struct lab *lab, const struct topo_node *node, int64_t offset,
                     struct text *out);
/* The last lines of a node's log, safe to print. The caller frees them. */
char *lab_log_tail(const struct lab *lab, const struct topo_node *node);

/* What a node writes to the file `path`, such as a capture, can be read here from `fd`. */
struct node_pipe {
    char *path; /* for the node's commands; it may mean nothing on this machine */
    int fd;     /* never blocks */
};

bool lab_open_pipe(const struct lab *lab, const struct topo_node *node, struct node_pipe *pipe,
                   struct error *error);
void lab_close_pipe(const struct lab *lab, struct node_pipe *pipe);

/* A file about a node in the lab's folder, which the node may not see. The caller frees the path.
 */
char *lab_node_path(const struct lab *lab, const struct topo_node *node, const char *suffix);

/* What `gtopo status --json` prints. Addresses and carrier are as the nodes have them now. */
json_t *lab_status(struct lab *lab);
/* Likewise a row for each end of a link at this node, with its MAC; or for NULL at every node. */
json_t *lab_list_ports(const struct lab *lab, const struct topo_node *only);
