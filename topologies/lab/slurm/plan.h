/* Which machine has each node, and the ports of the wires between them. Each part gets a copy. */
#pragma once

#include <sys/stat.h>

#include "topologies/lab/lab.h"

#define PLAN_FILE "slurm.json"
#define UNPLACED SIZE_MAX

struct machine {
    char *name;
    unsigned cores;
    ip4_t address;
};

struct plan {
    VECTOR(struct machine) machines;
    json_t *places;   /* a machine's index, by node name */
    json_t *ends;     /* of UDP wires: a port and a key, by link, node and machine */
    struct stat file; /* as it was when it was read */
};

/* Reads the folder's plan if that has changed, and says whether it has. A plan starts zeroed. */
bool plan_reload(struct plan *plan, const char *folder);
bool plan_store(const struct plan *plan, const char *folder, struct error *error);
void plan_free(struct plan *plan);

/* An index into `machines`, or UNPLACED. */
size_t plan_machine_of(const struct plan *plan, const struct topo_node *node);
void plan_place(struct plan *plan, const struct topo_node *node, size_t machine);
bool plan_crosses(const struct plan *plan, const struct topo_link *link);

bool plan_lacks_port(const struct plan *plan, const struct topo_end *end);
bool plan_give_port(struct plan *plan, const struct topo_end *end, uint16_t port,
                    struct error *error);
void plan_write_wire(const struct plan *plan, const struct lab *lab, const struct topo_end *end,
                     struct text *out);
