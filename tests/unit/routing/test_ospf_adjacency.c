/* Hellos, the election and database exchange, and the causes that are named when they fail. */
#include "tests/unit/support/rigs/ospf_rig.h"
#include "tests/unit/support/test.h"

static const char *eth0_field(struct node *node, const char *key)
{
    const json_t *rows = json_object_get(command_json(node, "ospf show interfaces"), "interfaces");
    return json_get_text(json_array_get(rows, 1), key, "none");
}

static struct cable *lan_of(struct simulation *sim, unsigned routers)
{
    struct cable *lan = simulation_cable(sim);
    for (unsigned i = 0; i < routers; i++)
        ospf_plug(lan, ospf_router(sim, 0), "-lan");
    return lan;
}

#define R(number) (sim->nodes.items[(number)-1])

TEST(a_lan_waits_40_seconds_and_electing_at_once_gives_the_same_routers)
{
    for (int at_once = 0; at_once <= 1; at_once++) {
        struct simulation *sim = simulation_new();
        lan_of(sim, 5);
        command_run(R(2), "ospf interface eth0 -priority 9");
        command_run(R(5), "ospf interface eth0 -priority 0");
        simulation_advance(sim, at_once ? 200 * MILLISECOND : 39 * SECOND);
        CHECK_TEXT(eth0_field(R(1), "state"), "Waiting");
        for (unsigned number = 1; at_once && number <= 5; number++) {
            command_run(R(number), "ospf elect");
            simulation_settle(sim);
        }
        REQUIRE(ospf_settles(sim, at_once ? SECOND : 2 * SECOND));
        VECTOR_FOREACH (node, &sim->nodes) {
            CHECK_TEXT(eth0_field(*node, "dr"), "2.2.2.2");
            CHECK_TEXT(eth0_field(*node, "bdr"), "4.4.4.4");
        }
        CHECK_CONTAINS(command_run(R(1), "ospf show neighbors"), "2-Way");
        CHECK_TEXT(ROUTE_TO(R(1), "3.3.3.3/32"), "10 via 10.0.1.3");
        simulation_free(sim);
    }
}

TEST(a_newcomer_neither_waits_nor_deposes_and_the_backup_succeeds_the_dr)
{
    struct simulation *sim = simulation_new();
    struct cable *lan = lan_of(sim, 3);
    REQUIRE(ospf_settles(sim, 42 * SECOND));
    ospf_plug(lan, ospf_router(sim, 0), "-priority 200");
    REQUIRE(ospf_settles(sim, SECOND));
    CHECK_TEXT(eth0_field(R(4), "dr"), "3.3.3.3");
    CHECK_TEXT(ROUTE_TO(R(4), "1.1.1.1/32"), "10 via 10.0.1.1");

    simulation_remove(sim, R(3));
    simulation_advance(sim, 41 * SECOND);
    CHECK_TEXT(eth0_field(R(1), "dr"), "2.2.2.2");
    CHECK_TEXT(eth0_field(R(1), "bdr"), "4.4.4.4");
    CHECK_TEXT(ROUTE_TO(R(1), "3.3.3.3/32"), "none");
    CHECK_TEXT(ROUTE_TO(R(1), "4.4.4.4/32"), "10 via 10.0.1.4");
    simulation_free(sim);
}

struct loss {
    unsigned seen, victim;
};

static bool loses_one_description(void *context, const struct sent_frame *frame)
{
    struct loss *loss = context;
    struct ospf_packet packet;
    return ospf_frame_decode(frame, &packet) && packet.type == OSPF_DESCRIPTION &&
           loss->seen++ == loss->victim;
}

/* The last one is the slave's, which is Loading or Full when the master repeats its own. */
TEST(any_one_description_may_be_lost)
{
    struct loss loss = {1, 0};
    for (; loss.victim < loss.seen; loss.victim++) {
        struct simulation *sim = simulation_new();
        struct node *a = ospf_router(sim, 0), *b = ospf_router(sim, 0);
        for (unsigned i = 0; i < 150; i++)
            command_run(b, "route add -net 20.0.%u.0/24 -blackhole", i);
        command_run(b, "ospf redistribute static");
        simulation_advance(sim, SECOND);
        struct cable *cable = ospf_join(sim, a, b, "-p2p");
        cable->loses = loses_one_description;
        cable->context = &loss;
        loss.seen = 0;
        CHECK(ospf_settles(sim, 3 * SECOND));
        CHECK_TEXT(ROUTE_TO(a, "20.0.149.0/24"), "20 via 10.0.1.2");
        CHECK_INT(ospf_of(a)->counters.exchanges_restarted, 0);
        CHECK_INT(ospf_of(b)->counters.exchanges_restarted, 0);
        simulation_free(sim);
    }
    CHECK(loss.victim > 8);
}

TEST(both_ends_name_what_keeps_them_apart_until_it_is_put_right)
{
    static const struct {
        const char *mistake, *remedy, *cause, *words;
    } cases[] = {
        {"ospf interface eth0 -area 2", "ospf interface eth0 -area 1", "area_mismatch",
         "10.0.1.2 has area 0.0.0.2, and we have 0.0.0.1"},
        {"ospf interface eth0 -hello 5s", "no ospf interface eth0 hello-interval", "timer_mismatch",
         "hello 5s and dead 20s"},
        {"ospf interface eth0 dead-interval 50", "ospf interface eth0 -dead 0", "timer_mismatch",
         "dead 50s"},
        {"ifconfig mod eth0 -addr 10.0.1.2/25", "ifconfig mod eth0 -addr 10.0.1.2/24",
         "mask_mismatch", "255.255.255.128"},
        {"ifconfig mod eth0 -mtu 1400", "ifconfig mod eth0 -mtu 1500", "mtu_mismatch",
         "has 1400, and we have 1500"},
        {"ifconfig mod eth0 -mtu 9000", "ifconfig mod eth0 -mtu 1500", "mtu_mismatch", "has 9000"},
        {"ospf area 1 stub", "no ospf area 1 stub", "stub_mismatch", "a stub area"},
        {"ospf area 1 nssa", "no ospf area 1 nssa", "stub_mismatch", "an NSSA"},
        {"ospf interface eth0 -p2p", "ospf interface eth0 -lan", "network_type_mismatch",
         "has a point-to-point link"},
        {"ospf router-id 1.1.1.1", "no ospf router-id", "duplicate_router_id", "1.1.1.1"},
    };
    for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
        struct simulation *sim = simulation_new();
        struct node *a = ospf_router(sim, 1), *b = ospf_router(sim, 1);
        ospf_join(sim, a, b, "-area 1");
        command_run(b, "%s", cases[i].mistake);
        CHECK(ospf_settles(sim, 52 * SECOND));
        simulation_advance(sim, 100 * SECOND);
        CHECK(ospf_first_state(a) < NEIGHBOUR_FULL && ospf_first_state(b) < NEIGHBOUR_FULL);
        CHECK_TEXT(eth0_field(a, "cause"), cases[i].cause);
        CHECK_TEXT(eth0_field(b, "cause"), cases[i].cause);
        CHECK_CONTAINS(command_run(a, "ospf show interfaces"), cases[i].words);

        command_run(b, "%s", cases[i].remedy);
        simulation_advance(sim, 6 * SECOND);
        CHECK_TEXT(ROUTE_TO(a, "2.2.2.2/32"), "10 via 10.0.1.2");
        CHECK_TEXT(eth0_field(a, "cause"), "none");
        CHECK_TEXT(eth0_field(b, "cause"), "none");
        simulation_free(sim);
    }
}

TEST(a_duplicate_router_id_is_noticed_from_afar_and_a_restart_is_not_taken_for_one)
{
    struct simulation *sim = simulation_new();
    for (unsigned i = 0; i < 3; i++)
        ospf_router(sim, 0);
    ospf_join(sim, R(1), R(2), "-p2p");
    ospf_join(sim, R(2), R(3), "-p2p");
    for (unsigned i = 0; i < 8; i++) {
        REQUIRE(ospf_settles(sim, 3 * SECOND));
        CHECK(!json_get_flag(command_json(R(1), "ospf show"), "duplicate_router_id"));
        command_run(R(1), "ospf clear process");
    }
    command_run(R(3), "ospf router-id 1.1.1.1");
    simulation_advance(sim, 5 * SECOND);
    uint64_t originated = ospf_of(R(1))->counters.lsas_originated;
    simulation_advance(sim, 60 * SECOND);
    CHECK_TEXT(eth0_field(R(1), "cause"), "duplicate_router_id");
    CHECK(ospf_of(R(1))->counters.lsas_originated - originated <= 60 / 5);
    simulation_free(sim);
}

TEST(a_lan_holds_256_neighbours)
{
    struct simulation *sim = simulation_new();
    struct node *router = ospf_router(sim, 0);
    struct cable *lan = simulation_probe(sim, router, "10.0.0.1/16");
    command_run(router, "ospf interface eth0");
    simulation_settle(sim);
    for (ip4_t address = IP4(10, 0, 1, 0); address < IP4(10, 0, 1, 0) + 300; address++) {
        uint8_t bytes[64];
        struct writer hello = writer_of(bytes, sizeof bytes);
        ospf_packet_begin(&hello,
                          &(struct ospf_packet){OSPF_HELLO, address,
                                                .hello = {netmask(16), 10, OPTION_E, 1, 40}});
        ospf_packet_end(&hello);
        ospf_inject(lan, address, bytes, hello.length);
    }
    CHECK_INT(ospf_of(router)->counters.refused[OSPF_REFUSED_TOO_MANY_NEIGHBORS], 300 - 256);
    CHECK_TEXT(eth0_field(router, "cause"), "too_many_neighbors");
    simulation_free(sim);
}

TEST(each_subnet_of_an_interface_takes_part_by_itself_and_the_id_is_the_highest_loopback)
{
    struct simulation *sim = simulation_new();
    struct node *a = ospf_router(sim, 0), *b = ospf_router(sim, 0);
    command_run(b, "ifconfig addr add lo 7.0.0.1/24");
    ospf_join(sim, a, b, "-p2p");
    command_run(b, "ifconfig addr add eth0 10.9.0.1/24");
    command_run(b, "ifconfig addr add eth0 10.0.1.77/24");
    REQUIRE(ospf_settles(sim, 2 * SECOND));
    CHECK_INT(ospf_of(b)->router_id, IP4(7, 0, 0, 1));
    CHECK_TEXT(ROUTE_TO(a, "7.0.0.1/32"), "10 via 10.0.1.2");
    CHECK_TEXT(ROUTE_TO(a, "10.9.0.0/24"), "20 via 10.0.1.2");

    command_run(b, "ifconfig del eth0");
    REQUIRE(ospf_settles(sim, 2 * SECOND));
    CHECK_TEXT(ROUTE_TO(a, "7.0.0.1/32"), "none");
    simulation_free(sim);
}
