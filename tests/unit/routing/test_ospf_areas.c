/* Areas and external routes. */
#include "tests/unit/support/rigs/ospf_rig.h"
#include "tests/unit/support/test.h"

#define R(number) (sim->nodes.items[(number)-1])

/* r1 -(area 1)- r2 -(area 0)- r3 -(area 2)- r4, and r1 has an external route. */
static struct simulation *three_areas(void)
{
    struct simulation *sim = simulation_new();
    static const unsigned areas[] = {1, 0, 0, 2};
    for (size_t i = 0; i < ARRAY_SIZE(areas); i++)
        ospf_router(sim, areas[i]);
    ospf_join(sim, R(1), R(2), "-p2p -area 1");
    ospf_join(sim, R(2), R(3), "-p2p");
    ospf_join(sim, R(3), R(4), "-p2p -area 2");
    command_run(R(1), "route add -net 20.0.0.0/8 -blackhole -tag 7");
    command_run(R(1), "ospf redistribute static metric 5 metric-type 1");
    return sim;
}

static void change(struct simulation *sim, unsigned router, const char *line)
{
    command_run(R(router), "%s", line);
    CHECK(ospf_settles(sim, 3 * SECOND));
}

TEST(an_asbr_in_another_area_is_reached_through_its_summary)
{
    struct simulation *sim = three_areas();
    REQUIRE(ospf_settles(sim, 2 * SECOND));
    CHECK_TEXT(ROUTE_TO(R(4), "20.0.0.0/8"), "35 via 10.0.3.3");
    CHECK_CONTAINS(command_run(R(4), "ospf show database detail 20.0.0.0"), "tag 7");
    change(sim, 1, "ospf redistribute static");
    CHECK_TEXT(ROUTE_TO(R(4), "20.0.0.0/8"), "20 via 10.0.3.3");
    change(sim, 2, "ospf interface eth0 disable");
    CHECK_TEXT(ROUTE_TO(R(4), "20.0.0.0/8"), "none");
    simulation_free(sim);
}

TEST(a_forwarding_address_gives_the_cost_and_the_next_hop_while_the_asbr_is_in_reach)
{
    struct simulation *sim = simulation_new();
    for (unsigned i = 0; i < 3; i++)
        ospf_router(sim, 0);
    ospf_join(sim, R(1), R(2), "-p2p");
    ospf_join(sim, R(2), R(3), "-p2p");
    struct cable *lan = simulation_cable(sim);
    ospf_plug(lan, R(2), "-passive -cost 2");
    ospf_plug(lan, R(3), "-passive");
    command_run(R(3), "route add -net 20.0.0.0/8 -gw 10.0.3.99 -dev eth1");
    change(sim, 3, "ospf redistribute static metric 100 metric-type 1");
    CHECK_TEXT(ROUTE_TO(R(2), "20.0.0.0/8"), "102 via 10.0.3.99");
    CHECK_TEXT(ROUTE_TO(R(1), "20.0.0.0/8"), "112 via 10.0.1.2");
    change(sim, 2, "ospf interface eth1 disable");
    CHECK_TEXT(ROUTE_TO(R(1), "20.0.0.0/8"), "none");
    simulation_free(sim);
}

TEST(a_stub_area_is_neither_flooded_nor_told_of_externals)
{
    struct simulation *sim = three_areas();
    REQUIRE(ospf_settles(sim, 2 * SECOND));
    command_run(R(3), "ospf area 2 stub");
    change(sim, 4, "ospf area 2 stub");
    change(sim, 1, "route add -net 21.0.0.0/8 -blackhole");
    simulation_advance(sim, 20 * SECOND);
    CHECK_INT(ospf_of(R(3))->database.live[LSA_EXTERNAL], 2);
    CHECK_INT(ospf_of(R(4))->database.live[LSA_EXTERNAL], 0);
    CHECK_INT(ospf_of(R(4))->counters.refused[OSPF_REFUSED_LSA_SCOPE], 0);
    CHECK_INT(ospf_of(R(3))->counters.lsas_retransmitted, 0);
    CHECK_TEXT(ROUTE_TO(R(4), "0.0.0.0/0"), "11 via 10.0.3.3");
    CHECK_TEXT(ROUTE_TO(R(4), "1.1.1.1/32"), "30 via 10.0.3.3");

    command_run(R(3), "ospf area 2 default-cost 50");
    change(sim, 3, "ospf area 2 stub no-summary");
    CHECK_TEXT(ROUTE_TO(R(4), "0.0.0.0/0"), "60 via 10.0.3.3");
    CHECK_TEXT(ROUTE_TO(R(4), "1.1.1.1/32"), "none");
    CHECK_CONTAINS(command_error(R(3), "ospf area 0 stub"), "backbone");
    simulation_free(sim);
}

TEST(one_border_router_translates_an_nssa_and_another_takes_over)
{
    struct simulation *sim = three_areas();
    ospf_join(sim, R(1), R(3), "-p2p -area 1 -cost 100");
    for (unsigned number = 1; number <= 3; number++)
        command_run(R(number), "ospf area 1 nssa");
    REQUIRE(ospf_settles(sim, 3 * SECOND));
    CHECK_TEXT(ROUTE_TO(R(4), "20.0.0.0/8"), "115 via 10.0.3.3");
    CHECK_CONTAINS(command_run(R(4), "ospf show database detail"), "external 20.0.0.0 of 3.3.3.3");
    CHECK_INT(ospf_of(R(4))->database.live[LSA_EXTERNAL], 1);
    CHECK_INT(ospf_of(R(1))->database.live[LSA_EXTERNAL], 0);

    change(sim, 3, "ospf interface eth2 disable");
    CHECK_TEXT(ROUTE_TO(R(4), "20.0.0.0/8"), "35 via 10.0.3.3");
    CHECK_INT(ospf_of(R(4))->database.live[LSA_EXTERNAL], 1);
    change(sim, 2, "ospf area 1 nssa range 20.0.0.0/7");
    CHECK_TEXT(ROUTE_TO(R(4), "20.0.0.0/8"), "none");
    CHECK_TEXT(ROUTE_TO(R(4), "20.0.0.0/7"), "25 via 10.0.3.3");
    change(sim, 2, "ospf area 1 nssa translate-never");
    CHECK_TEXT(ROUTE_TO(R(4), "20.0.0.0/7"), "none");
    simulation_free(sim);
}

TEST(ranges_and_filters_choose_what_leaves_an_area)
{
    struct simulation *sim = three_areas();
    change(sim, 2, "ospf area 1 range 1.0.0.0/8");
    CHECK_TEXT(ROUTE_TO(R(4), "1.0.0.0/8"), "30 via 10.0.3.3");
    CHECK_TEXT(ROUTE_TO(R(4), "1.1.1.1/32"), "none");
    CHECK_TEXT(ROUTE_TO(R(2), "1.0.0.0/8"), "discard");
    change(sim, 2, "ospf area 1 range 1.0.0.0/8 cost 500");
    CHECK_TEXT(ROUTE_TO(R(4), "1.0.0.0/8"), "520 via 10.0.3.3");
    change(sim, 2, "ospf area 1 range 1.0.0.0/8 not-advertise");
    CHECK_TEXT(ROUTE_TO(R(4), "1.0.0.0/8"), "none");

    command_run(R(2), "no ospf area 1 range 1.0.0.0/8");
    change(sim, 3, "ospf area 2 filter-list prefix IN in");
    CHECK_TEXT(ROUTE_TO(R(4), "1.1.1.1/32"), "30 via 10.0.3.3");
    change(sim, 3, "prefix-list IN permit 2.2.2.2/32");
    CHECK_TEXT(ROUTE_TO(R(4), "1.1.1.1/32"), "none");
    CHECK_TEXT(ROUTE_TO(R(4), "2.2.2.2/32"), "20 via 10.0.3.3");
    simulation_free(sim);
}

TEST(a_default_route_is_originated_only_when_asked_for)
{
    struct simulation *sim = three_areas();
    change(sim, 1, "route add -net 0.0.0.0/0 -blackhole");
    CHECK_TEXT(ROUTE_TO(R(4), "0.0.0.0/0"), "none");
    change(sim, 1, "ospf default-information originate");
    CHECK_TEXT(ROUTE_TO(R(4), "0.0.0.0/0"), "10 via 10.0.3.3");
    change(sim, 1, "route del -net 0.0.0.0/0");
    CHECK_TEXT(ROUTE_TO(R(4), "0.0.0.0/0"), "none");
    change(sim, 1, "ospf default-information originate always metric-type 1");
    CHECK_TEXT(ROUTE_TO(R(4), "0.0.0.0/0"), "31 via 10.0.3.3");
    simulation_free(sim);
}

TEST(route_maps_and_distribute_lists_act_at_once)
{
    struct simulation *sim = three_areas();
    change(sim, 1, "ospf redistribute static route-map OUT");
    CHECK_TEXT(ROUTE_TO(R(2), "20.0.0.0/8"), "none");
    change(sim, 1, "route-map OUT permit 10 set metric 77");
    CHECK_TEXT(ROUTE_TO(R(2), "20.0.0.0/8"), "77 via 10.0.1.1");
    command_run(R(1), "ospf distribute-list FEW out static");
    change(sim, 1, "access-list FEW permit 30.0.0.0/8");
    CHECK_TEXT(ROUTE_TO(R(2), "20.0.0.0/8"), "none");
    simulation_free(sim);
}

TEST(a_route_has_a_loop_free_backup_and_max_metric_turns_traffic_away)
{
    struct simulation *sim = simulation_new();
    for (unsigned i = 0; i < 3; i++)
        ospf_router(sim, 0);
    ospf_join(sim, R(1), R(2), "-p2p");
    ospf_join(sim, R(2), R(3), "-p2p");
    ospf_join(sim, R(1), R(3), "-p2p -cost 25");
    REQUIRE(ospf_settles(sim, SECOND));
    CHECK_CONTAINS(command_run(R(1), "ospf show routes"),
                   "20  10.0.1.2 eth0; backup 10.0.3.3 eth1");
    change(sim, 2, "ospf max-metric router-lsa administrative");
    CHECK_TEXT(ROUTE_TO(R(1), "3.3.3.3/32"), "25 via 10.0.3.3");
    CHECK_TEXT(ROUTE_TO(R(1), "2.2.2.2/32"), "10 via 10.0.1.2");
    simulation_free(sim);
}
