#include "topologies/analysis/verify/areas.h"

#include "base/text/json.h"

struct learning {
    struct fabric *fabric;
    int64_t first_area;
};

static void note_interface(struct learning *learning, const struct topo_node *node,
                           const json_t *row)
{
    struct fabric *fabric = learning->fabric;
    struct port *port = network_port_named(fabric->network, node, json_get_text(row, "name", ""));
    struct prefix4 address;
    ip4_t area;
    if (!port || !ip4_parse(json_get_text(row, "area", ""), &area, NULL) ||
        !prefix4_parse(json_get_text(row, "address", ""), &address, NULL))
        return;
    port->metric = (uint32_t)json_get_integer(row, "cost");
    if (port->domain)
        fabric->domains.items[port->domain - 1].area = area;
    if (address.address == node->address)
        fabric->router_areas[node->index] = area;
    if (learning->first_area == NO_AREA)
        learning->first_area = area;
    fabric->has_areas |= area != learning->first_area;
}

static void note_router(void *learning, const struct topo_node *node, json_t *reply,
                        const char *failure)
{
    (void)failure;
    const json_t *row;
    size_t i;
    json_array_foreach (json_object_get(reply, "interfaces"), i, row)
        note_interface(learning, node, row);
}

static void ask_router(void *context, const struct topo_node *node, struct text *command)
{
    struct network *network = ((struct learning *)context)->fabric->network;
    if (topo_node_is_router(node) && network->nodes[node->index].presence == PRESENCE_ANSWERS)
        text_append(command, "ospf show interfaces");
}

void areas_learn(struct fabric *fabric)
{
    const struct topology *topology = fabric->network->topology;
    /* Without generated routing, config lines may have started OSPF. */
    if (topology->routing != ROUTING_OSPF && topology->routing != ROUTING_NONE)
        return;
    fabric->router_areas = xreallocarray(NULL, topology->nodes.count, sizeof(int64_t));
    for (size_t i = 0; i < topology->nodes.count; i++)
        fabric->router_areas[i] = NO_AREA;
    VECTOR_FOREACH (domain, &fabric->domains)
        domain->area = NO_AREA;
    lab_survey(fabric->network->lab,
               &(struct survey){.command_for = ask_router,
                                .answer = note_router,
                                .context = &(struct learning){fabric, NO_AREA},
                                .timeout = fabric->network->patience});
}

int64_t area_of_node(const struct fabric *fabric, const struct topo_node *node)
{
    if (topo_node_is_router(node))
        return fabric->router_areas[node->index];
    const struct port *port =
        network_node_port_with(fabric->network, node, address_from_ip4(node->address));
    return port && port->domain ? fabric->domains.items[port->domain - 1].area : NO_AREA;
}
