/* The route commands, and how the RIB follows interfaces and tells its subscribers. */
#include "base/command/config.h"
#include "base/text/json.h"
#include "protocols/routing/rib/rib.h"
#include "tests/unit/support/command.h"
#include "tests/unit/support/simulation.h"
#include "tests/unit/support/test.h"

/* eth0 is 10.0.0.1/24 and eth1 is 10.0.1.1/24. */
struct router {
    struct simulation *sim;
    struct node *node;
    struct rib *rib;
    struct cable *cables[2];
    struct iface *eth[2];
};

static struct router router_new(void)
{
    struct router r = {.sim = simulation_new()};
    r.node = simulation_node(r.sim, "r", MODULE_LIST(&rib_module));
    r.rib = node_module(r.node, &rib_module);
    for (unsigned i = 0; i < 2; i++) {
        r.cables[i] = simulation_probe(r.sim, r.node, word_printf("10.0.%u.1/24", i).text);
        r.eth[i] = cable_iface(r.cables[i], 0);
    }
    simulation_settle(r.sim);
    return r;
}

static void cut(struct router *r, unsigned cable, bool is_cut)
{
    r->cables[cable]->cut = is_cut;
    simulation_settle(r->sim);
}

static const char *way_to(struct router *r, const char *address)
{
    return command_run(r->node, "route get %s", address);
}

static void check_config(struct router *r, const char *expected)
{
    struct text config = {0};
    struct config items = {0};
    rib_module.list_config(r->rib, &items);
    config_write_lines(&items, &config);
    config_free(&items);
    CHECK_TEXT(text_string(&config), expected);
    text_free(&config);
}

static struct route isis_route(const struct router *r)
{
    return (struct route){.prefix = {address_from_ip4(IP4(20, 0, 0, 0)), 8},
                          .source = ROUTE_ISIS,
                          .metric = 20,
                          .nexthop_count = 1,
                          .nexthops = {nexthop_ip4(IP4(10, 0, 0, 2), r->eth[0]->index)},
                          .backup = nexthop_ip4(IP4(10, 0, 1, 2), r->eth[1]->index),
                          .backup_metric = 30};
}

TEST(the_table_lists_every_hop_and_backup)
{
    struct router r = router_new();
    struct route learned = isis_route(&r);
    simulation_loopback(r.node, "1.1.1.1");
    rib_update(r.rib, &learned);
    command_run(r.node, "route add -gw 10.0.1.2");
    command_run(r.node, "route add -gw 10.0.0.2");
    CHECK_TEXT(command_run(r.node, "route show"),
               "INDEX  PREFIX              SOURCE     METRIC  GATEWAY          INTERFACE\n"
               "    0  0.0.0.0/0           static          0  10.0.0.2         eth0\n"
               "                                              10.0.1.2         eth1\n"
               "    1  1.1.1.1/32          connected       0  -                lo\n"
               "    2  10.0.0.0/24         connected       0  -                eth0\n"
               "    3  10.0.1.0/24         connected       0  -                eth1\n"
               "    4  20.0.0.0/8          isis           20  10.0.0.2         eth0\n"
               "                             backup       30  10.0.1.2         eth1\n");
    CHECK_CONTAINS(command_run(r.node, "route summary"),
                   "5 routes: 3 connected, 1 static, 1 isis\n");
    CHECK_INT(json_array_size(json_object_get(
                  command_json(r.node, "route show connected -net 10.0.0.0/8"), "routes")),
              2);

    const json_t *compact = command_json(r.node, "route table");
    CHECK_TEXT(json_get_text(compact, "table", ""),
               "0.0.0.0/0 0 0;1.1.1.1/32 0 1;10.0.0.0/24 0 2;10.0.1.0/24 0 3;20.0.0.0/8 20 4");
    CHECK_TEXT(json_get_text(json_array_get(json_object_get(compact, "paths"), 4), "source", ""),
               "isis");
    simulation_free(r.sim);
}

TEST(a_better_source_hides_a_worse_one_until_it_goes)
{
    struct router r = router_new();
    struct route route = isis_route(&r);
    rib_update(r.rib, &route);
    route.source = ROUTE_RIP;
    route.metric = 2;
    rib_update(r.rib, &route);
    command_run(r.node, "route add -net 20.0.0.0/8 -gw 10.0.1.9 -metric 500");

    CHECK_CONTAINS(way_to(&r, "20.1.1.1"), "static");
    CHECK_CONTAINS(command_run(r.node, "route show all rip"), "(hidden)");
    command_run(r.node, "route del -net 20.0.0.0/8");
    CHECK_CONTAINS(way_to(&r, "20.1.1.1"), "isis");
    rib_withdraw(r.rib, route.prefix, ROUTE_ISIS);
    CHECK_CONTAINS(way_to(&r, "20.1.1.1"), "rip");
    simulation_free(r.sim);
}

TEST(static_routes_go_and_come_with_their_interface)
{
    struct router r = router_new();
    cut(&r, 0, true);
    command_run(r.node, "route add -net 20.0.0.0/8 -gw 10.0.0.2");
    CHECK_CONTAINS(command_error(r.node, "route get 20.0.0.1"), "no route");
    CHECK_CONTAINS(command_error(r.node, "route get 10.0.0.2"), "no route");
    CHECK_CONTAINS(command_run(r.node, "route show all static"), "(down)");
    struct route stranded;
    CHECK(rib_lookup_stranded(r.rib, address_from_ip4(IP4(20, 0, 0, 1)), &stranded));

    command_run(r.node, "route add -net 20.0.0.0/8 -gw 10.0.1.2 -metric 5");
    CHECK_TEXT(way_to(&r, "20.0.0.1"), "20.0.0.0/8 static metric 5\n  via 10.0.1.2 dev eth1\n");
    CHECK(!rib_lookup_stranded(r.rib, address_from_ip4(IP4(20, 0, 0, 1)), &stranded));

    cut(&r, 0, false);
    CHECK_TEXT(way_to(&r, "20.0.0.1"), "20.0.0.0/8 static metric 0\n  via 10.0.0.2 dev eth0\n");
    CHECK_INT(address_to_ip4(fib_lookup(rib_fib(r.rib), IP4(20, 0, 0, 1))->hops[0].gateway),
              IP4(10, 0, 0, 2));
    simulation_free(r.sim);
}

TEST(the_backup_stands_in_when_the_last_hop_stops)
{
    struct router r = router_new();
    struct route route = isis_route(&r);
    rib_update(r.rib, &route);
    cut(&r, 0, true);
    CHECK_TEXT(way_to(&r, "20.0.0.1"), "20.0.0.0/8 isis metric 30\n  via 10.0.1.2 dev eth1\n");
    cut(&r, 1, true);
    CHECK(fib_lookup(rib_fib(r.rib), IP4(20, 0, 0, 1)) == NULL);
    simulation_free(r.sim);
}

TEST(a_new_interface_does_not_inherit_a_deleted_ones_routes)
{
    struct router r = router_new();
    command_run(r.node, "route add -net 20.0.0.0/8 -gw 10.0.0.2");
    command_run(r.node, "route add -net 30.0.0.0/8 -gw 10.0.0.2");
    command_run(r.node, "route add -net 30.0.0.0/8 -gw 10.0.1.2");
    uint16_t index = r.eth[0]->index;
    gnet_delete(r.eth[0]);
    CHECK_INT(simulation_loopback(r.node, "1.1.1.1")->index, index);
    check_config(&r, "route add -net 30.0.0.0/8 -gw 10.0.1.2 -dev eth1\n");
    CHECK_CONTAINS(command_error(r.node, "route get 10.0.0.2"), "no route");
    simulation_free(r.sim);
}

TEST(the_connected_route_follows_the_address)
{
    struct router r = router_new();
    struct iface_config config = r.eth[0]->config;
    struct iface_address moved = {{address_from_ip4(IP4(10, 5, 0, 1)), 16}, .has_subnet = true};
    config.addresses = (struct address_list){&moved, 1};
    REQUIRE(gnet_configure(r.eth[0], &config, NULL));
    CHECK_TEXT(way_to(&r, "10.5.9.9"), "10.5.0.0/16 connected metric 0\n  dev eth0\n");
    CHECK_CONTAINS(command_error(r.node, "route get 10.0.0.2"), "no route");
    simulation_free(r.sim);
}

TEST(gini_gives_addresses_no_mask_and_networks_a_route)
{
    struct router r = router_new();
    simulation_probe(r.sim, r.node, "192.168.2.1");
    simulation_settle(r.sim);
    CHECK_CONTAINS(command_error(r.node, "route add -gw 192.168.2.2"), "no connected network");
    command_run(r.node, "route add -dev eth2 -net 192.168.2.0 -netmask 255.255.255.0 ");
    command_run(r.node, "route add -net 192.168.3.7 -netmask 255.255.255.0 -gw 192.168.2.2");
    command_run(r.node, "route add -dev eth2 -gw 172.16.0.1");
    command_run(r.node, "route add -dev eth2 -gw 172.16.0.1 -net 0.0.0.0");
    check_config(&r, "route add -net 0.0.0.0/0 -gw 172.16.0.1 -dev eth2\n"
                     "route add -net 192.168.2.0/24 -dev eth2\n"
                     "route add -net 192.168.3.0/24 -gw 192.168.2.2 -dev eth2\n");

    CHECK_CONTAINS(command_error(r.node, "route del 1"), "10.0.0.0/24, is connected");
    CHECK_CONTAINS(command_error(r.node, "route del 5"), "no route 5");
    command_run(r.node, "route del 4");
    command_run(r.node, "route del 0");
    check_config(&r, "route add -net 192.168.2.0/24 -dev eth2\n");
    simulation_free(r.sim);
}

TEST(del_takes_only_the_hops_that_it_names)
{
    struct router r = router_new();
    command_run(r.node, "route add -net 20.0.0.0/8 -gw 10.0.0.2");
    command_run(r.node, "route add -net 20.0.0.0/8 -gw 10.0.0.2");
    command_run(r.node, "route add -net 20.0.0.0/8 -gw 10.0.0.3");
    command_run(r.node, "route add -net 20.0.0.0/8 -gw 10.0.1.2");
    command_run(r.node, "route add -net 20.0.0.0/8 -gw 10.0.0.2 -metric 7");
    command_run(r.node, "route del -net 20.0.0.0/8 -gw 10.0.0.2 -metric 0");
    command_run(r.node, "route del -net 20.0.0.0/8 -dev eth1");
    check_config(&r, "route add -net 20.0.0.0/8 -gw 10.0.0.3 -dev eth0\n"
                     "route add -net 20.0.0.0/8 -gw 10.0.0.2 -dev eth0 -metric 7\n");
    command_run(r.node, "route del -net 20.0.0.0/8");
    check_config(&r, "");
    simulation_free(r.sim);
}

TEST(mistakes_are_named_and_change_nothing)
{
    static const char *const cases[][2] = {
        {"route add -net 20.0.0.0/8", "-gw, -dev or both"},
        {"route add -net 20.0.0.1/8 -gw 10.0.0.2", "did you mean 20.0.0.0/8?"},
        {"route add -net 20.0.0.0 -netmask 255.0.255.0 -gw 10.0.0.2", "255.0.255.0"},
        {"route add -net 20.0.0.0/8 -netmask 255.0.0.0 -gw 10.0.0.2", "mask once"},
        {"route add -netmask 255.0.0.0 -gw 10.0.0.2", "needs -net"},
        {"route add -gw 10.0.0.1", "own address on eth0"},
        {"route add -gw 10.0.1.255", "broadcast address of eth1"},
        {"route add -gw 224.0.0.1 -dev eth0", "cannot be a gateway"},
        {"route add -gw 10.9.9.9", "no connected network"},
        {"route del -net 10.0.0.0/24", "no such static route"},
    };
    struct router r = router_new();
    for (size_t i = 0; i < ARRAY_SIZE(cases); i++)
        CHECK_CONTAINS(command_error(r.node, "%s", cases[i][0]), cases[i][1]);
    check_config(&r, "");
    simulation_free(r.sim);
}

TEST(a_prefix_has_limits)
{
    struct router r = router_new();
    for (unsigned i = 0; i < 16; i++) {
        command_run(r.node, "route add -gw 10.0.0.%u", 10 + i);
        command_run(r.node, "route add -net 20.0.0.0/8 -gw 10.0.0.2 -metric %u", i);
    }
    CHECK_CONTAINS(command_error(r.node, "route add -gw 10.0.0.99"), "16 next hops");
    CHECK_CONTAINS(command_error(r.node, "route add -net 20.0.0.0/8 -gw 10.0.0.2 -metric 99"),
                   "16 routes");
    CHECK_INT(fib_lookup(rib_fib(r.rib), IP4(30, 0, 0, 1))->count, 16);
    simulation_free(r.sim);
}

static void note_event(void *context, const struct event *event)
{
    text_printf(context, "%s: %s -> %s\n", event->key, event->old_value ? event->old_value : "none",
                event->new_value ? event->new_value : "none");
}

TEST(subscribers_hear_of_real_changes_only)
{
    struct router r = router_new();
    struct text heard = {0};
    struct subscription subscription = {0};
    chain_subscribe(&r.node->events[TOPIC_ROUTE], &subscription, "20.0.0.0/8", note_event, &heard);

    struct route route = isis_route(&r);
    route.backup = (struct nexthop){0};
    rib_update(r.rib, &route);
    rib_commit(r.rib);
    int64_t changes = json_get_integer(command_json(r.node, "route summary"), "changes");

    rib_update(r.rib, &route);
    rib_withdraw(r.rib, route.prefix, route.source);
    rib_update(r.rib, &route);
    CHECK_INT(json_get_integer(command_json(r.node, "route summary"), "changes"), changes);

    route.metric = 21;
    rib_update(r.rib, &route);
    rib_commit(r.rib);
    cut(&r, 0, true);
    CHECK_TEXT(text_string(&heard), "20.0.0.0/8: none -> isis metric 20 via 10.0.0.2 dev eth0\n"
                                    "20.0.0.0/8: isis metric 20 via 10.0.0.2 dev eth0 -> "
                                    "isis metric 21 via 10.0.0.2 dev eth0\n"
                                    "20.0.0.0/8: isis metric 21 via 10.0.0.2 dev eth0 -> none\n");
    chain_unsubscribe(&subscription);
    text_free(&heard);
    simulation_free(r.sim);
}

TEST(commands_on_a_large_table_reach_the_fib_by_themselves)
{
    struct router r = router_new();
    for (unsigned i = 0; i < 5000; i++)
        rib_update(r.rib,
                   &(struct route){prefix_from_ip4((struct prefix4){IP4(20, 0, 0, 0) + i, 32}),
                                   ROUTE_STATIC, .blackhole = true});
    rib_commit(r.rib);
    command_run(r.node, "route add -net 30.0.0.0/8 -gw 10.0.0.2");
    command_run(r.node, "route del -net 20.0.0.7/32");
    simulation_settle(r.sim);
    CHECK(fib_lookup(rib_fib(r.rib), IP4(30, 0, 0, 1)) != NULL);
    CHECK(fib_lookup(rib_fib(r.rib), IP4(20, 0, 0, 7)) == NULL);
    unsigned found = 0;
    for (unsigned i = 0; i < 5000; i++)
        found += fib_lookup(rib_fib(r.rib), IP4(20, 0, 0, 0) + i) != NULL;
    CHECK_INT(found, 4999);
    simulation_free(r.sim);
}
