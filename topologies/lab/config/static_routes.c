/*
 * The routes of `routing: static`. Each prefix gets one shortest path, with its cost as the route's
 * metric. Costs fall strictly along a path, so however routers break ties, no loop can form.
 */
#include "topologies/lab/config/config.h"
#include "topologies/model/families.h"

/* The best way found so far to a router or a segment. */
struct way {
    bool found, queued;
    uint64_t cost;
    const struct topo_end *out, *gateway; /* its first hop; NULL for the router's own */
};

struct search {
    struct way *routers, *segments;
    VECTOR(const struct topo_node *) queue;
};

static bool improves(const struct way *way, uint64_t cost)
{
    return !way->found || cost < way->cost;
}

static void cross_segment(struct search *search, const struct topo_end *entry)
{
    const struct way *from = &search->routers[entry->node->index];
    struct way *segment = &search->segments[entry->link->segment->index];
    uint64_t cost = from->cost + topo_end_physical(entry)->settings.metric;
    if (!improves(segment, cost))
        return;
    *segment =
        (struct way){.found = true, .cost = cost, .out = from->out, .gateway = from->gateway};
    if (entry->link->segment->is_border)
        return;

    VECTOR_FOREACH (member, &entry->link->segment->members) {
        struct way *to = &search->routers[(*member)->node->index];
        if (!topo_node_is_router((*member)->node) || !improves(to, cost))
            continue;
        if (!to->queued)
            VECTOR_PUSH(&search->queue, (*member)->node);
        *to = (struct way){true, true, cost, from->out ? from->out : entry,
                           from->out ? from->gateway : *member};
    }
}

/* Bellman-Ford with a queue, which for the usual equal metrics is a breadth-first search. */
static void find_ways(struct search *search, const struct topo_node *source)
{
    search->routers[source->index].found = true;
    VECTOR_PUSH(&search->queue, source);
    for (size_t i = 0; i < search->queue.count; i++) {
        const struct topo_node *router = search->queue.items[i];
        search->routers[router->index].queued = false;
        VECTOR_FOREACH (end, &router->interfaces)
            cross_segment(search, *end);
    }
}

static void write_route(struct prefix prefix, const struct way *way, struct text *out)
{
    if (way->out && prefix.address.family)
        text_printf(out, "route add -net %s -gw %s -dev %s -metric %u\n", PREFIX_TEXT(prefix),
                    ADDRESS_TEXT(topo_end_address(way->gateway, prefix.address.family)),
                    way->out->interface, (unsigned)MIN(way->cost, UINT32_MAX));
}

void config_static_routes(const struct topology *topology, const struct topo_node *router,
                          enum family family, struct text *out)
{
    struct search search = {.routers = xcalloc(topology->nodes.count, sizeof(struct way)),
                            .segments = xcalloc(topology->segments.count, sizeof(struct way))};
    find_ways(&search, router);

    struct way way_out = {0};
    VECTOR_FOREACH (node, &topology->nodes) {
        const struct way *way = &search.routers[(*node)->index];
        write_route(host_prefix(topo_node_loopback(*node, family)), way, out);
        if ((*node)->kind == KIND_NAT && way->found && improves(&way_out, way->cost))
            way_out = *way;
    }
    VECTOR_FOREACH (segment, &topology->segments) {
        struct prefix subnet = topo_segment_subnet(*segment, family);
        if (!topo_node_end_near(router, subnet.address))
            write_route(subnet, &search.segments[(*segment)->index], out);
    }
    if (family == FAMILY_IP4) /* a nat node has no IPv6 uplink */
        write_route((struct prefix){.address.family = family}, &way_out, out);

    free(search.routers);
    free(search.segments);
    free(search.queue.items);
}
