/* The graph, the two-way check, and Dijkstra's algorithm on a binary heap. */
#include "protocols/routing/spf/graph.h"

static struct spf *spf_over(struct spf_graph *graph, uint32_t root)
{
    struct spf *spf = NEW(struct spf);
    *spf = (struct spf){graph, root, xcalloc(graph->vertex_count, sizeof *spf->distances)};
    graph->references++;
    return spf;
}

struct spf *spf_new(uint32_t vertex_count, uint32_t root)
{
    struct spf_graph *graph = NEW(struct spf_graph);
    graph->vertex_count = vertex_count;
    graph->first_edge = xcalloc(vertex_count + 1, sizeof *graph->first_edge);
    graph->no_transit = xcalloc(vertex_count, sizeof *graph->no_transit);
    return spf_over(graph, root);
}

static void graph_release(void *held)
{
    struct spf_graph *graph = held;
    if (--graph->references)
        return;
    free(graph->no_transit);
    free(graph->first_edge);
    free(graph->edges.items);
    free(graph->offers.items);
    free(graph->sorted_offers);
    free(graph);
}

void spf_free(struct spf *spf)
{
    for (uint32_t vertex = 0; vertex < spf->graph->vertex_count; vertex++)
        free(spf->distances[vertex]);
    free(spf->distances);
    free(spf->branches.items);
    graph_release(spf->graph);
    free(spf);
}

void spf_share_graph(struct spf *spf, struct result_cache *cache, uint64_t key)
{
    spf->graph->references++;
    result_cache_keep(cache, (struct cached_result){key, spf->graph, graph_release});
}

struct spf *spf_from_shared_graph(const struct result_cache *cache, uint64_t key, uint32_t root)
{
    struct spf_graph *graph = result_cache_find(cache, key);
    return graph ? spf_over(graph, root) : NULL;
}

void spf_add_edge(struct spf *spf, uint32_t from, uint32_t to, uint32_t cost)
{
    VECTOR_PUSH(&spf->graph->edges, (struct spf_edge){to, cost});
    spf->graph->first_edge[from + 1]++; /* a count, until spf_solve adds the counts up */
}

void spf_forbid_transit(struct spf *spf, uint32_t vertex)
{
    spf->graph->no_transit[vertex] = true;
}

void spf_add_exit(struct spf *spf, struct spf_exit way)
{
    VECTOR_PUSH(&spf->branches, (struct spf_branch){.exit = way});
}

void spf_add_prefix(struct spf *spf, uint32_t vertex, struct prefix prefix, uint32_t cost)
{
    VECTOR_PUSH(&spf->graph->offers, (struct spf_offer){prefix, {vertex, cost}});
}

/* Makes one-way edges too long to use. Listing the edges into each vertex keeps this linear. */
static void disable_one_way_edges(struct spf_graph *graph)
{
    struct arrival {
        uint32_t from, next;
    } *arrivals = xcalloc(graph->edges.count + 1, sizeof *arrivals);
    struct inbound {
        uint32_t first_arrival, leads_to;
    } *inbound = xreallocarray(NULL, graph->vertex_count, sizeof *inbound);
    struct spf_edge *edges = graph->edges.items;

    for (uint32_t vertex = 0; vertex < graph->vertex_count; vertex++)
        inbound[vertex] = (struct inbound){SPF_END_OF_LIST, SPF_NO_VERTEX};
    for (uint32_t from = 0; from < graph->vertex_count; from++) {
        for (uint32_t i = graph->first_edge[from]; i < graph->first_edge[from + 1]; i++) {
            arrivals[i] = (struct arrival){from, inbound[edges[i].to].first_arrival};
            inbound[edges[i].to].first_arrival = i;
        }
    }
    for (uint32_t vertex = 0; vertex < graph->vertex_count; vertex++) {
        for (uint32_t i = inbound[vertex].first_arrival; i != SPF_END_OF_LIST; i = arrivals[i].next)
            inbound[arrivals[i].from].leads_to = vertex;
        for (uint32_t i = graph->first_edge[vertex]; i < graph->first_edge[vertex + 1]; i++)
            if (inbound[edges[i].to].leads_to != vertex)
                edges[i].cost = SPF_NO_DISTANCE;
    }
    free(inbound);
    free(arrivals);
}

static bool has_edge(const struct spf_graph *graph, uint32_t from, uint32_t to)
{
    for (uint32_t i = graph->first_edge[from]; i < graph->first_edge[from + 1]; i++)
        if (graph->edges.items[i].to == to && graph->edges.items[i].cost != SPF_NO_DISTANCE)
            return true;
    return false;
}

static bool is_confirmed(const struct spf *spf, const struct spf_exit *way)
{
    if (way->network == SPF_NO_VERTEX)
        return has_edge(spf->graph, spf->root, way->neighbour);
    return has_edge(spf->graph, spf->root, way->network) &&
           has_edge(spf->graph, way->network, way->neighbour);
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
static uint32_t *distances_from(const struct spf_graph *graph, uint32_t source, struct heap *heap)
{
    uint32_t *distances = xreallocarray(NULL, graph->vertex_count, sizeof *distances);
    memset(distances, 0xff, graph->vertex_count * sizeof *distances);
    distances[source] = 0;
    heap_push(heap, source);

    while (heap->count) {
        uint64_t key = heap_pop(heap), distance = key >> 32;
        uint32_t vertex = (uint32_t)key;
        if (distance > distances[vertex] || graph->no_transit[vertex])
            continue;
        for (uint32_t i = graph->first_edge[vertex]; i < graph->first_edge[vertex + 1]; i++) {
            struct spf_edge edge = graph->edges.items[i];
            if (distance + edge.cost < distances[edge.to]) {
                distances[edge.to] = (uint32_t)(distance + edge.cost);
                heap_push(heap, (distance + edge.cost) << 32 | edge.to);
            }
        }
    }
    return distances;
}

static void check_graph(struct spf_graph *graph)
{
    for (uint32_t vertex = 0; vertex < graph->vertex_count; vertex++)
        graph->first_edge[vertex + 1] += graph->first_edge[vertex];
    disable_one_way_edges(graph);
    graph->is_checked = true;
}

void spf_solve(struct spf *spf)
{
    if (!spf->graph->is_checked)
        check_graph(spf->graph);
    struct heap heap = {xreallocarray(NULL, spf->graph->edges.count + 1, sizeof *heap.keys)};
    size_t kept = 0;
    VECTOR_FOREACH (branch, &spf->branches) {
        uint32_t neighbour = branch->exit.neighbour;
        if (!is_confirmed(spf, &branch->exit))
            continue;
        if (!spf->distances[neighbour])
            spf->distances[neighbour] = distances_from(spf->graph, neighbour, &heap);
        branch->distances = spf->distances[neighbour];
        spf->branches.items[kept++] = *branch;
    }
    spf->branches.count = kept;
    free(heap.keys);
}
