#include "tests/unit/support/rigs/ospf_rig.h"

#include "base/command/settling.h"
#include "cli/commands/modules.h"
#include "protocols/arp/arp.h"
#include "protocols/ospf/adjacency/adjacency.h"
#include "protocols/ospf/ospf.h"

ip4_t ospf_id(unsigned number)
{
    return IP4(1, 1, 1, 1) * number;
}

struct ospf *ospf_of(const struct node *node)
{
    return node_module(node, &ospf_module);
}

static void discard_line(void *context, const char *line)
{
    (void)context;
    (void)line;
}

void ospf_run_on(struct iface *iface, unsigned area, bool p2p)
{
    struct ospf_port *port = ospf_port(ospf_of(iface->node), iface);
    port->options[PORT_OPTION_AREA] = area;
    port->options[PORT_OPTION_P2P] = p2p ? true : UNSET;
    ospf_reconfigure(ospf_of(iface->node), iface);
}

struct node *ospf_router(struct simulation *sim, unsigned loopback_area)
{
    unsigned number = (unsigned)sim->nodes.count + 1;
    struct node *node = simulation_node(sim, word_printf("r%u", number).text,
                                        MODULE_LIST(&ifconfig_module, &rib_module, &arp_module,
                                                    &ip_module, &policy_module, &ospf_module));
    node->log.write = discard_line;
    ospf_enable(ospf_of(node), NULL);
    ospf_run_on(simulation_loopback(node, word_printf("%s/32", IP4_TEXT(ospf_id(number))).text),
                loopback_area, false);
    return node;
}

struct iface *ospf_plug(struct cable *cable, struct node *node, const char *flags)
{
    size_t k = 1;
    while (cable->simulation->cables.items[k - 1] != cable)
        k++;
    struct iface *iface =
        cable_plug(cable, node, word_printf("10.0.%zu.%s/24", k, node->name + 1).text);
    command_run(node, "ospf interface %s %s", iface->name, flags);
    return iface;
}

struct cable *ospf_join(struct simulation *sim, struct node *a, struct node *b, const char *flags)
{
    struct cable *cable = simulation_cable(sim);
    ospf_plug(cable, a, flags);
    ospf_plug(cable, b, flags);
    return cable;
}

static bool has_settled(const struct simulation *sim)
{
    struct settling settling = {0};
    VECTOR_FOREACH (node, &sim->nodes)
        ospf_module.report_settling(ospf_of(*node), &settling);
    bool settled = true;
    VECTOR_FOREACH (protocol, &settling.protocols)
        settled &= protocol->waiting_for.length == 0;
    settling_free(&settling);
    return settled;
}

bool ospf_settles(struct simulation *sim, nanos_t limit)
{
    for (nanos_t waited = 0; waited < limit; waited += 20 * MILLISECOND) {
        simulation_advance(sim, 20 * MILLISECOND);
        if (has_settled(sim))
            return true;
    }
    return false;
}

struct search {
    struct prefix prefix;
    struct word found;
};

static void describe_if_sought(void *context, const struct route *route)
{
    struct search *search = context;
    if (!prefix_equal(route->prefix, search->prefix))
        return;
    search->found =
        route->blackhole ? word_printf("discard") : word_printf("%u via", route->metric);
    for (unsigned i = 0; i < route->nexthop_count; i++)
        search->found =
            word_printf("%s %s", search->found.text, ADDRESS_TEXT(route->nexthops[i].gateway));
}

struct word ospf_route_word(struct node *node, const char *prefix)
{
    struct search search = {.found = {"none"}};
    if (!prefix_parse(prefix, &search.prefix, NULL))
        abort();
    rib_walk(ospf_of(node)->rib, FAMILY_IP4, describe_if_sought, &search);
    return search.found;
}

enum ospf_neighbour_state ospf_first_state(const struct node *node)
{
    OSPF_FOREACH_INTERFACE (interface, ospf_of(node))
        if (interface->neighbour_count)
            return TAILQ_FIRST(&interface->neighbours)->state;
    return NEIGHBOUR_DOWN;
}

bool ospf_frame_decode(const struct sent_frame *frame, struct ospf_packet *packet)
{
    struct reader bytes = reader_of(frame->bytes, frame->length);
    read_bytes(&bytes, ETHER_TYPE_AT);
    const uint8_t *header = read_u16(&bytes) == ETHER_TYPE_IP ? ip_read_header(&bytes) : NULL;
    return header && header[IP_PROTOCOL_AT] == IP_PROTOCOL_OSPF && !ip_is_fragment(header) &&
           ospf_packet_decode(bytes, packet) == OSPF_ACCEPTED;
}

void ospf_inject(struct cable *cable, ip4_t source, const void *packet, size_t length)
{
    static const uint8_t ethernet[] = {1, 0, 0x5e, 0, 0, 5, 2, 0, 0, 0, 0, 99, 8, 0};
    uint8_t bytes[ETHER_HEADER_LENGTH + MTU_DEFAULT],
        header[IP_HEADER_LENGTH] = {
            IP_PLAIN_FIRST_BYTE, [IP_TTL_AT] = 1, [IP_PROTOCOL_AT] = IP_PROTOCOL_OSPF};
    store_be16(header + IP_LENGTH_AT, (uint16_t)(sizeof header + length));
    store_be32(header + IP_SOURCE_AT, source);
    store_be32(header + IP_DESTINATION_AT, ALL_SPF_ROUTERS);
    ip_seal(header);

    struct writer frame = writer_of(bytes, sizeof bytes);
    write_bytes(&frame, ethernet, sizeof ethernet);
    write_bytes(&frame, header, sizeof header);
    write_bytes(&frame, packet, length);
    cable_inject(cable, bytes, frame.length);
    simulation_settle(cable->simulation);
}

void ospf_write_lsa(struct writer *update, struct lsa_header header, const void *body,
                    size_t length)
{
    lsa_seal(&header, reader_of(body, length));
    lsa_header_write(update, &header);
    write_bytes(update, body, length);
}
