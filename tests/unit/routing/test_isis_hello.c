/* Adjacencies, and the election on a LAN. */
#include "grouter/modules.h"
#include "protocols/isis/isis.h"
#include "tests/unit/support/command.h"
#include "tests/unit/support/rigs/isis_peer.h"
#include "tests/unit/support/test.h"

static const char *neighbour_state(struct node *node)
{
    const json_t *rows = json_object_get(command_json(node, "isis show neighbors"), "neighbors");
    return json_get_text(json_array_get(rows, 0), "state", "none");
}

static int64_t refused(struct node *node, const char *reason)
{
    return json_get_integer(json_object_get(command_json(node, "isis show counters"), "refused"),
                            reason);
}

static struct pdu last_hello(const struct peer *peer)
{
    struct pdu last = {0};
    size_t position = 0;
    for (struct pdu pdu;
         peer_next(peer, peer->is_lan ? PDU_LAN_HELLO : PDU_P2P_HELLO, &position, &pdu);)
        last = pdu;
    return last;
}

static void note_event(void *log, const struct event *event)
{
    text_printf(log, "%s %s %s>%s;", event->key, event->what, event->old_value, event->new_value);
}

TEST(the_handshake_answers_at_once_and_a_silent_neighbour_goes_down_and_then_away)
{
    struct simulation *sim = simulation_new();
    struct peer peer = peer_new(sim, isis_router(sim, 1), 2, CIRCUIT_P2P);
    struct text log = {0};
    struct subscription subscription = {0};
    chain_subscribe(&peer.router->events[TOPIC_ADJACENCY], &subscription, NULL, note_event, &log);

    peer_hello(&peer, ADJACENCY_UP, 3);
    CHECK_TEXT(neighbour_state(peer.router), "Down");
    peer_hello(&peer, ADJACENCY_DOWN, 3);
    CHECK_TEXT(neighbour_state(peer.router), "Init");
    CHECK_INT(last_hello(&peer).hello.handshake.state, ADJACENCY_INIT);
    CHECK_INT(last_hello(&peer).hello.handshake.neighbour, peer.system);
    peer_hello(&peer, ADJACENCY_UP, 3);
    CHECK_INT(last_hello(&peer).hello.handshake.state, ADJACENCY_UP);

    simulation_advance(sim, 3 * SECOND - 1);
    CHECK_TEXT(neighbour_state(peer.router), "Up");
    simulation_advance(sim, 5 * SECOND);
    CHECK_TEXT(neighbour_state(peer.router), "Down");
    simulation_advance(sim, 1);
    CHECK_TEXT(neighbour_state(peer.router), "none");
    CHECK_TEXT(text_string(&log), "eth0 isis 1220.0000.0002 Down>Init;"
                                  "eth0 isis 1220.0000.0002 Init>Up;"
                                  "eth0 isis 1220.0000.0002 Up>Down;");
    chain_unsubscribe(&subscription);
    text_free(&log);
    simulation_free(sim);
}

TEST(a_repeated_hello_waits_to_be_read_but_counts_from_its_arrival)
{
    struct simulation *sim = simulation_new();
    struct peer peer = peer_new(sim, isis_router(sim, 1), 2, CIRCUIT_P2P);
    const struct isis_counters *counters = &isis_of(peer.router)->counters;
    peer_come_up(&peer);
    peer_hello(&peer, ADJACENCY_UP, 3);
    uint64_t read = counters->hellos_received;

    peer_hello(&peer, ADJACENCY_UP, 3);
    CHECK_INT(counters->hellos_received, read);
    simulation_advance(sim, 3 * SECOND - 1);
    CHECK_INT(counters->hellos_received, read + 1);
    CHECK_TEXT(neighbour_state(peer.router), "Up");
    simulation_advance(sim, 1);
    CHECK_TEXT(neighbour_state(peer.router), "Down");

    peer_come_up(&peer);
    for (int i = 0; i < 3; i++)
        peer_hello(&peer, ADJACENCY_UP, 3);
    peer_hello(&peer, ADJACENCY_DOWN, 3);
    CHECK_TEXT(neighbour_state(peer.router), "Init");
    simulation_free(sim);
}

TEST(hellos_are_padded_until_the_adjacency_is_up_and_never_beyond_1500)
{
    static const struct {
        uint32_t mtu, length;
    } cases[] = {{9000, 1500}, {1501, 1500}, {1500, 1500}, {576, 576}, {303, 303}, {68, 68}};
    for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
        struct simulation *sim = simulation_new();
        struct peer peer = peer_new(sim, isis_router(sim, 1), 2, CIRCUIT_P2P);
        struct iface *iface = cable_iface(peer.cable, 0);
        struct iface_config config = iface->config;
        config.mtu = cases[i].mtu;
        REQUIRE(gnet_configure(iface, &config, NULL));
        cable_forget(peer.cable);
        simulation_advance(sim, SECOND);
        REQUIRE(peer.cable->frames.count > 0);
        CHECK_INT(load_be16(peer.cable->frames.items[0].bytes + ETHER_TYPE_AT), cases[i].length);
        CHECK_INT(last_hello(&peer).whole.left, cases[i].length - LLC_HEADER_LENGTH);

        peer_hello(&peer, ADJACENCY_INIT, 10);
        CHECK_INT(last_hello(&peer).whole.left, 52);
        simulation_free(sim);
    }
}

TEST(wrong_hellos_are_refused_and_counted)
{
    struct simulation *sim = simulation_new();
    struct node *router = isis_router(sim, 1);
    struct peer good = peer_new(sim, router, 2, CIRCUIT_P2P), peer = good;

    peer.address = IP4(192, 168, 9, 2);
    peer_hello(&peer, ADJACENCY_INIT, 10);
    CHECK_INT(refused(router, "other_subnet"), 1);
    peer = good;
    peer.is_lan = true;
    peer_hello(&peer, ADJACENCY_INIT, 10);
    CHECK_INT(refused(router, "circuit_type"), 1);
    peer = good;
    peer.system = router_id(1);
    peer_hello(&peer, ADJACENCY_INIT, 10);
    CHECK_INT(refused(router, "own_system_id"), 1);
    peer_lsp(&good, (struct lsp_entry){good.system, 1, 100}, NULL, 0);
    CHECK_INT(refused(router, "no_adjacency"), 1);
    peer_send(&good, "\x83\x14\x01", 3);
    CHECK_INT(refused(router, "malformed"), 1);

    command_run(router, "isis interface eth0 -passive");
    peer_hello(&good, ADJACENCY_INIT, 10);
    command_run(router, "isis interface eth0 disable");
    peer_hello(&good, ADJACENCY_INIT, 10);
    CHECK_INT(refused(router, "interface_disabled"), 2);
    CHECK_TEXT(neighbour_state(router), "none");
    simulation_free(sim);
}

TEST(a_neighbour_that_moves_to_another_subnet_is_dropped_at_once)
{
    struct simulation *sim = simulation_new();
    struct peer peer = peer_new(sim, isis_router(sim, 1), 2, CIRCUIT_P2P);
    peer_come_up(&peer);
    peer.address = IP4(192, 168, 9, 2);
    peer_hello(&peer, ADJACENCY_UP, 10);
    CHECK_TEXT(neighbour_state(peer.router), "Down");
    simulation_free(sim);
}

TEST(a_dis_that_is_outranked_purges_its_pseudonode)
{
    struct simulation *sim = simulation_new();
    struct peer peer = peer_new(sim, isis_router(sim, 1), 2, CIRCUIT_LAN);
    isis_id_t pseudonode = id_with_pseudonode(router_id(1), 1);
    peer_hello(&peer, ADJACENCY_DOWN, 10);
    CHECK_TEXT(neighbour_state(peer.router), "Init");
    peer_hello(&peer, ADJACENCY_UP, 10);
    CHECK_INT(peer_count(&peer, PDU_CSNP), 1);
    simulation_advance(sim, 50 * MILLISECOND);
    CHECK(peer_heard_lsp(&peer, pseudonode).lsp.lifetime > 0);

    peer.priority = PRIORITY_DEFAULT + 1;
    peer_hello(&peer, ADJACENCY_UP, 10);
    CHECK_INT(peer_heard_lsp(&peer, pseudonode).lsp.lifetime, 0);
    cable_forget(peer.cable);
    simulation_advance(sim, 5 * SECOND);
    CHECK_INT(last_hello(&peer).hello.lan_id, id_with_pseudonode(peer.system, 7));
    CHECK_INT(peer_count(&peer, PDU_CSNP), 0);
    simulation_free(sim);
}

TEST(a_lan_holds_as_many_neighbours_as_a_hello_can_list)
{
    struct simulation *sim = simulation_new();
    struct peer peer = peer_new(sim, isis_router(sim, 1), 2, CIRCUIT_LAN);
    for (unsigned number = 2; number < 252; number++) {
        peer.system = router_id(number);
        peer.mac.bytes[5] = (uint8_t)number;
        peer_hello(&peer, ADJACENCY_UP, 10);
    }
    simulation_advance(sim, SECOND);
    CHECK_INT(refused(peer.router, "too_many_neighbors"), 250 - 238);
    struct item_reader items = {.tlvs = last_hello(&peer).tlvs};
    unsigned listed = 0;
    for (struct reader item; item_read(&items, TLV_LAN_NEIGHBOURS, sizeof(struct mac), &item);)
        listed++;
    CHECK_INT(listed, 238);
    simulation_free(sim);
}

TEST(disabling_withdraws_routes_at_both_ends_and_enabling_enables_no_interface)
{
    struct simulation *sim = simulation_new();
    struct node *a = isis_router(sim, 1), *b = isis_router(sim, 2);
    isis_join(sim, a, b, 10);
    simulation_advance(sim, 100 * MILLISECOND);
    CHECK_INT(metric_to(a, 2), 10);

    command_run(a, "isis disable");
    simulation_settle(sim);
    CHECK_INT(metric_to(a, 2), -1);
    CHECK_INT(metric_to(b, 1), -1);
    CHECK_CONTAINS(command_error(a, "isis interface all"), "run 'isis enable' first");
    command_run(a, "isis enable");
    simulation_advance(sim, 20 * SECOND);
    CHECK_TEXT(neighbour_state(a), "none");

    command_run(a, "isis interface all"); /* point-to-point, as it was before */
    simulation_advance(sim, 100 * MILLISECOND);
    CHECK_INT(metric_to(b, 1), 10);
    simulation_free(sim);
}

TEST(the_system_id_follows_the_loopback_until_a_neighbour_knows_it)
{
    struct simulation *sim = simulation_new();
    struct node *node = simulation_node(sim, "r", MODULE_LIST(&rib_module, &isis_module));
    command_run(node, "isis enable");
    struct peer peer = peer_new(sim, node, 2, CIRCUIT_P2P);
    CHECK_TEXT(ID_TEXT(last_hello(&peer).source, SYSTEM_ID), "1921.6800.2001");
    struct iface *loopback = simulation_loopback(node, "122.1.1.2");
    peer_come_up(&peer);
    gnet_delete(loopback);
    simulation_loopback(node, "122.9.9.9");
    CHECK_TEXT(json_get_text(command_json(node, "isis show"), "system_id", ""), "1220.0100.1002");

    command_run(node, "isis enable -system-id 0000.0000.00Ab");
    simulation_settle(sim);
    CHECK_TEXT(ID_TEXT(last_hello(&peer).source, SYSTEM_ID), "0000.0000.00ab");
    simulation_free(sim);
}

TEST(the_configuration_is_written_as_it_was_given_and_mistakes_change_nothing)
{
    static const char *const lines[] = {
        "isis timers -hello 20s -hold 45s -spf-initial 5ms",
        "isis limits -lsps 100",
        "isis enable -system-id 0000.0000.0007 -area 39.0102.03",
        "isis overload on",
        "isis default-route on",
        "isis interface lo -passive",
        "isis interface eth0 -lan -priority 100",
    };
    struct simulation *sim = simulation_new();
    struct node *node = isis_router(sim, 1);
    simulation_probe(sim, node, "10.0.0.1/24");
    struct text given = {0}, written = {0};
    for (size_t i = 0; i < ARRAY_SIZE(lines); i++) {
        command_run(node, "%s", lines[i]);
        text_printf(&given, "%s\n", lines[i]);
    }
    CHECK_CONTAINS(command_error(node, "isis timers -hello 30s"), "less than two hellos");
    CHECK_CONTAINS(command_error(node, "isis timers -lifetime 60s"), "-refresh");
    CHECK_CONTAINS(command_error(node, "isis timers -spf-learn 1s"), "-spf-holddown");
    CHECK_CONTAINS(command_error(node, "isis enable -system-id 1.2.3"), "twelve hexadecimal");
    CHECK_CONTAINS(command_error(node, "isis enable -system-id 0000.0000.0008 -area 4"), "49.0001");
    module_config(node, &isis_module, &written);
    CHECK_TEXT(text_string(&written), text_string(&given));
    text_free(&given);
    text_free(&written);
    simulation_free(sim);
}

TEST(an_interface_with_only_ipv6_is_shown_as_up)
{
    struct simulation *sim = simulation_new();
    struct node *router = simulation_node(sim, "r", grouter_modules());
    simulation_probe(sim, router, "2001:db8::1/64");
    simulation_advance(sim, 3 * SECOND);
    command_run(router, "isis enable");
    command_run(router, "isis interface eth0 -p2p");
    const json_t *rows =
        json_object_get(command_json(router, "isis show interfaces"), "interfaces");
    CHECK_TEXT(json_get_text(json_array_get(rows, 0), "state", ""), "up");
    simulation_free(sim);
}
