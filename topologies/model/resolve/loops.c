/*
 * Which switches run spanning tree: those of a loop within one VLAN, and all that are cabled to
 * them. A circle of links in different VLANs is no loop, and a tree would only cut it.
 */
#include "topologies/model/resolve/resolve.h"

static bool leads_to_switch(const struct topo_end *end)
{
    return topo_end_peer(end)->node->kind == KIND_SWITCH;
}

static bool carries(const struct topo_link *link, uint16_t vlan)
{
    VECTOR_FOREACH (each, &link->trunk)
        if (*each == vlan)
            return true;
    return !link->trunk.count && vlan == access_vlan(link);
}

/* A VLAN of `a` that `b` lacks, or 0. */
static uint16_t vlan_only_in(const struct topo_link *a, const struct topo_link *b)
{
    uint16_t access = access_vlan(a);
    if (!a->trunk.count)
        return carries(b, access) ? 0 : access;
    size_t at = 0; /* both lists ascend */
    VECTOR_FOREACH (vlan, &a->trunk) {
        while (at + 1 < b->trunk.count && b->trunk.items[at] < *vlan)
            at++;
        if (b->trunk.count ? b->trunk.items[at] != *vlan : !carries(b, *vlan))
            return *vlan;
    }
    return 0;
}

/* By node: its links to other switches once the dead ends are pruned, which no tree blocks. */
static size_t *count_looping_links(const struct topology *topology)
{
    size_t *degrees = xcalloc(topology->nodes.count, sizeof *degrees);
    VECTOR(const struct topo_node *) leaves = {0};
    VECTOR_FOREACH (node, &topology->nodes) {
        VECTOR_FOREACH (end, &(*node)->ends)
            degrees[(*node)->index] += (*node)->spanning_tree && leads_to_switch(*end);
        if (degrees[(*node)->index] == 1)
            VECTOR_PUSH(&leaves, *node);
    }
    for (size_t i = 0; i < leaves.count; i++) {
        const struct topo_node *leaf = leaves.items[i];
        degrees[leaf->index] = 0;
        VECTOR_FOREACH (end, &leaf->ends) {
            const struct topo_node *next = topo_end_peer(*end)->node;
            if (degrees[next->index] && --degrees[next->index] == 1)
                VECTOR_PUSH(&leaves, next);
        }
    }
    free(leaves.items);
    return degrees;
}

/* Returns whether the two links differ in their VLANs. */
static bool warn_of_difference(const struct topo_link *has, const struct topo_link *lacks,
                               struct problems *problems)
{
    uint16_t vlan = vlan_only_in(has, lacks);
    if (vlan)
        problem_warn(problems, lacks->line,
                     "%s-%s does not carry VLAN %u, which %s-%s does; all VLANs share one spanning "
                     "tree, so it may split that VLAN",
                     lacks->ends[0].node->name, lacks->ends[1].node->name, vlan,
                     has->ends[0].node->name, has->ends[1].node->name);
    return vlan != 0;
}

static bool warn_at_switch(const struct topo_node *node, const size_t *degrees,
                           struct problems *problems)
{
    const struct topo_link *first = NULL;
    VECTOR_FOREACH (end, &node->ends) {
        const struct topo_link *link = (*end)->link;
        if (!degrees[topo_end_peer(*end)->node->index])
            continue;
        if (!first)
            first = link;
        else if (warn_of_difference(first, link, problems) ||
                 warn_of_difference(link, first, problems))
            return true;
    }
    return false;
}

void spread_spanning_tree(struct topology *topology, struct problems *problems)
{
    VECTOR(const struct topo_node *) queue = {0};
    VECTOR_FOREACH (node, &topology->nodes)
        if ((*node)->spanning_tree)
            VECTOR_PUSH(&queue, *node);
    if (!queue.count)
        return;
    for (size_t i = 0; i < queue.count; i++) {
        const struct topo_node *node = queue.items[i];
        VECTOR_FOREACH (end, &node->ends) {
            struct topo_node *next = topo_end_peer(*end)->node;
            if (!leads_to_switch(*end) || next->spanning_tree)
                continue;
            next->spanning_tree = true;
            VECTOR_PUSH(&queue, next);
        }
    }

    size_t *degrees = count_looping_links(topology);
    VECTOR_FOREACH (node, &queue)
        if (degrees[(*node)->index] && warn_at_switch(*node, degrees, problems))
            break;
    free(degrees);
    free(queue.items);
}
