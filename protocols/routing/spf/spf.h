/*
 * Shortest paths for a link-state protocol, with all equal-cost next hops and a loop-free alternate
 * (RFC 5286). Describe the network, call spf_solve, read the routes and free it all: no distance
 * is kept from one run to the next.
 *
 * Alternates need each neighbour's distance to everything, so Dijkstra's algorithm runs once from
 * each neighbour, and never from the root. The root's own distance is then the least, over its
 * exits, of the exit's cost plus that neighbour's distance, and the exits that reach this least
 * value are the equal-cost set.
 *
 * A vertex is a router or a LAN: a pseudonode in IS-IS, a transit network in OSPF. Edges that leave
 * a LAN cost 0. A protocol with areas solves one graph for each.
 */
#pragma once

#include "base/result_cache.h"
#include "protocols/routing/rib/rib.h"

#define SPF_NO_VERTEX UINT32_MAX
#define SPF_NO_DISTANCE UINT32_MAX
/* A longer path counts as none (RFC 5305, section 4). */
#define SPF_DISTANCE_MAX 0xfe000000u

/* One of the root's ways to a neighbouring router. */
struct spf_exit {
    uint32_t neighbour;
    uint32_t network; /* the vertex of the LAN in between, or SPF_NO_VERTEX */
    uint32_t cost;    /* at least 1 */
    struct nexthop nexthop;
};

/* A destination is `cost` beyond `vertex`. */
struct spf_target {
    uint32_t vertex, cost;
};

struct spf;

/* Vertices are numbered from 0. */
struct spf *spf_new(uint32_t vertex_count, uint32_t root);
void spf_free(struct spf *spf);

/* Add edges in order of `from`. One counts only if some edge leads back: the two-way check. */
void spf_add_edge(struct spf *spf, uint32_t from, uint32_t to, uint32_t cost);
/* Paths may end at this vertex, but not pass through it. */
void spf_forbid_transit(struct spf *spf, uint32_t vertex);
/* An exit counts only if edges confirm it. Among equals, the earlier exit is preferred. */
void spf_add_exit(struct spf *spf, struct spf_exit way);
/* Several vertices may offer one prefix. One that the root offers gets no route. */
void spf_add_prefix(struct spf *spf, uint32_t vertex, struct prefix prefix, uint32_t cost);

/*
 * Routers of one simulator that hold the same database need only one graph, which is all of the
 * above but the exits. The second returns NULL if none is shared under that key.
 */
void spf_share_graph(struct spf *spf, struct result_cache *cache, uint64_t key);
struct spf *spf_from_shared_graph(const struct result_cache *cache, uint64_t key, uint32_t root);

void spf_solve(struct spf *spf);

/* From the root, or SPF_NO_DISTANCE. A LAN that the root is on is measured by way of a neighbour.
 */
uint32_t spf_distance(const struct spf *spf, uint32_t vertex);
/* Fills in the metric, next hops and backup. False for the root, and for what is out of reach. */
bool spf_route_to_vertex(struct spf *spf, uint32_t vertex, struct route *route);
/*
 * The same for a destination that lies behind any of several vertices, as an OSPF summary or
 * external route does. False if the root is one of them.
 */
bool spf_route_to_nearest(struct spf *spf, const struct spf_target *targets, size_t count,
                          struct route *route);
/* Visits the route to each prefix within reach. The visitor sets its `source`. */
void spf_walk_routes(struct spf *spf, void (*visit)(void *context, struct route *), void *context);
