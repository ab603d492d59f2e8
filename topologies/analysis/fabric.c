#include "topologies/analysis/fabric.h"

#include "topologies/analysis/courier.h"

/* An end with `addr: none` joins nothing until its user has given it an address. */
static bool is_unused(const struct port *port)
{
    return port->end && port->end->unaddressed && !port_address(port, FAMILY_IP4).family &&
           !port_address(port, FAMILY_IP6).family;
}

static void join(struct fabric *fabric, struct domain *domain, struct port *port)
{
    if (!port || port->domain || is_unused(port))
        return;
    port->domain = fabric->domains.count + 1;
    VECTOR_PUSH(&domain->members, port);
}

/* Most links join two plain ports, and then nobody need be asked who is at the other end. */
static bool is_plain_link(struct network *network, const struct port *port)
{
    const struct topo_end *far = topo_end_peer(port->end);
    return far->node->kind != KIND_SWITCH && network_port(network, port->end) == port;
}

static void add_domain(struct fabric *fabric, struct port *port)
{
    struct network *network = fabric->network;
    struct domain domain = {0};
    join(fabric, &domain, port);
    if (is_plain_link(network, port)) {
        join(fabric, &domain, network_port(network, topo_end_peer(port->end)));
    } else {
        struct flood flood = flood_from_port(network, port);
        VECTOR_FOREACH (visit, &flood.visits)
            join(fabric, &domain, visit_receiver(network, visit));
        domain.strays = flood.stray_node != NULL;
        flood_free(&flood);
    }
    VECTOR_PUSH(&fabric->domains, domain);
}

void fabric_build(struct fabric *fabric, struct network *network)
{
    *fabric = (struct fabric){.network = network};
    network_examine_all(network);
    VECTOR_FOREACH (node, &network->topology->nodes) {
        if ((*node)->kind == KIND_SWITCH)
            continue;
        VECTOR_FOREACH (each, &network->nodes[(*node)->index].ports) {
            struct port *port = *each;
            if (port->broadcast && port->end && !port->domain && !is_unused(port) &&
                network_link_works(network, port->end->link))
                add_domain(fabric, port);
            fabric->has_nat |= port->hidden.count != 0;
            fabric->strays |= port->addresses.count && fabric_strays(fabric, port);
        }
    }
}

void fabric_free(struct fabric *fabric)
{
    VECTOR_FOREACH (domain, &fabric->domains)
        free(domain->members.items);
    free(fabric->domains.items);
    free(fabric->router_areas);
}

const struct port *fabric_neighbour(const struct fabric *fabric, const struct port *from,
                                    struct address address)
{
    if (!from->domain)
        return NULL;
    VECTOR_FOREACH (member, &fabric->domains.items[from->domain - 1].members)
        if (*member != from && network_node_port_with(fabric->network, (*member)->node, address))
            return *member;
    return NULL;
}

bool fabric_strays(const struct fabric *fabric, const struct port *port)
{
    if (port->domain)
        return fabric->domains.items[port->domain - 1].strays;
    return port->running && !port->end && !port->is_loopback && !port->is_uplink;
}

uint32_t fabric_cost(const struct fabric *fabric, const struct port *out)
{
    return fabric->network->topology->routing == ROUTING_RIP ? 1 : out->metric;
}

/* A router that refuses transit still serves the hosts on its own networks. */
uint64_t fabric_toll(const struct fabric *fabric, const struct topo_node *node,
                     const struct topo_node *target)
{
    const struct node_state *state = &fabric->network->nodes[node->index];
    if (state->takes_transit || node == target)
        return 0;
    VECTOR_FOREACH (port, &state->ports)
        if (!topo_node_is_router(target) &&
            fabric_neighbour(fabric, *port, address_from_ip4(target->address)))
            return 0;
    return TRANSIT_TOLL;
}

/* Dijkstra's algorithm, backwards from the target. */
struct candidate {
    uint64_t distance;
    const struct topo_node *node;
};

struct search {
    const struct fabric *fabric;
    const struct topo_node *target;
    int64_t area;
    uint64_t *distances;
    struct address hidden; /* no way enters by a port that hides this; none for any way */
    bool *entered;         /* by domain: its nearest member has been settled */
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

/* A router that has stopped forwarding is a fault to report, not a gap in the network. */
static bool is_meant_to_forward(const struct network *network, const struct topo_node *node)
{
    return topo_node_is_router(node) ||
           (node->kind != KIND_LINUX && network->nodes[node->index].forwards);
}

static void offer_neighbours(struct search *search, const struct port *in, uint64_t distance)
{
    const struct fabric *fabric = search->fabric;
    if (!in->domain || search->entered[in->domain - 1] || port_hides(in, search->hidden) ||
        (search->area >= NO_AREA && search->area != fabric->domains.items[in->domain - 1].area))
        return;
    search->entered[in->domain - 1] = true;
    VECTOR_FOREACH (out, &fabric->domains.items[in->domain - 1].members) {
        const struct topo_node *node = (*out)->node;
        uint64_t through = distance + fabric_cost(fabric, *out);
        bool crosses_border =
            topo_node_is_router(node) && topo_node_is_router(in->node) && node->as != in->node->as;
        if (through >= search->distances[node->index] ||
            (crosses_border && search->area != ANY_AREA))
            continue;
        search->distances[node->index] = through;
        if (is_meant_to_forward(fabric->network, node))
            heap_push(search, (struct candidate){
                                  through + fabric_toll(fabric, node, search->target), node});
    }
}

static bool has_address_of(struct network *network, const struct port *port,
                           const struct topo_node *host)
{
    if (port->end && port->end->unaddressed)
        return network_node_port_with(network, host, address_from_ip4(host->address)) == port;
    return port->end && port->end->address.address == host->address;
}

static void find_distances(struct search search)
{
    struct network *network = search.fabric->network;
    const struct topo_node *target = search.target;
    uint64_t *distances = search.distances;
    search.entered = xcalloc(search.fabric->domains.count, sizeof(bool));
    for (size_t i = 0; i < network->topology->nodes.count; i++)
        distances[i] = DISTANCE_NONE;
    distances[target->index] = 0;
    /* A host's address belongs to one subnet, and routes lead to that subnet alone. */
    VECTOR_FOREACH (port, &network->nodes[target->index].ports)
        if (topo_node_is_router(target) || has_address_of(network, *port, target))
            offer_neighbours(&search, *port, 0);

    /* A node that comes up a second time finds all its domains entered. */
    while (search.heap.count) {
        struct candidate nearest = heap_pop(&search);
        VECTOR_FOREACH (port, &network->nodes[nearest.node->index].ports)
            offer_neighbours(&search, *port, nearest.distance);
    }
    free(search.heap.items);
    free(search.entered);
}

void fabric_distances(const struct fabric *fabric, const struct topo_node *target, int64_t area,
                      uint64_t *distances)
{
    find_distances((struct search){fabric, target, area, distances});
}

void fabric_distances_inside(const struct fabric *fabric, const struct topo_node *target,
                             struct address address, uint64_t *distances)
{
    find_distances((struct search){fabric, target, ANY_AREA, distances, address});
}
