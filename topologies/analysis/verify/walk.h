/*
 * For one destination the forwarding tables form a graph. One depth-first walk of it gives each
 * node the worst fate of any branch that leaves it, and so judges every source at once.
 */
#pragma once

#include "topologies/analysis/tables.h"

/* From the best to the worst. From FATE_LONGER to FATE_LOOP, they are faults of the tables. */
enum fate {
    FATE_DELIVERED,
    FATE_UNKNOWN,
    FATE_LONGER,
    FATE_BLACK_HOLE,
    FATE_LOOP,
    FATE_UNJOINED,
    FATE_UNANNOUNCED,
    FATE_BEHIND_NAT,
    FATES
};

/* A fault at one node, for one destination. */
struct finding {
    enum fate fate;
    const struct topo_node *node;
    char *detail;
    const struct topo_node *first_source;
    size_t sources;
};

struct walk {
    const struct fabric *fabric;
    const struct tables *tables;
    size_t target;
    const struct topo_node *destination;
    struct address address;

    /* By node index. */
    uint64_t *distances;
    uint64_t *area_distances;   /* NULL unless the lab has areas or ASes */
    uint64_t *inside_distances; /* NULL unless it has a NAT */
    struct mark *marks;

    VECTOR(struct finding) findings; /* the first is that nothing is wrong */
};

void walk_init(struct walk *walk, const struct fabric *fabric, const struct tables *tables);
void walk_free(struct walk *walk);
/* Turns to the tables' target of this index, and forgets the one before. */
void walk_begin(struct walk *walk, size_t target);
/* The index of the worst finding on any branch from this node. */
size_t walk_judge(struct walk *walk, const struct topo_node *node);
