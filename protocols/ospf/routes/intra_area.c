/* Shortest paths within one area (16.1), on the SPF engine that IS-IS uses too. */
#include "protocols/ospf/adjacency/adjacency.h"
#include "protocols/ospf/routes/table.h"

static const struct path_kind intra_area = {PATH_INTRA_AREA};

/* The position of the first live LSA with this Link State ID, or SPF_NO_VERTEX. */
static uint32_t find_live(struct lsa_span span, ip4_t id)
{
    if (!span.count)
        return SPF_NO_VERTEX;
    struct lsa_key key = {span.items->key.scope_and_type, (uint64_t)id << 32};
    size_t at = lsa_key_position(span.items, span.count, sizeof *span.items, key);
    for (; at < span.count && span.items[at].lsa->header.id == id; at++)
        if (lsa_is_live(span.items[at].lsa))
            return (uint32_t)at;
    return SPF_NO_VERTEX;
}

static uint32_t router_vertex(const struct area_graph *graph, ip4_t id)
{
    return find_live(graph->routers, id);
}

static uint32_t network_vertex(const struct area_graph *graph, ip4_t dr)
{
    uint32_t position = find_live(graph->networks, dr);
    return position == SPF_NO_VERTEX ? position : (uint32_t)graph->routers.count + position;
}

static uint32_t vertex_count(const struct area_graph *graph)
{
    return (uint32_t)(graph->routers.count + graph->networks.count);
}

static const struct lsa *lsa_of(const struct area_graph *graph, uint32_t vertex)
{
    return vertex < graph->routers.count ? graph->routers.items[vertex].lsa
                                         : graph->networks.items[vertex - graph->routers.count].lsa;
}

static void add_edge(const struct area_graph *graph, uint32_t from, uint32_t to, uint32_t cost)
{
    if (to != SPF_NO_VERTEX)
        spf_add_edge(graph->spf, from, to, cost);
}

static void add_edges(const struct area_graph *graph, uint32_t vertex)
{
    const struct lsa *lsa = lsa_of(graph, vertex);
    if (lsa->header.type == LSA_NETWORK) {
        for (struct reader routers = network_lsa_routers(lsa_body(lsa)); routers.left;)
            add_edge(graph, vertex, router_vertex(graph, read_u32(&routers)), 0);
        return;
    }
    struct reader links = router_lsa_links(lsa_body(lsa));
    for (struct router_link link; router_link_read(&links, &link);) {
        if (link.type == LINK_TRANSIT)
            add_edge(graph, vertex, network_vertex(graph, link.id), link.cost);
        else if (link.type != LINK_STUB)
            add_edge(graph, vertex, router_vertex(graph, link.id), link.cost);
    }
}

static void add_exit(const struct area_graph *graph, const struct ospf_interface *interface,
                     uint32_t router, uint32_t network, ip4_t gateway)
{
    struct spf_exit way = {router, network, ospf_interface_transit_cost(interface),
                           nexthop_ip4(gateway, interface->iface->index)};
    way.nexthop.onlink = interface->is.p2p; /* its hellos prove it, also without a subnet */
    spf_add_exit(graph->spf, way);
}

/* Each router on the LAN gives its address there in its own LSA (16.1.1). */
static void add_lan_exits(const struct area_graph *graph, const struct ospf_interface *interface)
{
    uint32_t network = network_vertex(graph, interface->dr);
    if (network == SPF_NO_VERTEX)
        return;
    struct reader routers = network_lsa_routers(lsa_body(lsa_of(graph, network)));
    while (routers.left) {
        uint32_t router = router_vertex(graph, read_u32(&routers));
        if (router == SPF_NO_VERTEX || router == graph->root)
            continue;
        struct reader links = router_lsa_links(lsa_body(lsa_of(graph, router)));
        for (struct router_link link; router_link_read(&links, &link);)
            if (link.type == LINK_TRANSIT && link.id == interface->dr && link.data)
                add_exit(graph, interface, router, network, link.data);
    }
}

static void add_exits(const struct area_graph *graph, const struct ospf_interface *interface)
{
    const struct ospf_neighbour *peer = TAILQ_FIRST(&interface->neighbours);
    if (interface->state > INTERFACE_WAITING)
        add_lan_exits(graph, interface);
    else if (interface->is.p2p && peer && peer->state == NEIGHBOUR_FULL &&
             router_vertex(graph, peer->id) != SPF_NO_VERTEX)
        add_exit(graph, interface, router_vertex(graph, peer->id), SPF_NO_VERTEX, peer->address);
}

bool ospf_graph_solve(const struct ospf *ospf, struct area_graph *graph)
{
    graph->routers = lsas_of_type(&ospf->database, graph->area->id, LSA_ROUTER);
    graph->networks = lsas_of_type(&ospf->database, graph->area->id, LSA_NETWORK);
    graph->root = router_vertex(graph, ospf->router_id);
    if (graph->root == SPF_NO_VERTEX)
        return false;

    graph->spf = spf_new(vertex_count(graph), graph->root);
    for (uint32_t vertex = 0; vertex < vertex_count(graph); vertex++)
        if (lsa_is_live(lsa_of(graph, vertex)))
            add_edges(graph, vertex);
    OSPF_FOREACH_INTERFACE (interface, ospf)
        if (interface->is.area == graph->area)
            add_exits(graph, interface);
    spf_solve(graph->spf);

    graph->distances = xreallocarray(NULL, vertex_count(graph), sizeof *graph->distances);
    for (uint32_t vertex = 0; vertex < vertex_count(graph); vertex++)
        graph->distances[vertex] = spf_distance(graph->spf, vertex);
    return true;
}

static struct ospf_path path_beyond(struct area_graph *graph, uint32_t vertex, uint32_t cost)
{
    return (struct ospf_path){graph, graph->distances[vertex] + cost, {vertex, cost}};
}

static bool is_reached(const struct area_graph *graph, uint32_t vertex)
{
    return vertex != SPF_NO_VERTEX && vertex != graph->root &&
           graph->distances[vertex] != SPF_NO_DISTANCE;
}

bool ospf_path_via(struct area_graph *graph, ip4_t router, uint8_t flags, uint32_t beyond,
                   struct ospf_path *path)
{
    uint32_t vertex = router_vertex(graph, router);
    if (!is_reached(graph, vertex) ||
        (router_lsa_flags(lsa_body(lsa_of(graph, vertex))) & flags) != flags)
        return false;
    *path = path_beyond(graph, vertex, beyond);
    return true;
}

static void add_router(struct calculation *calculation, struct area_graph *graph, uint32_t vertex)
{
    const struct lsa *lsa = lsa_of(graph, vertex);
    if (router_lsa_flags(lsa_body(lsa)) & ROUTER_E)
        ospf_table_offer(&graph->asbrs, (struct prefix4){lsa->header.id, 32}, intra_area,
                         path_beyond(graph, vertex, 0), 0);
    struct reader links = router_lsa_links(lsa_body(lsa));
    for (struct router_link link; router_link_read(&links, &link);)
        if (link.type == LINK_STUB)
            ospf_offer_network(calculation, prefix_of_mask(link.id, link.data), intra_area,
                               path_beyond(graph, vertex, link.cost), 0);
}

static void add_own_subnet(struct calculation *calculation, struct area_graph *graph,
                           const struct ospf_interface *interface)
{
    struct prefix4 prefix = interface->address;
    if (interface->state == INTERFACE_LOOPBACK)
        prefix.length = 32;
    else if (interface->state == INTERFACE_P2P && ospf_interface_is_unnumbered(interface))
        return;
    struct ospf_path path = {graph, interface->is.cost, .iface = interface->iface->index};
    ospf_offer_network(calculation, prefix4_network(prefix), intra_area, path, 0);
}

void ospf_add_intra_area_routes(struct calculation *calculation, struct area_graph *graph)
{
    OSPF_FOREACH_INTERFACE (interface, calculation->ospf)
        if (interface->is.area == graph->area && interface->state != INTERFACE_DOWN)
            add_own_subnet(calculation, graph, interface);
    for (uint32_t vertex = 0; vertex < vertex_count(graph); vertex++) {
        if (!is_reached(graph, vertex))
            continue;
        if (vertex < graph->routers.count)
            add_router(calculation, graph, vertex);
        else
            ospf_offer_network(calculation, lsa_route_of(lsa_of(graph, vertex)).prefix, intra_area,
                               path_beyond(graph, vertex, 0), 0);
    }
}
