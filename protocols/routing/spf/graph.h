/* What the parts of SPF share: spf.c finds distances, offers.c sorts, routes.c makes routes. */
#pragma once

#include "protocols/routing/spf/spf.h"

#define SPF_END_OF_LIST UINT32_MAX

struct spf_edge {
    uint32_t to, cost;
};

struct spf_branch {
    struct spf_exit exit;
    const uint32_t *distances; /* from the exit's neighbour to each vertex */
    uint64_t remaining;        /* from that neighbour to the destination being routed */
};

struct spf_offer {
    struct prefix prefix;
    struct spf_target target;
};

/* The network, which does not depend on who looks at it. */
struct spf_graph {
    unsigned references;
    uint32_t vertex_count;
    bool is_checked; /* `first_edge` is added up, and one-way edges are disabled */
    /* The edges of vertex v are those from first_edge[v] up to first_edge[v + 1]. */
    VECTOR(struct spf_edge) edges;
    uint32_t *first_edge;
    bool *no_transit;
    VECTOR(struct spf_offer) offers;
    const struct spf_offer **sorted_offers; /* NULL until they are needed */
};

struct spf {
    struct spf_graph *graph;
    uint32_t root;
    uint32_t **distances; /* for each vertex; NULL unless it is a neighbour */
    VECTOR(struct spf_branch) branches;
};

/* Sets `sorted_offers`, in the order of their prefixes. */
void graph_sort_offers(struct spf_graph *graph);
