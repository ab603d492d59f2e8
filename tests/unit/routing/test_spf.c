/* SPF on small graphs whose answers can be seen by eye. Vertex 0 is the root. */
#include "protocols/routing/spf/schedule.h"
#include "protocols/routing/spf/spf.h"
#include "tests/unit/support/test.h"

struct link {
    uint32_t a, b, cost, cost_back;
};

#define ONE_WAY UINT32_MAX
#define LINKS(...)        \
    (const struct link[]) \
    {                     \
        __VA_ARGS__,      \
        {                 \
            0             \
        }                 \
    }

enum { VERTICES = 32 };

/* An exit's gateway is its neighbour's number. */
static void add_exit(struct spf *spf, uint32_t neighbour, uint32_t lan, uint32_t cost,
                     uint16_t iface)
{
    spf_add_exit(spf, (struct spf_exit){neighbour, lan, cost, nexthop_ip4(neighbour, iface)});
}

static struct spf *graph(const struct link *links)
{
    struct spf *spf = spf_new(VERTICES, 0);
    for (uint32_t vertex = 0; vertex < VERTICES; vertex++) {
        for (const struct link *link = links; link->b; link++) {
            if (link->a == vertex)
                spf_add_edge(spf, vertex, link->b, link->cost);
            if (link->b == vertex && link->cost_back != ONE_WAY)
                spf_add_edge(spf, vertex, link->a, link->cost_back);
        }
    }
    return spf;
}

static struct spf *solved(const struct link *links)
{
    struct spf *spf = graph(links);
    for (const struct link *link = links; link->b; link++)
        if (link->a == 0)
            add_exit(spf, link->b, SPF_NO_VERTEX, link->cost, (uint16_t)(link - links + 1));
    spf_solve(spf);
    return spf;
}

/* Such as "20 via 1 2, backup 3 at 25". It frees the graph. */
static struct word answer(struct spf *spf, uint32_t vertex)
{
    struct route route;
    bool found = spf_route_to_vertex(spf, vertex, &route);
    spf_free(spf);
    if (!found)
        return word_printf("none");
    struct word word = word_printf("%u via", route.metric);
    for (unsigned i = 0; i < route.nexthop_count; i++)
        word = word_printf("%s %u", word.text, address_to_ip4(route.nexthops[i].gateway));
    if (route.backup.iface)
        word = word_printf("%s, backup %u at %u", word.text, address_to_ip4(route.backup.gateway),
                           route.backup_metric);
    return word;
}

#define CHECK_ROUTE(spf, vertex, expected) CHECK_TEXT(answer(spf, vertex).text, expected)

TEST(a_square_has_two_ways_across_and_no_alternate_to_a_neighbour)
{
    const struct link *square =
        LINKS({0, 1, 10, 10}, {0, 2, 10, 10}, {1, 3, 10, 10}, {2, 3, 10, 10});
    CHECK_ROUTE(solved(square), 3, "20 via 1 2");
    CHECK_ROUTE(solved(square), 1, "10 via 1");
    CHECK_ROUTE(solved(square), 0, "none");
}

TEST(the_example_of_rfc_5286_has_an_alternate_until_its_last_link_costs_30)
{
    CHECK_ROUTE(solved(LINKS({0, 1, 5, 5}, {0, 2, 8, 8}, {1, 3, 4, 4}, {2, 3, 3, 3})), 3,
                "9 via 1, backup 2 at 11");
    CHECK_ROUTE(solved(LINKS({0, 1, 5, 5}, {0, 2, 8, 8}, {1, 3, 4, 4}, {2, 3, 30, 30})), 3,
                "9 via 1");
}

TEST(a_dearer_parallel_link_is_an_alternate)
{
    CHECK_ROUTE(solved(LINKS({0, 1, 30, 30}, {0, 1, 10, 10})), 1, "10 via 1, backup 1 at 30");
}

TEST(a_link_that_only_one_end_reports_is_not_used)
{
    CHECK_ROUTE(solved(LINKS({0, 1, 1, ONE_WAY})), 1, "none");
    CHECK_ROUTE(solved(LINKS({0, 1, 1, 1}, {1, 2, 1, ONE_WAY}, {1, 3, 5, 1}, {3, 2, 5, 1})), 2,
                "11 via 1");
}

TEST(a_path_that_is_too_long_does_not_wrap_round)
{
    CHECK_ROUTE(solved(LINKS({0, 1, 1, 1}, {1, 2, 0xf0000000, 1}, {2, 3, 0x10000005, 1})), 3,
                "none");
}

TEST(only_sixteen_equal_ways_are_kept)
{
    struct link links[2 * 20 + 1] = {0};
    for (uint32_t i = 0; i < 20; i++) {
        links[i] = (struct link){0, i + 1, 1, 1};
        links[20 + i] = (struct link){i + 1, 21, 1, 1};
    }
    struct spf *spf = solved(links);
    struct route route;
    REQUIRE(spf_route_to_vertex(spf, 21, &route));
    CHECK_INT(route.nexthop_count, ECMP_MAX);
    spf_free(spf);
}

/* Routers 0, 1 and 2 share LAN 9; 0 and 2 also have a link, and so may 2 and 1. */
static struct spf *lan(uint32_t cost_from_2_to_1)
{
    struct spf *spf = graph(LINKS({0, 9, 10, 0}, {1, 9, 10, 0}, {2, 9, 10, 0}, {0, 2, 15, 15},
                                  {2, 1, cost_from_2_to_1, 50}));
    add_exit(spf, 1, 9, 10, 1);
    add_exit(spf, 2, 9, 10, 1);
    add_exit(spf, 2, SPF_NO_VERTEX, 15, 2);
    spf_solve(spf);
    return spf;
}

TEST(an_alternate_must_keep_clear_of_the_lan_that_it_protects)
{
    CHECK_ROUTE(lan(50), 1, "10 via 1");
    CHECK_ROUTE(lan(9), 1, "10 via 1, backup 2 at 24");
}

static void list_route(void *text, struct route *route)
{
    text_printf(text, "%s %u via %u backup %u;", PREFIX_TEXT(route->prefix), route->metric,
                address_to_ip4(route->nexthops[0].gateway), address_to_ip4(route->backup.gateway));
}

TEST(a_shared_graph_serves_another_root_and_outlives_the_cache)
{
    struct result_cache cache = {0};
    struct spf *first = solved(LINKS({0, 1, 10, 10}, {1, 2, 5, 7}, {0, 3, 1, ONE_WAY}));
    spf_share_graph(first, &cache, 42);
    CHECK(!spf_from_shared_graph(&cache, 43, 2));
    struct spf *second = spf_from_shared_graph(&cache, 42, 2);
    REQUIRE(second);
    result_cache_clear(&cache);
    CHECK_TEXT(answer(first, 2).text, "15 via 1");

    add_exit(second, 1, SPF_NO_VERTEX, 7, 1);
    spf_solve(second);
    CHECK_INT(spf_distance(second, 3), SPF_NO_DISTANCE);
    CHECK_TEXT(answer(second, 0).text, "17 via 1");
}

TEST(a_prefix_in_two_places_is_backed_up_by_the_farther_and_our_own_gets_no_route)
{
    struct spf *spf = solved(LINKS({0, 1, 10, 10}, {0, 2, 10, 10}));
    struct prefix shared = {address_from_ip4(IP4(10, 0, 0, 0)), 8}, own = {shared.address, 24};
    spf_add_prefix(spf, 1, own, 1);
    spf_add_prefix(spf, 1, shared, 7);
    spf_add_prefix(spf, 0, own, 99);
    spf_add_prefix(spf, 2, shared, 3);
    spf_add_prefix(spf, 5, (struct prefix){address_from_ip4(0)}, 0);
    struct text routes = {0};
    spf_walk_routes(spf, list_route, &routes);
    CHECK_TEXT(text_string(&routes), "10.0.0.0/8 13 via 2 backup 1;");
    text_free(&routes);
    spf_free(spf);
}

TEST(a_destination_behind_several_routers_is_reached_by_the_nearest)
{
    struct spf *spf = solved(LINKS({0, 1, 10, 10}, {0, 2, 10, 10}, {2, 3, 5, 5}));
    const struct spf_target targets[] = {{1, 30}, {3, 20}, {9, 0}, {0, 99}};
    struct route route;
    REQUIRE(spf_route_to_nearest(spf, targets, 3, &route));
    CHECK_INT(route.metric, 35);
    CHECK_INT(address_to_ip4(route.nexthops[0].gateway), 2);
    CHECK_INT(route.backup_metric, 40);
    CHECK(!spf_route_to_nearest(spf, targets + 2, 1, &route));
    CHECK(!spf_route_to_nearest(spf, targets, 4, &route));
    spf_free(spf);
}

TEST(the_back_off_goes_from_quiet_through_short_to_long_waits_and_back)
{
    const struct spf_delays delays = {
        .initial = 1, .short_wait = 20, .long_wait = 300, .time_to_learn = 500, .hold_down = 1000};
    struct spf_backoff backoff = {0};
    CHECK_INT(spf_backoff_event(&backoff, &delays, 5000), 1);
    CHECK_INT(spf_backoff_event(&backoff, &delays, 5499), 20);
    CHECK_INT(spf_backoff_event(&backoff, &delays, 5500), 300);
    CHECK_INT(spf_backoff_event(&backoff, &delays, 6499), 300);
    CHECK_INT(spf_backoff_event(&backoff, &delays, 7499), 1);
    CHECK_INT(spf_backoff_event(&backoff, &delays, 7500), 20);
}

/* Whether SPF may wait, `delay` after a run that knew `before` routers and a change. */
static bool may_wait(size_t before, size_t after, enum change change, nanos_t delay)
{
    const struct spf_delays delays = SPF_DELAYS_DEFAULT;
    struct spf_schedule schedule = {0};
    spf_schedule_note_run(&schedule, before, SECOND);
    spf_schedule_change(&schedule, &delays, change, spf_delay_factor(after), SECOND);
    return spf_may_wait_for_flooding(&schedule, after, SECOND + delay);
}

TEST(only_many_new_routers_in_a_large_network_wait_for_flooding)
{
    CHECK(may_wait(500, 600, CHANGE_GROWTH, 0));
    CHECK(!may_wait(500, 600, CHANGE_GROWTH, 20 * SECOND));
    CHECK(!may_wait(500, 501, CHANGE_GROWTH, 0));
    CHECK(!may_wait(2, 100, CHANGE_GROWTH, 0));
    CHECK(!may_wait(500, 600, CHANGE_LOSS, 0));
    CHECK(!may_wait(500, 600, CHANGE_LOSS, SECOND)); /* even though its hold-down is over */
}
