#include "topologies/analysis/branches.h"

#include "base/text/json.h"
#include "topologies/analysis/courier.h"
#include "topologies/analysis/tables.h"

struct search {
    struct network *network;
    const struct topo_node *target;
    struct address address;
    VECTOR(const struct topo_node *) queue;
    bool *queued; /* by node index */
    json_t *links;
};

static void take_way_to(struct search *search, const struct flood *flood, const struct visit *last)
{
    size_t place = json_array_size(search->links);
    for (const struct visit *at = last; at->in; at = &flood->visits.items[at->before])
        json_array_insert_new(search->links, place, json_count(at->in->link->index));
    if (!search->queued[last->node->index] && topo_node_is_router(last->node))
        VECTOR_PUSH(&search->queue, last->node);
    search->queued[last->node->index] = true;
}

static void follow(struct search *search, struct table_hop hop)
{
    if (!hop.out)
        return;
    struct address next = hop.gateway.family ? hop.gateway : search->address;
    struct flood flood = flood_from_port(search->network, hop.out);
    VECTOR_FOREACH (visit, &flood.visits)
        if (visit_receiver(search->network, visit) &&
            network_node_port_with(search->network, visit->node, next)) {
            take_way_to(search, &flood, visit);
            break;
        }
    flood_free(&flood);
}

static void follow_route(struct search *search, const struct topo_node *node)
{
    struct network *network = search->network;
    if (node == search->target || network_presence(network, node) != PRESENCE_ANSWERS)
        return;
    struct word command = word_printf("route get %s", ADDRESS_TEXT(search->address));
    json_t *route = lab_ask(network->lab, node, command.text, network->patience, NULL), *next;
    size_t i;
    json_array_foreach (json_object_get(route, "nexthops"), i, next)
        follow(search, table_hop_read(network, node, next));
    json_decref(route);
}

json_t *branches_find(struct network *network, const struct topo_node *from,
                      const struct topo_node *to, struct address address)
{
    struct search search = {network, to, address, .links = json_array()};
    search.queued = xcalloc(network->topology->nodes.count, sizeof *search.queued);
    search.queued[from->index] = true;
    VECTOR_PUSH(&search.queue, from);
    for (size_t i = 0; i < search.queue.count; i++)
        follow_route(&search, search.queue.items[i]);
    free(search.queue.items);
    free(search.queued);
    return search.links;
}
