/* What a router says of itself: fragments, hello intervals, its system ID; and martians. */
#include "tests/unit/support/command.h"
#include "tests/unit/support/rigs/isis_peer.h"
#include "tests/unit/support/test.h"

enum { SPOKES = 40 };

/* The fragment of r1's LSP that names a router, or -1. */
static int fragment_naming(const struct node *node, unsigned number)
{
    VECTOR_FOREACH (item, &isis_of(node)->lsdb.sorted) {
        struct item_reader items = {.tlvs = lsp_tlvs(item->lsp)};
        for (struct reach reach; id_node(item->id) == router_id(1) && reach_read(&items, &reach);)
            if (!reach.is_prefix && reach.neighbour == router_id(number))
                return (int)(item->id & FRAGMENT_MAX);
    }
    return -1;
}

TEST(entries_keep_their_fragment_when_another_link_goes_and_comes)
{
    struct simulation *sim = simulation_new();
    struct node *hub = isis_router(sim, 1);
    command_run(hub, "isis limits -lsp-size 128");
    for (unsigned number = 2; number <= SPOKES; number++)
        isis_join(sim, hub, isis_router(sim, number), 10);
    simulation_advance(sim, 3 * SECOND);
    int before[SPOKES + 1];
    for (unsigned number = 3; number <= SPOKES; number++)
        before[number] = fragment_naming(hub, number);
    CHECK(before[SPOKES] > 1);

    for (unsigned round = 0; round < 2; round++) {
        sim->cables.items[0]->cut = round == 0;
        simulation_advance(sim, 2 * SECOND);
        for (unsigned number = 3; number <= SPOKES; number++)
            CHECK_INT(fragment_naming(hub, number), before[number]);
        CHECK_INT(metric_to(sim->nodes.items[SPOKES - 1], 2), round ? 20 : -1);
    }
    simulation_free(sim);
}

TEST(martian_prefixes_are_ignored_and_counted)
{
    static const struct prefix4 prefixes[] = {{IP4(127, 0, 0, 0), 8},
                                              {IP4(224, 0, 0, 0), 4},
                                              {IP4(240, 1, 0, 0), 16},
                                              {IP4(0, 1, 0, 0), 16},
                                              {IP4_BROADCAST, 32},
                                              {IP4(20, 0, 0, 0), 8},
                                              {0, 0}};
    struct simulation *sim = simulation_new();
    struct peer peer = peer_new(sim, isis_router(sim, 1), 2, CIRCUIT_P2P);
    peer_come_up(&peer);
    uint8_t bytes[256];
    struct writer tlvs = writer_of(bytes, sizeof bytes);
    struct item_writer items = {.writer = &tlvs};
    reach_write(&items, &(struct reach){.neighbour = router_id(1), .metric = 10});
    for (size_t i = 0; i < ARRAY_SIZE(prefixes); i++)
        reach_write(&items,
                    &(struct reach){.is_prefix = true, .prefix = prefix_from_ip4(prefixes[i])});
    peer_lsp(&peer, (struct lsp_entry){.id = peer.system, .sequence = 1, .lifetime = 1000}, bytes,
             tlvs.length);
    simulation_advance(sim, SECOND);

    CHECK_CONTAINS(command_run(peer.router, "route summary"), ", 2 isis");
    CHECK_INT(json_get_integer(command_json(peer.router, "isis show counters"), "martians_ignored"),
              5);
    simulation_free(sim);
}

static const json_t *duplicate_at(struct node *node)
{
    return json_object_get(command_json(node, "isis show"), "duplicate_system_id");
}

static void keep_line(void *lines, const char *line)
{
    text_printf(lines, "%s\n", line);
}

TEST(a_duplicate_system_id_is_named_while_it_lasts_and_a_restart_is_none)
{
    struct simulation *sim = simulation_new();
    for (unsigned number = 1; number <= 4; number++)
        isis_router(sim, number);
    struct node **nodes = sim->nodes.items;
    for (unsigned i = 0; i < 3; i++)
        isis_join(sim, nodes[i], nodes[i + 1], 10);
    struct text log = {0};
    nodes[0]->log = nodes[3]->log = (struct log){.write = keep_line, .context = &log};
    for (unsigned restart = 0; restart < 4; restart++) {
        command_run(nodes[0], "isis disable");
        command_run(nodes[0], "isis enable");
        command_run(nodes[0], "isis interface all");
        simulation_advance(sim, 2 * SECOND);
    }
    CHECK_TEXT(text_string(&log), "");

    command_run(nodes[3], "isis enable -system-id 1220.0000.0001");
    simulation_advance(sim, 10 * SECOND);
    CHECK_TEXT(json_get_text(duplicate_at(nodes[0]), "hostname", ""), "r4");
    CHECK_TEXT(json_get_text(duplicate_at(nodes[3]), "hostname", ""), "r1");
    CHECK_CONTAINS(text_string(&log), "duplicate system ID: r4 has 1220.0000.0001 too");
    CHECK(json_is_null(duplicate_at(nodes[1])));

    command_run(nodes[3], "isis enable -system-id 1220.0000.0004");
    simulation_advance(sim, 5 * SECOND);
    CHECK(json_is_null(duplicate_at(nodes[0])));
    simulation_free(sim);
    text_free(&log);
}

TEST(an_interface_may_have_its_own_hello_interval)
{
    struct simulation *sim = simulation_new();
    struct node *router = isis_router(sim, 1);
    struct peer usual = peer_new(sim, router, 2, CIRCUIT_P2P);
    struct peer slow = peer_new(sim, router, 3, CIRCUIT_P2P);
    CHECK_CONTAINS(command_error(router, "isis interface eth1 -hello 5s -hold 6s"), "two hellos");
    command_run(router, "isis interface eth1 -hello 5s");
    simulation_settle(sim);
    cable_forget(slow.cable);
    simulation_advance(sim, 50 * SECOND);
    CHECK_NEAR(peer_count(&usual, PDU_P2P_HELLO), 55, 5);
    CHECK_NEAR(peer_count(&slow, PDU_P2P_HELLO), 11, 1);
    struct pdu hello;
    REQUIRE(peer_next(&slow, PDU_P2P_HELLO, &(size_t){0}, &hello));
    CHECK_INT(hello.hello.hold_seconds, 15);

    command_run(router, "isis interface eth1 -hello 0s");
    cable_forget(slow.cable);
    simulation_advance(sim, 50 * SECOND);
    CHECK_NEAR(peer_count(&slow, PDU_P2P_HELLO), 55, 5);
    simulation_free(sim);
}

TEST(neighbours_in_detail_have_a_loopback_an_interface_and_costs)
{
    struct simulation *sim = simulation_new();
    struct node *r1 = isis_router(sim, 1);
    struct iface *far = cable_iface(isis_join(sim, r1, isis_router(sim, 2), 10), 1);
    struct iface_config config = far->config;
    config.metric = 25;
    REQUIRE(gnet_configure(far, &config, NULL));
    simulation_advance(sim, 2 * SECOND);
    const char *shown = command_run(r1, "isis show neighbors detail");
    CHECK_CONTAINS(shown, "1220.0000.0002 (r2) on eth0, p2p: Up");
    CHECK_CONTAINS(shown, "loopback       122.0.0.2\n  its interface  10.0.0.6, ");
    CHECK_CONTAINS(shown, "circuit 2\n  cost           10, and back 25\n");
    simulation_free(sim);
}
