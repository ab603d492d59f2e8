/* Policy in RIP and IS-IS, on a line a - b - c whose routers have the loopbacks 1.1.1.N. */
#include "base/text/json.h"
#include "grouter/modules.h"
#include "tests/unit/support/command.h"
#include "tests/unit/support/simulation.h"
#include "tests/unit/support/test.h"

struct line {
    struct simulation *sim;
    struct node *a, *b, *c;
};

static struct line line_new(void)
{
    struct line net = {simulation_new()};
    struct node **nodes[] = {&net.a, &net.b, &net.c};
    for (unsigned i = 0; i < ARRAY_SIZE(nodes); i++) {
        *nodes[i] = simulation_node(net.sim, word_printf("r%u", i).text, grouter_modules());
        simulation_loopback(*nodes[i], word_printf("1.1.1.%u/32", i + 1).text);
    }
    simulation_join(net.sim, net.a, "10.0.1.1/24", net.b, "10.0.1.2/24");
    simulation_join(net.sim, net.b, "10.0.2.2/24", net.c, "10.0.2.3/24");
    return net;
}

/* Runs the lines, and lets less time pass than RIP's update period. */
#define RUN(net, node, ...) run_all(&(net), (net).node, CHOICES(__VA_ARGS__))

static void run_all(struct line *net, struct node *node, const char *const *lines)
{
    for (; *lines; lines++)
        command_run(node, "%s", *lines);
    simulation_advance(net->sim, 3 * SECOND);
}

/* Each learned route as PREFIX=METRIC, with its tag if it has one. */
static void check_routes(struct node *node, const char *source, const char *expected)
{
    struct text text = {0};
    const json_t *route;
    size_t i;
    json_array_foreach (json_object_get(command_json(node, "route show %s", source), "routes"), i,
                        route) {
        text_printf(&text, "%s%s=%d", i ? " " : "", json_get_text(route, "prefix", ""),
                    (int)json_get_integer(route, "metric"));
        if (json_get_integer(route, "tag"))
            text_printf(&text, "#%d", (int)json_get_integer(route, "tag"));
    }
    CHECK_TEXT(text_string(&text), expected);
    text_free(&text);
}

static struct line rip_line(void)
{
    struct line net = line_new();
    RUN(net, a, "rip enable", "rip network 10.0.0.0/8", "rip route 20.0.0.0/8");
    RUN(net, b, "rip enable", "rip network eth0", "rip network eth1");
    RUN(net, c, "rip enable", "rip network 0.0.0.0/0");
    return net;
}

TEST(a_network_names_what_is_advertised_loopbacks_included)
{
    struct line net = rip_line();
    check_routes(net.a, "rip", "1.1.1.3/32=3 10.0.2.0/24=2");
    check_routes(net.c, "rip", "10.0.1.0/24=2 20.0.0.0/8=3");
    RUN(net, a, "no rip route 20.0.0.0/8", "rip default-information originate",
        "rip redistribute connected metric 4");
    check_routes(net.c, "rip", "0.0.0.0/0=3 1.1.1.1/32=6 10.0.1.0/24=2");
    RUN(net, b, "no rip network eth0");
    check_routes(net.a, "rip", "");
    check_routes(net.c, "rip", "");
    simulation_free(net.sim);
}

TEST(a_passive_interface_listens_and_tells_only_named_neighbours)
{
    struct line net = rip_line();
    RUN(net, b, "rip passive-interface default", "no rip passive-interface eth0");
    check_routes(net.c, "rip", "");
    simulation_advance(net.sim, 400 * SECOND);
    check_routes(net.a, "rip", "1.1.1.3/32=3 10.0.2.0/24=2");
    check_routes(net.c, "rip", "");
    RUN(net, b, "rip neighbor 10.0.2.3");
    check_routes(net.c, "rip", "10.0.1.0/24=2 20.0.0.0/8=3");
    simulation_free(net.sim);
}

TEST(a_changed_filter_takes_effect_before_the_next_update)
{
    const char *const filters[] = {"rip distribute-list prefix P in eth0",
                                   "rip distribute-list prefix P out"};
    for (size_t i = 0; i < ARRAY_SIZE(filters); i++) {
        struct line net = rip_line();
        RUN(net, b, filters[i]);
        check_routes(net.c, "rip", "10.0.1.0/24=2 20.0.0.0/8=3");
        RUN(net, b, "prefix-list P deny 20.0.0.0/8", "prefix-list P permit any");
        check_routes(net.c, "rip", "10.0.1.0/24=2");
        RUN(net, b, "no prefix-list P seq 5");
        check_routes(net.c, "rip", "10.0.1.0/24=2 20.0.0.0/8=3");
        simulation_free(net.sim);
    }
}

TEST(a_floating_route_is_redistributed_only_until_rip_hears_of_the_prefix)
{
    struct line net = rip_line();
    RUN(net, b, "route add -net 30.0.0.0/8 -blackhole -preference 200",
        "rip redistribute static metric 9");
    check_routes(net.c, "rip", "10.0.1.0/24=2 20.0.0.0/8=3 30.0.0.0/8=10");
    RUN(net, a, "rip route 30.0.0.0/8");
    check_routes(net.c, "rip", "10.0.1.0/24=2 20.0.0.0/8=3 30.0.0.0/8=3");
    RUN(net, a, "no rip route 30.0.0.0/8");
    check_routes(net.c, "rip", "10.0.1.0/24=2 20.0.0.0/8=3 30.0.0.0/8=10");
    simulation_free(net.sim);
}

TEST(routes_cross_between_rip_and_isis)
{
    struct line net = line_new();
    RUN(net, a, "rip enable", "rip interface all", "rip default-route on");
    RUN(net, c, "isis enable", "isis interface all -p2p");
    RUN(net, b, "rip enable", "rip network eth0", "isis enable", "isis interface eth1 -p2p",
        "isis redistribute rip metric 100", "rip redistribute isis route-map M");
    check_routes(net.c, "isis", "1.1.1.1/32=110");
    check_routes(net.a, "rip", "");
    RUN(net, b, "route-map M permit 10 match metric 10", "route-map M permit 10 set metric +4",
        "route-map M permit 10 set tag 77");
    check_routes(net.a, "rip", "1.1.1.3/32=6#77");
    RUN(net, b, "isis redistribute rip metric 5", "no rip redistribute isis");
    check_routes(net.c, "isis", "1.1.1.1/32=15");
    check_routes(net.a, "rip", "");
    RUN(net, a, "rip disable");
    check_routes(net.c, "isis", "");
    simulation_free(net.sim);
}
