/* The graph, the two-way check, and Dijkstra's algorithm on a binary heap. */
#include "protocols/routing/spf/graph.h"

struct spf *spf_new(uint32_t vertex_count, uint32_t root)
{
    struct spf *spf = NEW(struct spf);
    spf->vertex_count = vertex_count;
    spf->root = root;
    spf->first_edge = xcalloc(vertex_count + 1, sizeof *spf->first_edge);
    spf->no_transit = xcalloc(vertex_count, sizeof *spf->no_transit);
    spf->distances = xcalloc(vertex_count, sizeof *spf->distances);
    return spf;
}

void spf_free(struct spf *spf)
{
    for (uint32_t vertex = 0; vertex < spf->vertex_count; vertex++)
        free(spf->distances[vertex]);
    free(spf->distances);
    free(spf->no_transit);
    free(spf->first_edge);
    free(spf->edges.items);
    free(spf->branches.items);
    free(spf->offers.items);
    free(spf);
}

void spf_add_edge(struct spf *spf, uint32_t from, uint32_t to, uint32_t cost)
{
    VECTOR_PUSH(&spf->edges, (struct spf_edge){to, cost});
    spf->first_edge[from + 1]++; /* a count, until spf_solve adds the counts up */
}

void spf_forbid_transit(struct spf *spf, uint32_t vertex)
{
    spf->no_transit[vertex] = true;
}

void spf_add_exit(struct spf *spf, struct spf_exit way)
{
    VECTOR_PUSH(&spf->branches, (struct spf_branch){.exit = way});
}

void spf_add_prefix(struct spf *spf, uint32_t vertex, struct prefix prefix, uint32_t cost)
{
    VECTOR_PUSH(&spf->offers, (struct spf_offer){prefix, {vertex, cost}});
}

/* Makes one-way edges too long to use. Listing the edges into each vertex keeps this linear. */
static void disable_one_way_edges(struct spf *spf)
{
    struct arrival {
        uint32_t from, next;
    } *arrivals = xcalloc(spf->edges.count + 1, sizeof *arrivals);
    struct inbound {
        uint32_t first_arrival, leads_to;
    } *inbound = xreallocarray(NULL, spf->vertex_count, sizeof *inbound);
    struct spf_edge *edges = spf->edges.items;

    for (uint32_t vertex = 0; vertex < spf->vertex_count; vertex++)
        inbound[vertex] = (struct inbound){SPF_END_OF_LIST, SPF_NO_VERTEX};
    for (uint32_t from = 0; from < spf->vertex_count; from++) {
        for (uint32_t i = spf->first_edge[from]; i < spf->first_edge[from + 1]; i++) {
            arrivals[i] = (struct arrival){from, inbound[edges[i].to].first_arrival};
            inbound[edges[i].to].first_arrival = i;
        }
    }
    for (uint32_t vertex = 0; vertex < spf->vertex_count; vertex++) {
        for (uint32_t i = inbound[vertex].first_arrival; i != SPF_END_OF_LIST; i = arrivals[i].next)
            inbound[arrivals[i].from].leads_to = vertex;
        for (uint32_t i = spf->first_edge[vertex]; i < spf->first_edge[vertex + 1]; i++)
            if (inbound[edges[i].to].leads_to != vertex)
                edges[i].cost = SPF_UNREACHABLE;
    }
    free(inbound);
    free(arrivals);
}

static bool has_edge(const struct spf *spf, uint32_t from, uint32_t to)
{
    for (uint32_t i = spf->first_edge[from]; i < spf->first_edge[from + 1]; i++)
        if (spf->edges.items[i].to == to && spf->edges.items[i].cost != SPF_UNREACHABLE)
            return true;
    return false;
}

static bool is_confirmed(const struct spf *spf, const struct spf_exit *way)
{
    if (way->network == SPF_NO_VERTEX)
        return has_edge(spf, spf->root, way->neighbour);
    return has_edge(spf, spf->root, way->network) && has_edge(spf, way->network, way->neighbour);
}

/* A key is a distance above a vertex, so that keys compare as distances do. */
struct heap {
    uint64_t *keys;
    size_t count;
};

static void heap_push(struct heap *heap, uint64_t key)
{
    size_t hole = heap->count++;
    for (; hole > 0 && heap->keys[(hole - 1) / 2] > key; hole = (hole - 1) / 2)
        heap->keys[hole] = heap->keys[(hole - 1) / 2];
    heap->keys[hole] = key;
}

static uint64_t heap_pop(struct heap *heap)
{
    uint64_t *keys = heap->keys;
    uint64_t least = keys[0], last = keys[--heap->count];
    size_t hole = 0;
    for (size_t child = 1; child < heap->count; hole = child, child = 2 * child + 1) {
        child += keys[child + 1] < keys[child]; /* at worst this reads `last`, still in place */
        if (last <= keys[child])
            break;
        keys[hole] = keys[child];
    }
    keys[hole] = last;
    return least;
}

/* A vertex is pushed again when its distance falls, and the stale key is skipped when it is popped.
 */
static uint32_t *distances_from(const struct spf *spf, uint32_t source, struct heap *heap)
{
    uint32_t *distances = xreallocarray(NULL, spf->vertex_count, sizeof *distances);
    memset(distances, 0xff, spf->vertex_count * sizeof *distances);
    distances[source] = 0;
    heap_push(heap, source);

    while (heap->count) {
        uint64_t key = heap_pop(heap), distance = key >> 32;
        uint32_t vertex = (uint32_t)key;
        if (distance > distances[vertex] || spf->no_transit[vertex])
            continue;
        for (uint32_t i = spf->first_edge[vertex]; i < spf->first_edge[vertex + 1]; i++) {
            struct spf_edge edge = spf->edges.items[i];
            if (distance + edge.cost < distances[edge.to]) {
                distances[edge.to] = (uint32_t)(distance + edge.cost);
                heap_push(heap, (distance + edge.cost) << 32 | edge.to);
            }
        }
    }
    return distances;
}

void spf_solve(struct spf *spf)
{
    for (uint32_t vertex = 0; vertex < spf->vertex_count; vertex++)
        spf->first_edge[vertex + 1] += spf->first_edge[vertex];
    disable_one_way_edges(spf);

    struct heap heap = {xreallocarray(NULL, spf->edges.count + 1, sizeof *heap.keys)};
    size_t kept = 0;
    VECTOR_FOREACH (branch, &spf->branches) {
        uint32_t neighbour = branch->exit.neighbour;
        if (!is_confirmed(spf, &branch->exit))
            continue;
        if (!spf->distances[neighbour])
            spf->distances[neighbour] = distances_from(spf, neighbour, &heap);
        branch->distances = spf->distances[neighbour];
        spf->branches.items[kept++] = *branch;
    }
    spf->branches.count = kept;
    free(heap.keys);
}
