/*
 * Segments are found the way a broadcast finds them: by flooding from a link through every switch
 * port of its VLAN. A flood that reaches a switch twice has found a loop, which needs a spanning
 * tree (loops.c).
 */
#include "topologies/model/resolve/resolve.h"

struct visit {
    size_t flood;               /* the last one that came here */
    const struct topo_end *way; /* the switch's own end of the link that it came by */
};

struct flooder {
    struct topology *topology;
    struct visit *visits; /* by node */
    bool **flooded;       /* by link, then by position in its trunk */
    VECTOR(struct topo_node *) queue;
    size_t flood;
    uint16_t vlan;
    struct topo_segment *segment; /* NULL when flooding from a trunk */
};

static int compare_vlans(const void *a, const void *b)
{
    return *(const uint16_t *)a - *(const uint16_t *)b;
}

/* Adds the link to the flood, if it carries the flood's VLAN. */
static bool take_link(struct flooder *flooder, struct topo_link *link)
{
    if (link->trunk.count) {
        const uint16_t *found = bsearch(&flooder->vlan, link->trunk.items, link->trunk.count,
                                        sizeof *found, compare_vlans);
        if (found)
            flooder->flooded[link->index][found - link->trunk.items] = true;
        if (found && link->sublinks.count)
            link->sublinks.items[found - link->trunk.items]->segment = flooder->segment;
        return found;
    }
    if (access_vlan(link) != flooder->vlan)
        return false;
    link->segment = flooder->segment;
    return true;
}

static void enter(struct flooder *flooder, struct topo_node *node, const struct topo_end *way)
{
    flooder->visits[node->index] = (struct visit){flooder->flood, way};
    VECTOR_PUSH(&flooder->queue, node);
}

static void flood_from_switch(struct flooder *flooder, const struct topo_node *node)
{
    const struct visit *here = &flooder->visits[node->index];
    VECTOR_FOREACH (port, &node->ends) {
        struct topo_end *peer = topo_end_peer(*port);
        if (*port == here->way || !take_link(flooder, peer->link) ||
            peer->node->kind != KIND_SWITCH)
            continue;
        if (flooder->visits[peer->node->index].flood == flooder->flood)
            peer->node->spanning_tree = true;
        else
            enter(flooder, peer->node, peer);
    }
}

static void flood(struct flooder *flooder, struct topo_link *link, uint16_t vlan,
                  struct topo_segment *segment)
{
    flooder->flood++;
    flooder->vlan = vlan;
    flooder->segment = segment;
    flooder->queue.count = 0;
    take_link(flooder, link);

    struct topo_node *start = link->ends[link->ends[0].node->kind != KIND_SWITCH].node;
    if (start->kind == KIND_SWITCH)
        enter(flooder, start, NULL);
    for (size_t i = 0; i < flooder->queue.count; i++)
        flood_from_switch(flooder, flooder->queue.items[i]);
}

static void flood_access_link(struct flooder *flooder, struct topo_link *link)
{
    if (!link->segment) {
        struct topo_segment *segment = NEW(struct topo_segment);
        segment->index = flooder->topology->segments.count;
        segment->line = link->line;
        VECTOR_PUSH(&flooder->topology->segments, segment);
        link->segment = segment;
        flood(flooder, link->parent ? link->parent : link, access_vlan(link), segment);
    }
    for (size_t i = 0; i < 2; i++)
        if (link->ends[i].node->kind != KIND_SWITCH && !link->ends[i].unaddressed)
            VECTOR_PUSH(&link->segment->members, &link->ends[i]);
}

void find_segments(struct topology *topology)
{
    size_t links = topology->links.count;
    struct flooder flooder = {
        .topology = topology,
        .visits = xcalloc(topology->nodes.count, sizeof(struct visit)),
        .flooded = xcalloc(links, sizeof(bool *)),
    };
    for (size_t i = 0; i < links; i++)
        flooder.flooded[i] = xcalloc(topology->links.items[i]->trunk.count, sizeof(bool));

    VECTOR_FOREACH (link, &topology->links) {
        if (!(*link)->trunk.count)
            flood_access_link(&flooder, *link);
        VECTOR_FOREACH (sublink, &(*link)->sublinks)
            flood_access_link(&flooder, *sublink);
    }
    /* A VLAN that has no access port yet may loop all the same. */
    for (size_t i = 0; i < links; i++) {
        struct topo_link *link = topology->links.items[i];
        for (size_t position = 0; position < link->trunk.count; position++)
            if (!flooder.flooded[i][position])
                flood(&flooder, link, link->trunk.items[position], NULL);
    }

    for (size_t i = 0; i < links; i++)
        free(flooder.flooded[i]);
    free(flooder.flooded);
    free(flooder.visits);
    free(flooder.queue.items);
}
