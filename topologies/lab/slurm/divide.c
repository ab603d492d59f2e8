#include "topologies/lab/slurm/divide.h"

#include <fcntl.h>
#include <metis.h>
#include <stdio.h>
#include <unistd.h>

enum { BISECTED_PARTS_MAX = 8 }; /* beyond this, METIS's manual advises its k-way method */
enum { CUT_TRIES = 4 };

/* Sets of nodes that must share a machine. They are the vertices of the graph that is cut. */
struct groups {
    size_t count;
    size_t *of_node;               /* by node index */
    const struct topo_node **list; /* all nodes, group by group */
};

static struct groups find_groups(const struct topology *topology)
{
    size_t nodes = topology->nodes.count, listed = 0, visited = 0;
    struct groups groups = {0, xcalloc(nodes, sizeof(size_t)), xcalloc(nodes, sizeof(void *))};
    bool *seen = xcalloc(nodes, sizeof *seen);
    VECTOR_FOREACH (first, &topology->nodes) {
        if (seen[(*first)->index])
            continue;
        seen[(*first)->index] = true;
        for (groups.list[listed++] = *first; visited < listed; visited++) {
            const struct topo_node *node = groups.list[visited];
            groups.of_node[node->index] = groups.count;
            VECTOR_FOREACH (end, &node->ends) {
                const struct topo_node *peer = topo_end_peer(*end)->node;
                if (!seen[peer->index] && (node->kind == KIND_LINUX || peer->kind == KIND_LINUX)) {
                    seen[peer->index] = true;
                    groups.list[listed++] = peer;
                }
            }
        }
        groups.count++;
    }
    free(seen);
    return groups;
}

/* As METIS takes it: the edges of vertex v are those from first_edge[v] to first_edge[v + 1]. */
struct graph {
    idx_t *first_edge, *vertex_weights, *targets, *edge_weights;
};

/* Parallel links become one heavier edge. */
static void add_edge(struct graph *graph, size_t from, size_t to)
{
    idx_t edge = graph->first_edge[from], *after = &graph->first_edge[from + 1];
    while (edge < *after && graph->targets[edge] != (idx_t)to)
        edge++;
    *after += edge == *after;
    graph->targets[edge] = (idx_t)to;
    graph->edge_weights[edge]++;
}

static struct graph graph_of(const struct topology *topology, const struct groups *groups)
{
    size_t edges = 2 * topology->links.count + 1;
    struct graph graph = {xcalloc(groups->count + 1, sizeof(idx_t)),
                          xcalloc(groups->count, sizeof(idx_t)), xcalloc(edges, sizeof(idx_t)),
                          xcalloc(edges, sizeof(idx_t))};
    for (size_t i = 0; i < topology->nodes.count; i++) {
        size_t from = groups->of_node[groups->list[i]->index];
        if (graph.vertex_weights[from]++ == 0)
            graph.first_edge[from + 1] = graph.first_edge[from];
        VECTOR_FOREACH (end, &groups->list[i]->ends) {
            size_t to = groups->of_node[topo_end_peer(*end)->node->index];
            if (to != from)
                add_edge(&graph, from, to);
        }
    }
    return graph;
}

/* METIS remarks on standard output when a part stays empty, which would spoil --json. */
static bool run_metis(struct graph *graph, idx_t vertices, idx_t parts, real_t *shares,
                      idx_t *chosen)
{
    fflush(stdout);
    int output = dup(STDOUT_FILENO), nothing = open("/dev/null", O_WRONLY | O_CLOEXEC);
    dup2(nothing, STDOUT_FILENO);
    idx_t options[METIS_NOPTIONS], constraints = 1, crossing;
    METIS_SetDefaultOptions(options);
    options[METIS_OPTION_NCUTS] = CUT_TRIES;
    int result = (parts <= BISECTED_PARTS_MAX ? METIS_PartGraphRecursive : METIS_PartGraphKway)(
        &vertices, &constraints, graph->first_edge, graph->targets, graph->vertex_weights, NULL,
        graph->edge_weights, &parts, shares, NULL, options, &crossing, chosen);
    fflush(stdout);
    dup2(output, STDOUT_FILENO);
    close(output);
    close(nothing);
    return result == METIS_OK;
}

static bool cut(const struct topology *topology, const struct plan *plan,
                const struct groups *groups, idx_t *chosen, struct error *error)
{
    size_t parts = plan->machines.count;
    if (parts == 1 || groups->count <= parts) {
        for (size_t i = 0; i < groups->count; i++)
            chosen[i] = (idx_t)(i % parts);
        return true;
    }
    real_t *shares = xcalloc(parts, sizeof *shares), cores = 0;
    VECTOR_FOREACH (machine, &plan->machines)
        cores += (real_t)machine->cores;
    for (size_t i = 0; i < parts; i++)
        shares[i] = (real_t)plan->machines.items[i].cores / cores;

    struct graph graph = graph_of(topology, groups);
    bool done = run_metis(&graph, (idx_t)groups->count, (idx_t)parts, shares, chosen);
    free(graph.first_edge);
    free(graph.vertex_weights);
    free(graph.targets);
    free(graph.edge_weights);
    free(shares);
    return done || fail(error, "METIS cannot divide the lab");
}

/* Fills in the groups that have a node of the running lab. The others are -1. */
static bool recall(const struct topology *topology, const struct plan *plan,
                   const struct groups *groups, idx_t *chosen, struct error *error)
{
    for (size_t i = 0; i < groups->count; i++)
        chosen[i] = -1;
    VECTOR_FOREACH (node, &topology->nodes) {
        size_t machine = plan_machine_of(plan, *node);
        idx_t *choice = &chosen[groups->of_node[(*node)->index]];
        if (machine == UNPLACED || !(*node)->previous)
            continue;
        if (*choice >= 0 && *choice != (idx_t)machine)
            return fail(error,
                        "a linux node must be on the machine of all its neighbours, so %s would "
                        "have to move from %s to %s; start the lab again",
                        (*node)->name, plan->machines.items[machine].name,
                        plan->machines.items[*choice].name);
        *choice = (idx_t)machine;
    }
    return true;
}

static void join_neighbours(const struct topology *topology, const struct plan *plan,
                            const struct groups *groups, const bool *usable, idx_t *chosen)
{
    idx_t fallback = 0;
    while ((size_t)fallback + 1 < plan->machines.count && !usable[fallback])
        fallback++;
    VECTOR_FOREACH (node, &topology->nodes) {
        idx_t *choice = &chosen[groups->of_node[(*node)->index]];
        VECTOR_FOREACH (end, &(*node)->ends) {
            idx_t theirs = chosen[groups->of_node[topo_end_peer(*end)->node->index]];
            if (*choice < 0 && theirs >= 0 && usable[theirs])
                *choice = theirs;
        }
    }
    for (size_t i = 0; i < groups->count; i++)
        chosen[i] = chosen[i] < 0 ? fallback : chosen[i];
}

bool divide_lab(const struct topology *topology, struct plan *plan, const bool *usable,
                struct error *error)
{
    struct groups groups = find_groups(topology);
    idx_t *chosen = xcalloc(groups.count, sizeof *chosen);
    bool is_new = json_object_size(plan->places) == 0;
    bool divided = (is_new ? cut : recall)(topology, plan, &groups, chosen, error);
    if (divided && !is_new)
        join_neighbours(topology, plan, &groups, usable, chosen);
    for (size_t i = 0; divided && i < topology->nodes.count; i++)
        plan_place(plan, topology->nodes.items[i], (size_t)chosen[groups.of_node[i]]);
    free(chosen);
    free(groups.list);
    free(groups.of_node);
    return divided;
}
