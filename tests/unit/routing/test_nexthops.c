/* Preferences, blackholes, and next hops that resolve through routes or cease to be neighbours. */
#include "base/command/config.h"
#include "base/text/json.h"
#include "protocols/routing/rib/rib.h"
#include "tests/unit/support/command.h"
#include "tests/unit/support/rigs/ip_rig.h"
#include "tests/unit/support/test.h"

/* In the rig, eth0 is 10.0.1.1/24 and eth1 is 10.0.2.1/24. */
#define RUN(...) command_run(rig.router, __VA_ARGS__)
#define CHECK_WAY(address, expected) CHECK_TEXT(RUN("route get " address), expected)
#define CHECK_NO_WAY(address) \
    CHECK_CONTAINS(command_error(rig.router, "route get " address), "no route")

static struct rib *rib_of(struct ip_rig rig)
{
    return node_module(rig.router, &rib_module);
}

static void renumber(struct cable *cable, const char *address)
{
    struct iface *iface = cable_iface(cable, 0);
    struct iface_config config = iface->config;
    struct iface_address own = {.has_subnet = strchr(address, '/')};
    REQUIRE(prefix_parse(address, &own.prefix, NULL));
    config.addresses = (struct address_list){&own, 1};
    REQUIRE(gnet_configure(iface, &config, NULL));
    simulation_settle(cable->simulation);
}

static void check_config(struct ip_rig rig, const char *expected)
{
    struct config items = {0};
    struct text lines = {0};
    rib_module.list_config(rib_of(rig), &items);
    config_write_lines(&items, &lines);
    CHECK_TEXT(text_string(&lines), expected);
    text_free(&lines);
    config_free(&items);
}

static void offer_isis(struct ip_rig rig, const char *prefix, uint32_t metric, struct cable *cable,
                       ip4_t gateway)
{
    struct route route = {.source = ROUTE_ISIS, .metric = metric};
    REQUIRE(prefix_parse(prefix, &route.prefix, NULL));
    route_add_nexthop(&route, nexthop_ip4(gateway, cable_iface(cable, 0)->index));
    rib_update(rib_of(rig), &route);
    simulation_settle(rig.sim);
}

static struct cable *way_taken(struct ip_rig rig, ip4_t destination)
{
    cable_forget(rig.left);
    cable_forget(rig.right);
    inject_ip(rig.left, (struct ip_spec){.source = IP4(99, 0, 0, 1), .destination = destination});
    if (count_frames(rig.right, ETHER_TYPE_IP))
        return rig.right;
    return count_frames(rig.left, ETHER_TYPE_IP) ? rig.left : NULL;
}

TEST(a_static_route_of_a_high_preference_floats_behind_a_protocol)
{
    struct ip_rig rig = ip_rig_new();
    RUN("route add -net 20.0.0.0/8 -gw 10.0.1.2 -preference 200 -tag 9");
    CHECK_WAY("20.0.0.1",
              "20.0.0.0/8 static metric 0  preference 200  tag 9\n  via 10.0.1.2 dev eth0\n");
    offer_isis(rig, "20.0.0.0/8", 50, rig.right, RIGHT_HOST);
    CHECK_INT(json_get_integer(command_json(rig.router, "route get 20.0.0.1"), "preference"), 115);
    CHECK(way_taken(rig, IP4(20, 0, 0, 1)) == rig.right);

    RUN("route add -net 20.0.0.0/8 -gw 10.0.1.2 -metric 3");
    CHECK(way_taken(rig, IP4(20, 0, 0, 1)) == rig.left);
    RUN("route del -net 20.0.0.0/8 -preference 1");
    check_config(rig, "route add -net 20.0.0.0/8 -gw 10.0.1.2 -dev eth0 -preference 200 -tag 9\n");
    simulation_free(rig.sim);
}

TEST(a_blackhole_discards_in_silence_and_longer_prefixes_pass)
{
    struct ip_rig rig = ip_rig_new();
    RUN("route add -gw 10.0.2.2");
    RUN("route add -net 20.0.0.0/8 -blackhole");
    RUN("route add -net 20.1.0.0/16 -gw 10.0.2.2");
    CHECK(way_taken(rig, IP4(20, 0, 0, 1)) == NULL);
    CHECK_INT(count_drops(rig.router, DROP_IP_BLACKHOLE), 1);
    CHECK(way_taken(rig, IP4(20, 1, 0, 1)) == rig.right);
    CHECK_WAY("20.0.0.1", "20.0.0.0/8 static metric 0\n  blackhole\n");

    RUN("route add -net 30.0.0.0/8 -gw 20.0.0.1 -recursive");
    CHECK(way_taken(rig, IP4(30, 0, 0, 1)) == NULL);
    CHECK_CONTAINS(command_error(rig.router, "route add -net 20.0.0.0/8 -gw 10.0.2.2"),
                   "has a blackhole");
    command_error(rig.router, "route del -net 20.0.0.0/8 -gw 10.0.2.2");
    RUN("route del -net 20.0.0.0/8 -blackhole");
    CHECK(way_taken(rig, IP4(30, 0, 0, 1)) == rig.right);
    simulation_free(rig.sim);
}

TEST(options_that_contradict_each_other_are_refused)
{
    static const char *const cases[][2] = {
        {"-blackhole -gw 10.0.1.2", "no way out"},
        {"-recursive -dev eth0", "needs -gw"},
        {"-recursive -gw 9.9.9.9 -dev eth0", "leave out -dev"},
        {"-recursive -gw 10.0.1.1", "own address"},
        {"-recursive -gw 224.0.0.1", "cannot be a gateway"},
        {"-onlink -gw 9.9.9.9", "needs -dev"},
    };
    struct ip_rig rig = ip_rig_new();
    for (size_t i = 0; i < ARRAY_SIZE(cases); i++)
        CHECK_CONTAINS(command_error(rig.router, "route add %s", cases[i][0]), cases[i][1]);
    check_config(rig, "");
    simulation_free(rig.sim);
}

TEST(a_gateway_that_leaves_the_subnet_gives_way_until_it_is_back)
{
    struct ip_rig rig = ip_rig_new();
    RUN("route add -net 20.0.0.0/8 -gw 10.0.2.2 -dev eth1");
    RUN("route add -net 20.0.0.0/8 -gw 10.0.1.2 -metric 10");
    RUN("route add -net 30.0.0.0/8 -gw 10.0.2.2 -dev eth1 -onlink");
    renumber(rig.right, "10.7.0.1/24");
    CHECK(way_taken(rig, IP4(20, 0, 0, 1)) == rig.left);
    CHECK_WAY("30.0.0.1", "30.0.0.0/8 static metric 0\n  via 10.0.2.2 dev eth1\n");
    check_config(rig, "route add -net 20.0.0.0/8 -gw 10.0.2.2 -dev eth1 -dormant\n"
                      "route add -net 20.0.0.0/8 -gw 10.0.1.2 -dev eth0 -metric 10\n"
                      "route add -net 30.0.0.0/8 -gw 10.0.2.2 -dev eth1 -onlink\n");

    renumber(rig.right, "10.0.2.2/24");
    CHECK_CONTAINS(RUN("route get 20.0.0.1"), "metric 10");
    renumber(rig.right, "10.0.2.1/24");
    CHECK_CONTAINS(RUN("route get 20.0.0.1"), "metric 0");
    simulation_free(rig.sim);
}

TEST(a_dormant_route_waits_for_its_gateway_and_a_plain_one_trusts_it)
{
    struct ip_rig rig = ip_rig_new();
    RUN("route add -net 20.0.0.0/8 -gw 10.7.0.2 -dev eth1 -dormant");
    RUN("route add -net 30.0.0.0/8 -gw 10.0.2.1 -dev eth1 -dormant");
    RUN("route add -net 40.0.0.0/8 -gw 10.8.0.2 -dev eth1");
    CHECK_NO_WAY("20.0.0.1");
    CHECK_NO_WAY("30.0.0.1");
    renumber(rig.right, "10.7.0.1/24");
    CHECK_CONTAINS(RUN("route get 20.0.0.1"), "via 10.7.0.2");
    CHECK_NO_WAY("30.0.0.1");
    CHECK_CONTAINS(RUN("route get 40.0.0.1"), "via 10.8.0.2");
    simulation_free(rig.sim);
}

TEST(without_a_mask_a_route_on_the_link_makes_the_neighbours)
{
    struct ip_rig rig = ip_rig_new();
    renumber(rig.right, "192.168.2.1");
    RUN("route add -net 192.168.2.0/24 -dev eth1");
    RUN("route add -net 20.0.0.0/8 -gw 192.168.2.2");
    RUN("route del -net 192.168.2.0/24");
    CHECK_NO_WAY("20.0.0.1");
    RUN("route add -net 192.168.0.0/16 -dev eth0");
    CHECK_NO_WAY("20.0.0.1");
    RUN("route add -net 192.168.2.0/30 -dev eth1");
    CHECK_WAY("20.0.0.1", "20.0.0.0/8 static metric 0\n  via 192.168.2.2 dev eth1\n");
    simulation_free(rig.sim);
}

TEST(a_recursive_route_follows_the_route_to_its_gateway)
{
    struct ip_rig rig = ip_rig_new();
    RUN("route add -net 30.0.0.0/8 -gw 20.0.0.1 -recursive");
    RUN("route add -net 20.0.0.0/8 -gw 9.9.9.9 -recursive");
    CHECK_NO_WAY("30.0.0.1");
    CHECK_CONTAINS(RUN("route show all static"), "recursive via 9.9.9.9  (down)");

    offer_isis(rig, "9.0.0.0/8", 20, rig.left, LEFT_HOST);
    CHECK_WAY("30.0.0.1",
              "30.0.0.0/8 static metric 0  recursive via 20.0.0.1\n  via 10.0.1.2 dev eth0\n");
    offer_isis(rig, "9.9.9.9/32", 30, rig.right, RIGHT_HOST);
    CHECK(way_taken(rig, IP4(30, 0, 0, 1)) == rig.right);
    rig.right->cut = true;
    simulation_settle(rig.sim);
    CHECK(way_taken(rig, IP4(30, 0, 0, 1)) == rig.left);

    RUN("route add -net 40.0.0.0/8 -gw 10.0.1.7 -recursive");
    CHECK_CONTAINS(RUN("route get 40.0.0.1"), "via 10.0.1.7 dev eth0");
    simulation_free(rig.sim);
}

TEST(routes_do_not_keep_themselves_or_each_other_alive)
{
    struct ip_rig rig = ip_rig_new();
    RUN("route add -net 20.0.0.0/8 -gw 20.0.0.1 -recursive");
    RUN("route add -net 30.0.0.0/8 -gw 40.0.0.1 -recursive");
    RUN("route add -net 40.0.0.0/8 -gw 30.0.0.1 -recursive");
    RUN("route add -gw 10.0.2.2");
    CHECK_CONTAINS(RUN("route get 20.0.0.1"), "20.0.0.0/8");
    CHECK(way_taken(rig, IP4(40, 0, 0, 1)) == rig.right);
    RUN("route del -net 0.0.0.0/0");
    CHECK_NO_WAY("20.0.0.1");
    CHECK_NO_WAY("30.0.0.1");
    CHECK_NO_WAY("40.0.0.1");
    simulation_free(rig.sim);
}

static void count_call(void *calls)
{
    ++*(unsigned *)calls;
}

TEST(a_tracker_hears_of_reachability_and_cost_but_not_of_other_routes)
{
    struct ip_rig rig = ip_rig_new();
    struct rib_tracker tracker = {0};
    unsigned calls = 0;
    rib_track(rib_of(rig), &tracker, address_from_ip4(IP4(20, 0, 0, 1)), count_call, &calls);
    RUN("route add -net 20.0.0.0/8 -gw 9.9.9.9 -recursive -metric 5");
    offer_isis(rig, "8.0.0.0/8", 10, rig.left, LEFT_HOST);
    CHECK(!rib_tracked(&tracker).reachable && calls == 0);

    offer_isis(rig, "9.0.0.0/8", 20, rig.left, LEFT_HOST);
    CHECK(rib_tracked(&tracker).reachable && calls == 1);
    CHECK_INT(rib_tracked(&tracker).cost, 20);
    CHECK_TEXT(PREFIX_TEXT(rib_tracked(&tracker).via), "20.0.0.0/8");
    offer_isis(rig, "9.0.0.0/8", 25, rig.left, LEFT_HOST);
    CHECK(rib_tracked(&tracker).cost == 25 && calls == 2);
    rig.left->cut = true;
    simulation_settle(rig.sim);
    CHECK(!rib_tracked(&tracker).reachable && calls == 3);
    rib_untrack(&tracker);
    simulation_free(rig.sim);
}

TEST(equal_attributes_are_one_set_which_outlives_its_maker)
{
    struct ip_rig rig = ip_rig_new();
    struct attribute_store *store = rib_attributes(rib_of(rig));
    const uint32_t path[] = {65001, 4200000000};
    struct attribute as_path = {ATTRIBUTE_BGP_AS_PATH, sizeof path, path};
    const struct attributes *plain = attributes_with(store, NULL, &as_path, 1),
                            *tag = attributes_with_tag(store, NULL, 7),
                            *one = attributes_with_tag(store, plain, 7),
                            *other = attributes_with(store, tag, &as_path, 1),
                            *untagged = attributes_with_tag(store, one, 0);
    CHECK(one == other && one != plain && untagged == plain);
    CHECK(attributes_with_tag(store, tag, 0) == NULL);

    rib_update(rib_of(rig), &(struct route){{address_from_ip4(IP4(20, 0, 0, 0)), 8},
                                            ROUTE_PLUGIN,
                                            .blackhole = true,
                                            .attributes = one});
    const struct attributes *held[] = {plain, tag, one, other, untagged};
    for (size_t i = 0; i < ARRAY_SIZE(held); i++)
        attributes_release(held[i]);
    const json_t *route = command_json(rig.router, "route get 20.0.0.1");
    CHECK_INT(json_get_integer(route, "tag"), 7);
    CHECK_INT(json_integer_value(json_array_get(json_object_get(route, "as_path"), 1)), path[1]);
    simulation_free(rig.sim);
}

TEST(both_families_share_the_table_and_an_ipv4_route_may_have_an_ipv6_gateway)
{
    struct ip_rig rig = ip_rig_new();
    struct route link = {.source = ROUTE_STATIC};
    REQUIRE(prefix_parse("2001:db8:1::/64", &link.prefix, NULL));
    route_add_nexthop(&link, (struct nexthop){.iface = cable_iface(rig.right, 0)->index});
    rib_update(rib_of(rig), &link);
    struct route route = {{address_from_ip4(IP4(20, 0, 0, 0)), 8}, ROUTE_ISIS, .nexthop_count = 1};
    REQUIRE(address_parse("2001:db8:1::2", &route.nexthops[0].gateway, NULL));
    rib_update(rib_of(rig), &route);
    REQUIRE(prefix_parse("2001:db8:2::/48", &route.prefix, NULL));
    rib_update(rib_of(rig), &route);

    CHECK_CONTAINS(RUN("route get 20.0.0.1"), "via 2001:db8:1::2 dev eth1");
    CHECK_CONTAINS(RUN("route get 2001:db8:2:3::4"), "2001:db8:2::/48 isis");
    CHECK_NO_WAY("32.1.13.184");
    CHECK_INT(json_array_size(json_object_get(command_json(rig.router, "route show"), "routes")),
              3);
    CHECK_CONTAINS(RUN("route show -6"), "2001:db8:1::/64");
    CHECK(!strstr(RUN("route show -6"), "10.0.1.0"));
    rib_withdraw(rib_of(rig), link.prefix, link.source);
    CHECK_NO_WAY("20.0.0.1");
    simulation_free(rig.sim);
}
