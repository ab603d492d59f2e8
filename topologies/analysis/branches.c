#include "topologies/analysis/branches.h"

#include "base/text/json.h"
#include "topologies/analysis/lan.h"
#include "topologies/analysis/tables.h"

struct search {
    struct network *network;
    const struct topo_node *target;
    VECTOR(const struct topo_node *) queue;
    bool *queued; /* by node index */
    struct lan lan;
    json_t *links;
};

static void follow(struct search *search, struct table_hop hop)
{
    if (!hop.out)
        return;
    const struct topo_end *in =
        network_end_with(search->network, hop.gateway ? hop.gateway : search->target->address);
    if (!in || !lan_route(&search->lan, search->network, hop.out, in, LAN_VLANS))
        return;
    VECTOR_FOREACH (step, &search->lan.steps)
        json_array_append_new(search->links, json_count(step->out->link->index));
    if (!search->queued[in->node->index] && topo_node_is_router(in->node))
        VECTOR_PUSH(&search->queue, in->node);
    search->queued[in->node->index] = true;
}

static void follow_route(struct search *search, const struct topo_node *node)
{
    struct network *network = search->network;
    if (node == search->target || network_presence(network, node) != PRESENCE_ANSWERS)
        return;
    if (node->kind == KIND_LINUX) {
        follow(search, linux_next_hop(node, search->target->address));
        return;
    }
    struct word command = word_printf("route get %s", IP4_TEXT(search->target->address));
    json_t *route = lab_ask(network->lab, node, command.text, network->patience, NULL), *next;
    size_t i;
    json_array_foreach (json_object_get(route, "nexthops"), i, next)
        follow(search, table_hop_read(node, next));
    json_decref(route);
}

json_t *branches_find(struct network *network, const struct topo_node *from,
                      const struct topo_node *to)
{
    struct search search = {network, to, .links = json_array()};
    search.queued = xcalloc(network->topology->nodes.count, sizeof *search.queued);
    search.queued[from->index] = true;
    VECTOR_PUSH(&search.queue, from);
    for (size_t i = 0; i < search.queue.count; i++)
        follow_route(&search, search.queue.items[i]);
    lan_free(&search.lan);
    free(search.queue.items);
    free(search.queued);
    return search.links;
}
