/*
 * The backend that spreads a lab over the machines of a Slurm allocation.
 *
 *     gtopo -- Unix socket -- gateway -- srun ====== part -- nodes
 *     \________ where `up` was run ________/         \_ each machine _/
 *
 * `up` divides the nodes (divide.h) and has srun start a part on each machine. A part (part/) keeps
 * a folder on its own disk, and runs its nodes there with the local backend. Its standard input and
 * output are the only way to it. Since `up` returns and srun must stay, a gateway holds srun's
 * streams, and carries the connections of later runs of gtopo over them (stream/).
 *
 * A part lives only as long as its streams do, and its nodes only as long as it does.
 */
#pragma once

#include "topologies/lab/backend.h"

extern const struct backend slurm_backend;

/* False, with the reason, outside an allocation or if the lab is also to be virtual. */
bool slurm_can_run(bool is_virtual, struct error *error);

/* If gtopo was run as a gateway or as a part, does that work and never returns. */
void slurm_serve_if_asked(int count, char **words);

/* The backend's calls that have files of their own. */
bool slurm_create(struct lab *lab, struct error *error);
bool slurm_make_wires(struct lab *lab, struct error *error);
bool slurm_start(struct lab *lab, struct topo_node *const *nodes, size_t count,
                 progress_t *progress, struct error *error);
void slurm_run_scripts(const struct lab *lab, const struct scripts *scripts);
void slurm_ask(const struct lab *lab, const struct question_batch *batch);
extern const struct backend_kernel slurm_kernel;

/* Gives a machine the topology of the latest `apply`, though none of its nodes starts. */
bool slurm_update_machine(const struct lab *lab, size_t place, struct error *error);
