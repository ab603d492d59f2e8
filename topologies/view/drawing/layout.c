#include "topologies/view/drawing/layout.h"

#include <math.h>

#include "topologies/view/drawing/graphviz.h"

enum { STRESS_NODES_MAX = 300, RELAX_ROUNDS = 80, RELAX_PAIRS_MAX = 50000000 };

#define GOLDEN_ANGLE 2.39996
#define GAP 0.48         /* between nodes that have coordinates */
#define GAP_UNPLACED 0.7 /* around one that has none */

static double distance(struct point a, struct point b)
{
    return sqrt((a.x - b.x) * (a.x - b.x) + (a.y - b.y) * (a.y - b.y));
}

static struct point step_from(struct point from, struct point towards, double fraction)
{
    return (struct point){from.x + (towards.x - from.x) * fraction,
                          from.y + (towards.y - from.y) * fraction};
}

static int by_size(const void *a, const void *b)
{
    const double *first = a, *second = b;
    return (*first > *second) - (*first < *second);
}

/* Makes the median link one unit long. */
static void normalise(const struct topology *topology, struct point *points, bool placed_only)
{
    VECTOR(double) lengths = {0};
    VECTOR_FOREACH (link, &topology->links) {
        const struct topo_node *a = (*link)->ends[0].node, *b = (*link)->ends[1].node;
        double length = distance(points[a->index], points[b->index]);
        if (length > 0 && (!placed_only || (a->placed && b->placed)))
            VECTOR_PUSH(&lengths, length);
    }
    if (lengths.count == 0)
        return;
    qsort(lengths.items, lengths.count, sizeof(double), by_size);
    for (size_t i = 0; i < topology->nodes.count; i++)
        points[i] = step_from((struct point){0}, points[i], 1 / lengths.items[lengths.count / 2]);
    free(lengths.items);
}

/* An equirectangular projection that is true at the nodes' mean latitude. */
static void project(const struct topology *topology, struct point *points)
{
    double sum = 0, count = 0;
    VECTOR_FOREACH (node, &topology->nodes) {
        sum += (*node)->placed ? (*node)->latitude : 0;
        count += (*node)->placed;
    }
    double narrowing = cos(sum / fmax(count, 1) * M_PI / 180);
    VECTOR_FOREACH (node, &topology->nodes)
        points[(*node)->index] = (struct point){(*node)->longitude * narrowing, -(*node)->latitude};
}

/* Of eight places one unit from `from`, the farthest from all the points that are `seen`. */
static struct point roomiest_beside(struct point from, const struct point *points, const bool *seen,
                                    size_t count)
{
    struct point best = from;
    double most = -1;
    for (int eighth = 0; eighth < 8; eighth++) {
        struct point at = {from.x + cos(eighth * M_PI_4), from.y + sin(eighth * M_PI_4)};
        double room = INFINITY;
        for (size_t i = 0; i < count && room > most; i++)
            if (seen[i])
                room = fmin(room, distance(at, points[i]));
        if (room > most) {
            most = room;
            best = at;
        }
    }
    return best;
}

/* Starts each node without coordinates beside a neighbour, or below the map if none has any. */
static void seed_unplaced(const struct topology *topology, struct point *points)
{
    VECTOR(const struct topo_node *) queue = {0};
    bool *seen = xcalloc(topology->nodes.count, sizeof *seen);
    struct point spare = {INFINITY, -INFINITY};
    VECTOR_FOREACH (node, &topology->nodes)
        if ((*node)->placed) {
            struct point at = points[(*node)->index];
            spare = (struct point){fmin(spare.x, at.x), fmax(spare.y, at.y + 1)};
            seen[(*node)->index] = true;
            VECTOR_PUSH(&queue, *node);
        }
    for (size_t i = 0, stray = 0; i < topology->nodes.count; i++) {
        if (i == queue.count) {
            while (seen[stray])
                stray++;
            seen[stray] = true;
            points[stray] = spare;
            spare.x++;
            VECTOR_PUSH(&queue, topology->nodes.items[stray]);
        }
        struct point from = points[queue.items[i]->index];
        VECTOR_FOREACH (end, &queue.items[i]->ends) {
            const struct topo_node *next = topo_end_peer(*end)->node;
            if (seen[next->index])
                continue;
            points[next->index] = roomiest_beside(from, points, seen, topology->nodes.count);
            seen[next->index] = true;
            VECTOR_PUSH(&queue, next);
        }
    }
    free(queue.items);
    free(seen);
}

static void pull_to_neighbours(const struct topo_node *node, struct point *points)
{
    struct point *at = &points[node->index], start = *at;
    VECTOR_FOREACH (end, &node->ends) {
        struct point other = points[topo_end_peer(*end)->node->index];
        double length = distance(start, other);
        if (length > GAP_UNPLACED)
            *at = step_from(*at, other, (1 - GAP_UNPLACED / length) / 2 / (double)node->ends.count);
    }
}

static void push_apart(const struct topo_node *a, const struct topo_node *b, struct point *points)
{
    struct point *p = &points[a->index], *q = &points[b->index];
    double gap = a->placed && b->placed ? GAP : GAP_UNPLACED;
    if (fabs(p->x - q->x) >= gap || fabs(p->y - q->y) >= gap)
        return;
    if (distance(*p, *q) < gap / 100) {
        q->x += cos(GOLDEN_ANGLE * (double)b->index) * gap / 10;
        q->y += sin(GOLDEN_ANGLE * (double)b->index) * gap / 10;
    }
    double push = fmin(0, 1 - gap / distance(*p, *q)) / 2;
    struct point old = *p;
    if (!a->placed || b->placed)
        *p = step_from(*p, *q, push);
    if (!b->placed || a->placed)
        *q = step_from(*q, old, push);
}

/* Routers of one city share its coordinates, so they are nudged until each can be seen. */
static void place_on_map(const struct topology *topology, struct point *points)
{
    struct topo_node *const *nodes = topology->nodes.items;
    size_t count = topology->nodes.count;
    project(topology, points);
    normalise(topology, points, true);
    seed_unplaced(topology, points);
    for (size_t round = 0; round < RELAX_ROUNDS && round * count * count < RELAX_PAIRS_MAX; round++)
        for (size_t i = 0; i < count; i++) {
            if (!nodes[i]->placed)
                pull_to_neighbours(nodes[i], points);
            for (size_t j = 0; j < i; j++)
                push_apart(nodes[j], nodes[i], points);
        }
}

static struct point turned(struct point point, double angle)
{
    return (struct point){point.x * cos(angle) - point.y * sin(angle),
                          point.x * sin(angle) + point.y * cos(angle)};
}

/* Turns the drawing to lie wide in the smallest box, with its first node at the top left. */
static void straighten(struct point *points, size_t count)
{
    double best_angle = 0, least = INFINITY;
    for (int half_degrees = 0; half_degrees < 360; half_degrees++) {
        double angle = half_degrees * M_PI / 360;
        struct point low = {INFINITY, INFINITY}, high = {-INFINITY, -INFINITY};
        for (size_t i = 0; i < count; i++) {
            struct point at = turned(points[i], angle);
            low = (struct point){fmin(low.x, at.x), fmin(low.y, at.y)};
            high = (struct point){fmax(high.x, at.x), fmax(high.y, at.y)};
        }
        double area = (high.x - low.x + 3) * (high.y - low.y + 1);
        if (area < least) {
            least = area;
            best_angle = angle;
        }
    }
    struct point middle = {0};
    for (size_t i = 0; i < count; i++) {
        points[i] = turned(points[i], best_angle);
        middle = step_from(middle, points[i], 1 / (double)(i + 1));
    }
    struct point flip = {points[0].x > middle.x ? -1 : 1, points[0].y > middle.y ? -1 : 1};
    for (size_t i = 0; i < count; i++)
        points[i] = (struct point){points[i].x * flip.x, points[i].y * flip.y};
}

static bool place_by_graphviz(const struct topology *topology, struct point *points,
                              struct error *error)
{
    size_t count = topology->nodes.count;
    struct text dot = {0}, plain = {0};
    text_printf(&dot, "strict graph { layout=%s; overlap=true; node [shape=point label=\"\"];\n",
                count <= STRESS_NODES_MAX ? "neato; epsilon=0.00001" : "sfdp");
    for (size_t i = 0; i < count; i++)
        text_printf(&dot, "%zu;\n", i);
    VECTOR_FOREACH (link, &topology->links)
        text_printf(&dot, "%zu -- %zu;\n", (*link)->ends[0].node->index,
                    (*link)->ends[1].node->index);
    text_append(&dot, "}\n");

    bool placed = graphviz_render(text_string(&dot), "plain", &plain, error);
    for (char *at = plain.bytes; placed && (at = strstr(at, "\nnode "));) {
        size_t index = strtoul(at + strlen("\nnode "), &at, 10);
        double x = strtod(at, &at), y = strtod(at, &at);
        if (index < count)
            points[index] = (struct point){x, y};
    }
    text_free(&dot);
    text_free(&plain);
    normalise(topology, points, false);
    straighten(points, count);
    return placed;
}

struct point *layout_place(const struct topology *topology, struct error *error)
{
    struct point *points = xcalloc(topology->nodes.count, sizeof *points);
    size_t placed = 0;
    VECTOR_FOREACH (node, &topology->nodes)
        placed += (*node)->placed;
    if (placed * 2 >= topology->nodes.count) {
        place_on_map(topology, points);
    } else if (!place_by_graphviz(topology, points, error)) {
        free(points);
        return NULL;
    }
    return points;
}
