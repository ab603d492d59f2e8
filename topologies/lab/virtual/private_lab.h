/*
 * A virtual lab for one run of gtopo alone, such as a copy to try failures on. It is not listed, it
 * takes no name from other labs, and its simulator ends when this process does.
 */
#pragma once

#include "topologies/lab/settling/converge.h"
#include "topologies/lab/virtual/virtual.h"

struct private_options {
    uint64_t seed;
    bool trusted;
    bool on_real_clock; /* a process for each node instead; they outlive a gtopo that is killed */
    bool on_slurm;      /* with that: those processes are spread over the allocation */
    const char *topology_folder; /* where its config lines' relative paths start; may be NULL */
};

/*
 * Takes the resolved topology, starts the nodes and configures them; lab_converge comes next. A
 * config line that is refused also becomes a problem, unless `problems` is NULL.
 */
struct lab *private_lab_start(struct topology *topology, struct private_options options,
                              struct problems *problems, struct error *error);

/* The topology of a running lab as `gtopo save` would write it, with all that was changed since. */
struct topology *private_lab_copy_topology(const struct lab *lab, struct error *error);

/* What lab_open and verb_dispatch find it by. */
const char *private_lab_name(const struct lab *lab);

/* The folder of the first one that a process starts, to be freed. */
char *private_lab_folder_of(pid_t owner, struct error *error);

/* Ends it, removes its folder and closes it. It may be NULL. */
void private_lab_end(struct lab *lab);
