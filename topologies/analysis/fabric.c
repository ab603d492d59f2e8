#include "topologies/analysis/fabric.h"

#include "base/text/json.h"
#include "topologies/analysis/lan.h"

static void add_domain(struct fabric *fabric, struct lan *lan, const struct topo_end *from)
{
    lan_flood(lan, fabric->network, from, LAN_LIVE);
    if (lan->steps.count == 0)
        return;
    struct domain domain = {0};
    VECTOR_PUSH(&domain.members, from);
    VECTOR_FOREACH (step, &lan->steps)
        if (topo_end_peer(step->out)->node->kind != KIND_SWITCH)
            VECTOR_PUSH(&domain.members, topo_end_peer(step->out));
    VECTOR_PUSH(&fabric->domains, domain);
    VECTOR_FOREACH (member, &domain.members)
        fabric->domain_of[end_number(*member)] = fabric->domains.count;
}

static void ask_forwarding(void *context, const struct topo_node *node, struct text *command)
{
    const struct fabric *fabric = context;
    if (node->kind != KIND_LINUX && node->kind != KIND_SWITCH &&
        network_presence(fabric->network, node) == PRESENCE_ANSWERS)
        text_append(command, "get forwarding");
}

static void read_forwarding(void *context, const struct topo_node *node, json_t *reply,
                            const char *failure)
{
    (void)failure;
    struct fabric *fabric = context;
    fabric->forwards[node->index] = strcmp(json_get_text(reply, "forwarding", ""), "on") == 0;
    if (!reply)
        fabric->network->presences[node->index] = PRESENCE_SILENT;
}

void fabric_build(struct fabric *fabric, struct network *network)
{
    const struct topology *topology = network->topology;
    *fabric = (struct fabric){
        .network = network,
        .domain_of = xcalloc(topology->links.count * 2, sizeof *fabric->domain_of),
        .forwards = xcalloc(topology->nodes.count, sizeof *fabric->forwards),
    };
    network_survey(network);
    lab_survey(network->lab, &(struct survey){.command_for = ask_forwarding,
                                              .answer = read_forwarding,
                                              .context = fabric,
                                              .timeout = network->patience});
    struct lan lan = {0};
    VECTOR_FOREACH (link, &topology->links)
        for (const struct topo_end *end = (*link)->ends; end < (*link)->ends + 2; end++)
            if (end->node->kind != KIND_SWITCH && !fabric->domain_of[end_number(end)])
                add_domain(fabric, &lan, end);
    lan_free(&lan);
}

void fabric_free(struct fabric *fabric)
{
    VECTOR_FOREACH (domain, &fabric->domains)
        free(domain->members.items);
    free(fabric->domains.items);
    free(fabric->domain_of);
    free(fabric->forwards);
}

const struct topo_end *fabric_neighbour(const struct fabric *fabric, const struct topo_end *from,
                                        ip4_t address)
{
    size_t domain = fabric->domain_of[end_number(from)];
    if (!domain)
        return NULL;
    const struct network *network = fabric->network;
    VECTOR_FOREACH (member, &fabric->domains.items[domain - 1].members)
        if (*member != from && (network->ports[end_number(*member)].address.address == address ||
                                network->loopbacks[(*member)->node->index] == address))
            return *member;
    return NULL;
}

uint32_t fabric_cost(const struct fabric *fabric, const struct topo_end *out)
{
    const struct network *network = fabric->network;
    return network->topology->routing == ROUTING_RIP ? 1 : network->ports[end_number(out)].metric;
}

/* Dijkstra's algorithm, backwards from the target. */
struct candidate {
    uint64_t distance;
    const struct topo_node *node;
};

struct search {
    const struct fabric *fabric;
    uint64_t *distances;
    bool *entered; /* by domain: its nearest member has been settled */
    VECTOR(struct candidate) heap;
};

static void heap_push(struct search *search, struct candidate candidate)
{
    VECTOR_PUSH(&search->heap, candidate);
    struct candidate *heap = search->heap.items;
    size_t at = search->heap.count - 1;
    for (; at > 0 && heap[(at - 1) / 2].distance > candidate.distance; at = (at - 1) / 2)
        heap[at] = heap[(at - 1) / 2];
    heap[at] = candidate;
}

static struct candidate heap_pop(struct search *search)
{
    struct candidate *heap = search->heap.items, nearest = heap[0];
    size_t count = --search->heap.count, at = 0;
    for (size_t child; (child = 2 * at + 1) < count; at = child) {
        child += child + 1 < count && heap[child + 1].distance < heap[child].distance;
        if (heap[child].distance >= heap[count].distance)
            break;
        heap[at] = heap[child];
    }
    heap[at] = heap[count];
    return nearest;
}

static void offer_neighbours(struct search *search, const struct topo_end *in, uint64_t distance)
{
    size_t domain = search->fabric->domain_of[end_number(in)];
    if (!domain || search->entered[domain - 1])
        return;
    search->entered[domain - 1] = true;
    VECTOR_FOREACH (out, &search->fabric->domains.items[domain - 1].members) {
        const struct topo_node *node = (*out)->node;
        uint64_t through = distance + fabric_cost(search->fabric, *out);
        if (through >= search->distances[node->index])
            continue;
        search->distances[node->index] = through;
        /* A router that has stopped forwarding is a fault to report, not a gap in the network. */
        if (topo_node_is_router(node) || search->fabric->forwards[node->index])
            heap_push(search, (struct candidate){through, node});
    }
}

void fabric_distances(const struct fabric *fabric, const struct topo_node *target,
                      uint64_t *distances)
{
    struct search search = {fabric, distances, xcalloc(fabric->domains.count, sizeof(bool))};
    for (size_t i = 0; i < fabric->network->topology->nodes.count; i++)
        distances[i] = DISTANCE_NONE;
    distances[target->index] = 0;
    /* A host's address belongs to one subnet, and routes lead to that subnet alone. */
    VECTOR_FOREACH (end, &target->ends)
        if (topo_node_is_router(target) || (*end)->address.address == target->address)
            offer_neighbours(&search, *end, 0);

    while (search.heap.count) {
        struct candidate nearest = heap_pop(&search);
        if (nearest.distance == distances[nearest.node->index])
            VECTOR_FOREACH (end, &nearest.node->ends)
                offer_neighbours(&search, *end, nearest.distance);
    }
    free(search.heap.items);
    free(search.entered);
}
