/* Flooding, ageing, and input that must change nothing. */
#include "tests/unit/support/rigs/ospf_rig.h"
#include "tests/unit/support/test.h"

#define R(number) (sim->nodes.items[(number)-1])
#define FROM_R2 IP4(10, 0, 1, 2)

static struct simulation *row_of(unsigned routers)
{
    struct simulation *sim = simulation_new();
    for (unsigned number = 1; number <= routers; number++) {
        ospf_router(sim, 0);
        if (number > 1)
            ospf_join(sim, R(number - 1), R(number), "-p2p");
    }
    REQUIRE(ospf_settles(sim, SECOND));
    return sim;
}

static const struct lsa *find(const struct node *node, enum lsa_type type, ip4_t id, ip4_t router)
{
    return lsa_find(&ospf_of(node)->database, 0,
                    &(struct lsa_header){.type = (uint8_t)type, .id = id, .router = router});
}

static void inject_lsa(struct simulation *sim, struct lsa_header header, const void *body,
                       size_t length)
{
    uint8_t bytes[256];
    struct writer update = writer_of(bytes, sizeof bytes);
    ospf_packet_begin(&update, &(struct ospf_packet){OSPF_UPDATE, ospf_id(2)});
    ospf_write_lsa(&update, header, body, length);
    ospf_packet_end(&update);
    ospf_inject(sim->cables.items[0], FROM_R2, bytes, update.length);
}

static bool loses_all(void *context, const struct sent_frame *frame)
{
    (void)context;
    (void)frame;
    return true;
}

TEST(a_former_dr_flushes_its_old_network_lsa_after_a_restart)
{
    struct simulation *sim = simulation_new();
    struct cable *lan = simulation_cable(sim);
    for (unsigned number = 1; number <= 3; number++)
        ospf_plug(lan, ospf_router(sim, 0), "-lan");
    REQUIRE(ospf_settles(sim, 42 * SECOND));
    simulation_advance(sim, 2000 * SECOND); /* a refresh, so that a new copy would be the older */

    lan->loses = loses_all; /* as in a crash, the others hear no farewell */
    command_run(R(3), "ospf clear process");
    simulation_settle(sim);
    lan->loses = NULL;
    CHECK(lsa_is_live(find(R(1), LSA_NETWORK, IP4(10, 0, 1, 3), ospf_id(3))));
    simulation_advance(sim, 10 * SECOND);
    VECTOR_FOREACH (node, &sim->nodes) {
        CHECK(!find(*node, LSA_NETWORK, IP4(10, 0, 1, 3), ospf_id(3)));
        CHECK_INT(ospf_of(*node)->database.digest, ospf_of(R(1))->database.digest);
    }
    CHECK_TEXT(ROUTE_TO(R(1), "3.3.3.3/32"), "10 via 10.0.1.3");
    simulation_free(sim);
}

TEST(a_flush_within_min_arrival_is_sent_again_until_it_is_acknowledged)
{
    struct simulation *sim = row_of(2);
    command_run(R(2), "ospf redistribute static");
    simulation_advance(sim, 10 * SECOND);
    command_run(R(1), "ospf timers lsa min-arrival 3000");
    command_run(R(2), "route add -net 20.0.0.0/8 -blackhole");
    simulation_advance(sim, 100 * MILLISECOND);
    command_run(R(2), "route del -net 20.0.0.0/8");
    simulation_advance(sim, 2 * SECOND);
    CHECK_TEXT(ROUTE_TO(R(1), "20.0.0.0/8"), "20 via 10.0.1.2");
    CHECK_INT(ospf_of(R(1))->counters.refused[OSPF_REFUSED_LSA_TOO_SOON], 2);
    simulation_advance(sim, 5 * SECOND);
    CHECK_TEXT(ROUTE_TO(R(1), "20.0.0.0/8"), "none");
    VECTOR_FOREACH (node, &sim->nodes)
        CHECK(!find(*node, LSA_EXTERNAL, IP4(20, 0, 0, 0), ospf_id(2)));
    simulation_free(sim);
}

TEST(externals_that_share_an_address_come_and_go_independently)
{
    static const char *const prefixes[] = {"20.0.0.0/8", "20.0.0.0/16", "20.0.0.0/24",
                                           "20.0.0.0/32", "20.0.0.255/32"};
    struct simulation *sim = row_of(2);
    command_run(R(2), "ospf redistribute static");
    struct random random = {1};
    bool present[ARRAY_SIZE(prefixes)] = {0};
    for (unsigned step = 0; step < 60; step++) {
        uint32_t k = random_below(&random, ARRAY_SIZE(prefixes));
        present[k] = !present[k];
        command_run(R(2), present[k] ? "route add -net %s -blackhole" : "route del -net %s",
                    prefixes[k]);
        simulation_advance(sim, step != 30 ? SECOND : 4000 * SECOND);
        for (size_t i = 0; i < ARRAY_SIZE(prefixes); i++)
            CHECK_TEXT(ROUTE_TO(R(1), prefixes[i]), present[i] ? "20 via 10.0.1.2" : "none");
    }
    simulation_free(sim);
}

TEST(lsas_are_refreshed_and_those_of_a_dead_router_leave_after_an_hour)
{
    struct simulation *sim = row_of(3);
    simulation_remove(sim, R(3));
    simulation_advance(sim, 3590 * SECOND);
    CHECK(lsa_is_live(find(R(1), LSA_ROUTER, ospf_id(3), ospf_id(3))));
    CHECK_INT(find(R(2), LSA_ROUTER, ospf_id(1), ospf_id(1))->header.sequence,
              INITIAL_SEQUENCE_NUMBER + 1);
    simulation_advance(sim, 20 * SECOND);
    CHECK(!find(R(1), LSA_ROUTER, ospf_id(3), ospf_id(3)));
    CHECK_TEXT(ROUTE_TO(R(1), "2.2.2.2/32"), "10 via 10.0.1.2");
    simulation_free(sim);
}

TEST(the_last_sequence_number_is_followed_by_the_first)
{
    struct simulation *sim = row_of(2);
    inject_lsa(
        sim,
        (struct lsa_header){1, OPTION_E, LSA_ROUTER, ospf_id(1), ospf_id(1), MAX_SEQUENCE_NUMBER},
        (uint8_t[4]){0}, 4);
    simulation_advance(sim, 20 * SECOND);
    CHECK(find(R(2), LSA_ROUTER, ospf_id(1), ospf_id(1))->header.sequence < 0);
    CHECK_TEXT(ROUTE_TO(R(2), "1.1.1.1/32"), "10 via 10.0.1.1");
    simulation_free(sim);
}

TEST(a_malformed_lsa_is_counted_and_changes_nothing)
{
    static const struct {
        enum ospf_refusal refusal;
        struct lsa_header header;
        size_t length;
        uint8_t body[16];
    } cases[] = {
        {OSPF_REFUSED_LSA_MALFORMED, {1, 0, LSA_ROUTER, 9, 9}, 4, {0, 0, 0, 1}},
        {OSPF_REFUSED_LSA_MALFORMED, {1, 0, LSA_ROUTER, 9, 8}, 4},
        {OSPF_REFUSED_LSA_MALFORMED, {1, 0, LSA_ROUTER, 9, 9}, 16, {[3] = 1, [12] = LINK_P2P, 5}},
        {OSPF_REFUSED_LSA_MALFORMED, {MAX_AGE + 1, 0, LSA_ROUTER, 9, 9}, 4},
        {OSPF_REFUSED_LSA_MALFORMED, {1, 0, LSA_ROUTER, 9, 9, INT32_MIN}, 4},
        {OSPF_REFUSED_LSA_MALFORMED, {1, 0, LSA_NETWORK, 9, 9}, 4},
        {OSPF_REFUSED_LSA_MALFORMED, {1, 0, LSA_SUMMARY, 9, 9}, 8, {255, 0, 255, 0}},
        {OSPF_REFUSED_LSA_MALFORMED, {1, 0, LSA_EXTERNAL, 9, 9}, 12},
        {OSPF_REFUSED_LSA_TYPE, {1, 0, 10, 9, 9}, 8},
        {OSPF_REFUSED_LSA_SCOPE, {1, 0, LSA_NSSA, 9, 9}, 16},
    };
    struct simulation *sim = row_of(2);
    struct ospf *ospf = ospf_of(R(1));
    uint64_t digest = ospf->database.digest;
    for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
        uint64_t before = ospf->counters.refused[cases[i].refusal];
        inject_lsa(sim, cases[i].header, cases[i].body, cases[i].length);
        CHECK_INT(ospf->counters.refused[cases[i].refusal], before + 1);
        CHECK_INT(ospf->database.digest, digest);
    }
    inject_lsa(sim, (struct lsa_header){1, 0, LSA_ROUTER, 9, 9}, (uint8_t[4]){0}, 4);
    CHECK(ospf->database.digest != digest);
    simulation_free(sim);
}

TEST(a_malformed_packet_is_counted_and_changes_nothing)
{
    static const struct {
        enum ospf_refusal refusal;
        size_t at;
        uint8_t value;
        bool after_checksum;
    } cases[] = {
        {OSPF_REFUSED_UNSUPPORTED, 0, 3},
        {OSPF_REFUSED_UNSUPPORTED, 1, 6},
        {OSPF_REFUSED_MALFORMED, 3, 200, true},
        {OSPF_REFUSED_MALFORMED, 3, 10, true},
        {OSPF_REFUSED_BAD_CHECKSUM, 30, 7, true},
        {OSPF_REFUSED_AUTHENTICATION, 15, 1},
        {OSPF_REFUSED_AREA, 11, 1},
        {OSPF_REFUSED_NO_ADJACENCY, 7, 9},
        {OSPF_REFUSED_MALFORMED, 47, 90},
        {OSPF_REFUSED_LSA_CHECKSUM, 48, 1},
    };
    struct simulation *sim = row_of(2);
    struct ospf *ospf = ospf_of(R(1));
    uint64_t changes = ospf->changes;
    for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
        uint8_t bytes[64];
        struct writer update = writer_of(bytes, sizeof bytes);
        ospf_packet_begin(&update, &(struct ospf_packet){OSPF_UPDATE, ospf_id(2)});
        ospf_write_lsa(&update, (struct lsa_header){1, 0, LSA_ROUTER, 9, 9}, (uint8_t[4]){0}, 4);
        ospf_packet_end(&update);
        bytes[cases[i].at] = cases[i].value;
        if (!cases[i].after_checksum)
            ospf_packet_end(&update);
        uint64_t before = ospf->counters.refused[cases[i].refusal];
        ospf_inject(sim->cables.items[0], FROM_R2, bytes, update.length);
        CHECK_INT(ospf->counters.refused[cases[i].refusal], before + 1);
        CHECK_INT(ospf->changes, changes);
    }
    simulation_free(sim);
}

TEST(a_full_database_keeps_the_area_working_and_catches_up_when_it_gets_room)
{
    struct simulation *sim = row_of(2);
    command_run(R(1), "ospf limits -lsas 100");
    for (unsigned i = 0; i < 600; i++)
        command_run(R(2), "route add -net 20.%u.%u.0/24 -blackhole", i / 256, i % 256);
    command_run(R(2), "ospf redistribute static");
    simulation_advance(sim, SECOND);
    ospf_join(sim, R(2), ospf_router(sim, 0), "-p2p");
    simulation_advance(sim, 3 * SECOND);
    CHECK_INT(ospf_of(R(1))->database.sorted.count, 91);
    CHECK(json_get_flag(command_json(R(1), "ospf show"), "database_full"));
    CHECK_TEXT(ROUTE_TO(R(1), "3.3.3.3/32"), "20 via 10.0.1.2");

    command_run(R(1), "ospf limits -lsas 4000");
    CHECK(ospf_settles(sim, 5 * SECOND));
    CHECK_INT(ospf_of(R(1))->database.digest, ospf_of(R(3))->database.digest);
    CHECK_INT(ospf_of(R(1))->database.live[LSA_EXTERNAL], 600);
    simulation_free(sim);
}

TEST(an_lsa_that_exceeds_the_mtu_is_fragmented)
{
    struct simulation *sim = row_of(2);
    for (unsigned i = 1; i <= 40; i++)
        command_run(R(2), "ifconfig addr add lo 20.0.0.%u/32", i);
    VECTOR_FOREACH (node, &sim->nodes) {
        command_run(*node, "ifconfig mod eth0 -mtu 68");
        command_run(*node, "ospf clear process");
    }
    CHECK(ospf_settles(sim, 2 * SECOND));
    CHECK_TEXT(ROUTE_TO(R(1), "20.0.0.40/32"), "10 via 10.0.1.2");
    simulation_free(sim);
}

static struct simulation *grid_of(unsigned width, const char *flags)
{
    struct simulation *sim = simulation_new();
    for (unsigned number = 1; number <= width * width; number++) {
        ospf_router(sim, 0);
        if ((number - 1) % width)
            ospf_join(sim, R(number - 1), R(number), flags);
        if (number > width)
            ospf_join(sim, R(number - width), R(number), flags);
    }
    return sim;
}

TEST(a_grid_starts_with_one_lsa_a_router_and_a_cut_waits_for_no_timer)
{
    struct simulation *sim = grid_of(8, "-p2p");
    REQUIRE(ospf_settles(sim, SECOND));
    VECTOR_FOREACH (node, &sim->nodes) {
        CHECK_INT(ospf_of(*node)->counters.lsas_originated, 1);
        CHECK_INT(ospf_of(*node)->counters.lsas_retransmitted, 0);
    }
    CHECK_TEXT(ROUTE_TO(R(1), "64.64.64.64/32"), "140 via 10.0.1.2 10.0.8.9");
    simulation_advance(sim, SECOND);
    sim->cables.items[3]->cut = true; /* between r4 and r5 */
    simulation_settle(sim);
    CHECK_CONTAINS(ROUTE_TO(R(1), "8.8.8.8/32"), "90 via");
    simulation_free(sim);
}

static bool loses_a_fifth(void *random, const struct sent_frame *frame)
{
    (void)frame;
    return random_below(random, 5) == 0;
}

TEST(links_and_lans_converge_with_a_fifth_of_all_frames_lost)
{
    for (uint64_t seed = 1; seed <= 6; seed++) {
        struct random random = {seed};
        struct simulation *sim = grid_of(3, seed % 2 ? "-p2p -dead 200s" : "-lan -dead 200s");
        struct cable *lan = simulation_cable(sim);
        for (unsigned number = 1; number <= 9; number += 2)
            ospf_plug(lan, R(number), "-cost 7 -dead 200s");
        VECTOR_FOREACH (cable, &sim->cables) {
            (*cable)->loses = loses_a_fifth;
            (*cable)->context = &random;
        }
        simulation_advance(sim, 200 * SECOND);
        CHECK(ospf_settles(sim, 100 * SECOND));
        VECTOR_FOREACH (node, &sim->nodes)
            CHECK_INT(ospf_of(*node)->database.digest, ospf_of(R(1))->database.digest);
        CHECK_TEXT(ROUTE_TO(R(1), "9.9.9.9/32"), "7 via 10.0.13.9");
        simulation_free(sim);
    }
}
