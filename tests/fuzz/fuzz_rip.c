/*
 * RIPv2 packets, through the printer and into a router. The input is a series of packets, each
 * after two bytes: who sends it and how much time then passes, and its length.
 */
#include "tests/fuzz/fuzz.h"
#include "tests/unit/support/rigs/rip_probe.h"

enum { PACKETS_MAX = 16 };

static void check_route(void *context, const struct route *route)
{
    (void)context;
    if (route->source != ROUTE_RIP)
        return;
    if (route->metric < 2 || route->metric >= DV_INFINITY || !prefix_is_routable(route->prefix))
        abort();
    for (unsigned i = 0; i < route->nexthop_count; i++)
        if (!prefix4_contains((struct prefix4){IP4(10, 0, 0, 0), 24},
                              address_to_ip4(route->nexthops[i].gateway)))
            abort();
}

static void hear(struct node *node, struct cable *cable, uint8_t choice, struct reader packet)
{
    struct text line = {0};
    ripv2_print(NULL, &(struct printout){.line = &line}, packet);
    text_free(&line);

    rip_probe_send(cable, IP4(10, 0, 0, 2 + choice % 4), choice & 4 ? 4000 : RIP_PORT, packet.next,
                   packet.left);
    simulation_advance(cable->simulation, (choice >> 5) * 30 * SECOND);
    rib_walk(node_module(node, &rib_module), FAMILY_IP4, check_route, NULL);
}

int LLVMFuzzerTestOneInput(const uint8_t *bytes, size_t length)
{
    struct simulation *sim = simulation_new();
    struct node *node = rip_router(sim, "r");
    struct cable *cable = simulation_probe(sim, node, "10.0.0.1/24");
    simulation_settle(sim);

    struct reader input = reader_of(bytes, length);
    for (unsigned i = 0; i < PACKETS_MAX && input.left; i++) {
        uint8_t choice = read_u8(&input);
        size_t size = read_u8(&input);
        hear(node, cable, choice, read_part(&input, MIN(size, input.left)));
    }
    simulation_free(sim);
    return 0;
}

void fuzz_seeds(void (*add)(const void *bytes, size_t length))
{
    const struct dv_entry routes[] = {
        {{IP4(20, 0, 0, 0), 8}, 1, IP4(10, 0, 0, 9), 7}, {{0}, 14}, {{IP4(10, 0, 0, 0), 24}, 16}};
    uint8_t bytes[RIP_LENGTH_MAX];
    struct writer seed = writer_of(bytes, sizeof bytes);
    for (uint8_t choice = 0; choice < 2; choice++) {
        write_u8(&seed, (uint8_t)(choice * 0x81));
        write_u8(&seed, RIP_HEADER_LENGTH + ARRAY_SIZE(routes) * RIP_ENTRY_LENGTH);
        ripv2_write_response(&seed, routes, ARRAY_SIZE(routes));
        add(bytes, seed.length);
    }
    write_u8(&seed, 0xe4);
    write_u8(&seed, RIP_HEADER_LENGTH + RIP_ENTRY_LENGTH);
    ripv2_write_table_request(&seed);
    add(bytes, seed.length);
}
