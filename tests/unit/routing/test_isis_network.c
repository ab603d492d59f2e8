/* Whole networks on the simulated clock. */
#include "tests/unit/support/command.h"
#include "tests/unit/support/rigs/isis_peer.h"
#include "tests/unit/support/test.h"

#define MOMENT (100 * MILLISECOND)

/* Router n is sim->nodes.items[n - 1], in rows; each link has metric 10. */
static struct simulation *grid_new(unsigned width, unsigned height)
{
    struct simulation *sim = simulation_new();
    for (unsigned i = 0; i < width * height; i++) {
        struct node *node = isis_router(sim, i + 1);
        if (i % width)
            isis_join(sim, sim->nodes.items[i - 1], node, 10);
        if (i >= width)
            isis_join(sim, sim->nodes.items[i - width], node, 10);
    }
    return sim;
}

static bool has_converged(const struct simulation *sim)
{
    VECTOR_FOREACH (node, &sim->nodes) {
        const struct isis *isis = isis_of(*node);
        if (isis->lsdb.digest != isis_of(sim->nodes.items[0])->lsdb.digest ||
            timer_running(&isis->origination_timer) || decision_is_pending(isis))
            return false;
        for (unsigned number = 1; number <= sim->nodes.count; number++)
            if (metric_to(*node, number) < 0)
                return false;
    }
    return true;
}

static bool converges_within(struct simulation *sim, nanos_t limit)
{
    for (nanos_t waited = 0; waited < limit; waited += 10 * MILLISECOND) {
        simulation_advance(sim, 10 * MILLISECOND);
        if (has_converged(sim))
            return true;
    }
    return false;
}

static bool loses_a_fifth(void *random, const struct sent_frame *frame)
{
    (void)frame;
    return random_below(random, 5) == 0;
}

TEST(a_grid_starts_with_one_lsp_a_router_and_a_cut_right_afterwards_waits_for_no_timer)
{
    struct simulation *sim = grid_new(10, 10);
    REQUIRE(converges_within(sim, SECOND));
    VECTOR_FOREACH (node, &sim->nodes) {
        CHECK_INT(isis_of(*node)->counters.lsps_originated, 1);
        CHECK_INT(isis_of(*node)->counters.lsps_retransmitted, 0);
    }
    CHECK_INT(metric_to(sim->nodes.items[0], 100), 180);

    simulation_advance(sim, MOMENT);
    sim->cables.items[4]->cut = true; /* between r5 and r6 */
    simulation_settle(sim);
    CHECK_INT(metric_to(sim->nodes.items[0], 10), 110);
    CHECK_INT(metric_to(sim->nodes.items[9], 1), 110);
    simulation_free(sim);
}

TEST(a_database_is_balanced_only_while_both_ends_report_every_link)
{
    struct simulation *sim = grid_new(3, 3);
    const struct lsdb *lsdb = &isis_of(sim->nodes.items[0])->lsdb;
    REQUIRE(converges_within(sim, SECOND));
    CHECK(lsdb_is_balanced(lsdb));

    /* Its LSP stays, and names neighbours that no longer name it. */
    isis_disable(isis_of(sim->nodes.items[8]));
    simulation_advance(sim, SECOND);
    CHECK(!lsdb_is_balanced(lsdb));
    simulation_advance(sim, isis_default_config.lifetime);
    CHECK(lsdb_is_balanced(lsdb));
    simulation_free(sim);
}

TEST(a_grid_converges_with_a_fifth_of_all_frames_lost)
{
    for (uint64_t seed = 1; seed <= 5; seed++) {
        struct random random = {seed};
        struct simulation *sim = grid_new(6, 5);
        VECTOR_FOREACH (cable, &sim->cables) {
            (*cable)->loses = loses_a_fifth;
            (*cable)->context = &random;
        }
        CHECK(converges_within(sim, 10 * SECOND));
        simulation_advance(sim, 10 * SECOND);
        sim->cables.items[2]->cut = true;
        CHECK(converges_within(sim, 5 * SECOND));
        CHECK_INT(metric_to(sim->nodes.items[0], 6), 70);
        simulation_free(sim);
    }
}

static struct simulation *lan_new(unsigned routers)
{
    struct simulation *sim = simulation_new();
    struct cable *lan = simulation_cable(sim);
    for (unsigned number = 1; number <= routers; number++) {
        struct node *node = isis_router(sim, number);
        cable_plug(lan, node, word_printf("10.9.0.%u/24", number).text);
        command_run(node, "isis interface eth0 -priority %u", number);
    }
    return sim;
}

TEST(a_lan_needs_no_timer_to_elect_and_survives_its_dis)
{
    struct simulation *sim = lan_new(12);
    struct node *first = sim->nodes.items[0];
    CHECK(converges_within(sim, 3 * MOMENT));
    CHECK_INT(isis_of(first)->lsdb.live, 12 + 1);
    CHECK(lsdb_find(&isis_of(first)->lsdb, id_with_pseudonode(router_id(12), 1)));

    simulation_remove(sim, sim->nodes.items[11]);
    simulation_advance(sim, 11 * SECOND);
    CHECK(has_converged(sim));
    CHECK(lsdb_find(&isis_of(first)->lsdb, id_with_pseudonode(router_id(11), 1)));
    CHECK_INT(metric_to(first, 11), 10);
    CHECK_INT(metric_to(first, 12), -1);
    simulation_free(sim);
}

TEST(a_lan_converges_with_a_fifth_of_all_frames_lost)
{
    for (uint64_t seed = 1; seed <= 10; seed++) {
        struct random random = {seed};
        struct simulation *sim = lan_new(6);
        sim->cables.items[0]->loses = loses_a_fifth;
        sim->cables.items[0]->context = &random;
        CHECK(converges_within(sim, 10 * SECOND));
        simulation_free(sim);
    }
}

TEST(refreshes_keep_lsps_alive_and_run_no_spf)
{
    struct simulation *sim = grid_new(3, 1);
    struct node *first = sim->nodes.items[0];
    VECTOR_FOREACH (node, &sim->nodes)
        command_run(*node, "isis timers -lifetime 20s -refresh 10s");
    simulation_advance(sim, SECOND);
    command_run(first, "isis clear counters");
    simulation_advance(sim, 100 * SECOND);
    CHECK(lsdb_find(&isis_of(first)->lsdb, router_id(3))->sequence > 10);
    CHECK_INT(isis_of(first)->counters.spf_runs, 0);
    CHECK_INT(metric_to(first, 3), 20);
    simulation_free(sim);
}

TEST(a_flapping_link_makes_spf_back_off)
{
    struct simulation *sim = grid_new(3, 3);
    struct node *far = sim->nodes.items[8];
    simulation_advance(sim, 2 * SECOND);
    command_run(far, "isis clear counters");
    for (unsigned flap = 0; flap < 200; flap++) {
        sim->cables.items[0]->cut = flap % 2 == 0;
        simulation_advance(sim, 25 * MILLISECOND);
    }
    CHECK(isis_of(far)->counters.spf_runs < 40);
    CHECK(converges_within(sim, SECOND));
    CHECK_INT(metric_to(sim->nodes.items[0], 2), 10);
    simulation_free(sim);
}

TEST(an_overloaded_router_is_reached_but_not_crossed)
{
    struct simulation *sim = grid_new(3, 2);
    struct node *first = sim->nodes.items[0], *middle = sim->nodes.items[1];
    command_run(middle, "isis overload on");
    simulation_advance(sim, SECOND);
    CHECK_INT(metric_to(first, 2), 10);
    CHECK_INT(metric_to(first, 3), 40);
    CHECK_INT(metric_to(middle, 6), 20);
    command_run(middle, "isis overload off");
    simulation_settle(sim);
    CHECK_INT(metric_to(first, 3), 20);
    simulation_free(sim);
}

TEST(a_default_route_leads_to_the_nearest_router_that_offers_one)
{
    struct simulation *sim = grid_new(4, 1);
    command_run(sim->nodes.items[0], "isis default-route on");
    command_run(sim->nodes.items[3], "isis default-route on");
    simulation_advance(sim, SECOND);
    CHECK_INT(metric_to(sim->nodes.items[2], 999), 10);
    CHECK_INT(metric_to(sim->nodes.items[3], 999), -1);
    command_run(sim->nodes.items[3], "isis default-route off");
    simulation_settle(sim);
    CHECK_INT(metric_to(sim->nodes.items[2], 999), 20);
    simulation_free(sim);
}

TEST(a_hub_needs_fragments_and_purges_them_when_it_shrinks)
{
    struct simulation *sim = simulation_new();
    struct node *hub = isis_router(sim, 1);
    for (unsigned number = 2; number <= 90; number++)
        isis_join(sim, hub, isis_router(sim, number), number);
    REQUIRE(converges_within(sim, SECOND));
    struct node *spoke = sim->nodes.items[1];
    CHECK_INT(isis_of(spoke)->lsdb.live, 90 + 1);
    CHECK_INT(metric_to(spoke, 90), 2 + 90);

    for (size_t i = 10; i < sim->cables.count; i++)
        sim->cables.items[i]->cut = true;
    simulation_advance(sim, SECOND);
    CHECK(lsdb_find(&isis_of(spoke)->lsdb, router_id(1) + 1)->purged);
    CHECK_INT(metric_to(spoke, 11), 2 + 11);
    CHECK_INT(metric_to(spoke, 12), -1);
    simulation_free(sim);
}

TEST(the_show_commands_name_routers_by_hostname)
{
    struct simulation *sim = grid_new(2, 2);
    struct node *first = sim->nodes.items[0];
    CHECK(!json_get_flag(command_json(first, "isis show"), "settled"));
    simulation_advance(sim, SECOND);
    CHECK(json_get_flag(command_json(first, "isis show"), "settled"));
    CHECK_CONTAINS(command_run(first, "isis show spf"),
                   "1220.0000.0004  r4               20  10.0.0.6 eth0, 10.0.0.10 eth1\n");
    CHECK_CONTAINS(command_run(first, "isis show database detail r4"),
                   "  neighbor  1220.0000.0003.00  metric 10  r3\n");
    CHECK_CONTAINS(command_run(first, "isis show database"), "1220.0000.0004.00-00");
    CHECK_CONTAINS(command_run(first, "isis show neighbors"), "r3");
    CHECK_CONTAINS(command_run(first, "isis show interfaces"), "p2p");
    CHECK_CONTAINS(command_error(first, "isis show database detail r9"), "no LSP is of 'r9'");
    CHECK_INT(json_get_integer(command_json(first, "isis spf"), "routes"), 3 + 2);
    simulation_free(sim);
}
