/* BGP between our own routers: the decision, the rules of iBGP, policy and what is originated. */
#include "base/text/json.h"
#include "protocols/bgp/bgp.h"
#include "tests/unit/support/rigs/bgp_lab.h"
#include "tests/unit/support/test.h"

#define P "100.0.0.0/8"

struct net {
    struct simulation *sim;
    struct node *r[8]; /* from 1 */
};

/* `ases` ends with 0. `links` is like "12 23". */
static struct net net_make(const uint32_t *ases, const char *links)
{
    struct net net = {simulation_new()};
    for (unsigned i = 0; ases[i]; i++)
        net.r[i + 1] = bgp_router(net.sim, i + 1, ases[i]);
    for (; *links; links += 2 + (links[2] == ' '))
        bgp_join(net.sim, net.r[links[0] - '0'], net.r[links[1] - '0']);
    simulation_advance(net.sim, SECOND);
    return net;
}

#define NET(links, ...) net_make((const uint32_t[]){__VA_ARGS__, 0}, links)

/* Runs lines that are separated by semicolons, and lets the network settle. */
static void at(struct net *net, unsigned router, const char *lines)
{
    for (size_t length; *lines; lines += length + (lines[length] == ';')) {
        length = strcspn(lines, ";");
        command_run(net->r[router], "%.*s", (int)length, lines);
    }
    simulation_advance(net->sim, SECOND);
}

TEST(a_prefix_crosses_ases_and_goes_with_its_link)
{
    struct net net = NET("12 23", 1, 70000, 3);
    at(&net, 1, "bgp network " P);
    CHECK_TEXT(bgp_best(net.r[3], P, "as_path"), "[70000,1]");
    CHECK_TEXT(bgp_best(net.r[2], P, "med"), "0");
    CHECK_TEXT(bgp_best(net.r[3], P, "med"), "null");
    CHECK_CONTAINS(command_run(net.r[3], "route get 100.1.1.1"), "10.2.3.2");
    CHECK(json_get_flag(command_json(net.r[2], "settled"), "settled"));

    net.sim->cables.items[0]->cut = true;
    simulation_advance(net.sim, 100 * MILLISECOND);
    CHECK_TEXT(bgp_losses(net.r[3], P), "");
    CHECK_TEXT(bgp_neighbour(net.r[2], "10.1.2.1", "trouble"), "eth0 is down");
    simulation_advance(net.sim, 60 * SECOND);
    net.sim->cables.items[0]->cut = false;
    simulation_advance(net.sim, 100 * MILLISECOND);
    CHECK_TEXT(bgp_best(net.r[3], P, "as_path"), "[70000,1]");
    at(&net, 2, "bgp disable");
    CHECK_TEXT(bgp_losses(net.r[3], P), "");
    CHECK(!strstr(command_run(net.r[2], "route show"), "bgp"));
    simulation_free(net.sim);
}

/* Each change is at an earlier step than the last, and so overturns it. */
TEST(each_step_of_the_decision_is_named)
{
    struct net net = NET("12 13", 1, 2, 2);
    at(&net, 3,
       "bgp network " P "; route-map OUT permit 1; bgp neighbor 10.1.3.1 route-map OUT out");
    at(&net, 2,
       "bgp network " P "; route-map OUT permit 1; bgp neighbor 10.1.2.1 route-map OUT out");
    CHECK_TEXT(bgp_losses(net.r[1], P), "10.1.2.2:best 10.1.3.3:router_id");
    at(&net, 2, "route-map OUT permit 1 set metric 5");
    CHECK_TEXT(bgp_losses(net.r[1], P), "10.1.3.3:best 10.1.2.2:med");
    at(&net, 3, "route-map OUT permit 1 set origin egp");
    CHECK_TEXT(bgp_losses(net.r[1], P), "10.1.2.2:best 10.1.3.3:origin");
    at(&net, 2, "route-map OUT permit 1 set as-path prepend 2");
    CHECK_TEXT(bgp_losses(net.r[1], P), "10.1.3.3:best 10.1.2.2:as_path");
    at(&net, 1,
       "route-map IN permit 1 set local-preference 101; bgp neighbor 10.1.2.2 route-map IN in");
    CHECK_TEXT(bgp_losses(net.r[1], P), "10.1.2.2:best 10.1.3.3:local_pref");
    at(&net, 1, "bgp neighbor 10.1.3.3 weight 1");
    CHECK_TEXT(bgp_losses(net.r[1], P), "10.1.3.3:best 10.1.2.2:weight");
    CHECK_TEXT(bgp_neighbour(net.r[1], "10.1.3.3", "times_established"), "1");
    simulation_free(net.sim);
}

TEST(meds_of_two_ases_are_compared_only_on_request_and_multipath_needs_one_as)
{
    struct net net = NET("12 13", 1, 2, 3);
    at(&net, 2, "route-map M permit 1 set metric 9; bgp network " P " route-map M");
    at(&net, 3, "bgp network " P);
    at(&net, 1, "bgp maximum-paths 2");
    CHECK_TEXT(bgp_losses(net.r[1], P), "10.1.2.2:best 10.1.3.3:router_id");
    CHECK(!strstr(command_run(net.r[1], "route show"), "10.1.3.3"));
    at(&net, 1, "bgp bestpath as-path multipath-relax");
    CHECK_CONTAINS(command_run(net.r[1], "route show"), "10.1.3.3");
    at(&net, 1, "bgp always-compare-med");
    CHECK_TEXT(bgp_losses(net.r[1], P), "10.1.3.3:best 10.1.2.2:med");
    simulation_free(net.sim);
}

TEST(next_hops_follow_the_igp)
{
    struct net net = NET("12 13 24 35", 1, 1, 1, 4, 4);
    at(&net, 4, "bgp network " P);
    at(&net, 5, "bgp network " P);
    at(&net, 1, "route add -net 0.0.0.0/0 -gw 10.1.2.2");
    CHECK_TEXT(bgp_losses(net.r[1], P), "10.2.4.4:next_hop 10.3.5.5:next_hop");
    CHECK_CONTAINS(command_run(net.r[1], "bgp explain " P), "10.2.4.4 does not resolve");
    at(&net, 1,
       "route add -net 10.2.4.0/24 -gw 10.1.2.2 -metric 20;"
       "route add -net 10.3.5.0/24 -gw 10.1.3.3 -metric 10");
    CHECK_TEXT(bgp_losses(net.r[1], P), "10.3.5.5:best 10.2.4.4:igp_cost");
    at(&net, 1, "route del -net 10.3.5.0/24");
    CHECK_TEXT(bgp_losses(net.r[1], P), "10.2.4.4:best 10.3.5.5:next_hop");
    at(&net, 3, "bgp neighbor 10.1.3.1 next-hop-self");
    CHECK_TEXT(bgp_best(net.r[1], P, "next_hop"), "10.1.3.3");
    simulation_free(net.sim);
}

TEST(ibgp_passes_paths_on_only_through_a_reflector)
{
    struct net net = NET("12 23", 1, 1, 1);
    at(&net, 1, "bgp network " P);
    at(&net, 3, "route add -net 10.1.2.0/24 -gw 10.2.3.2");
    CHECK_TEXT(bgp_losses(net.r[3], P), "");
    CHECK_CONTAINS(command_run(net.r[2], "bgp explain " P), "not passed to another iBGP");
    at(&net, 2, "bgp neighbor 10.2.3.3 route-reflector-client");
    CHECK_TEXT(bgp_best(net.r[3], P, "originator_id"), "10.255.0.1");
    CHECK_TEXT(bgp_best(net.r[3], P, "cluster_list"), "[\"10.255.0.2\"]");
    at(&net, 3, "bgp cluster-id 10.255.0.2");
    CHECK_TEXT(bgp_losses(net.r[3], P), "");
    simulation_free(net.sim);
}

TEST(reflected_copies_do_not_keep_each_other_alive)
{
    struct net net = NET("12 23 13", 1, 1, 1);
    for (unsigned a = 1; a <= 3; a++) {
        at(&net, a, "rip enable; rip interface all");
        for (unsigned b = 1; b <= 3; b++)
            if (a != b)
                command_run(net.r[a], "bgp neighbor 10.%u.%u.%u route-reflector-client", MIN(a, b),
                            MAX(a, b), b);
    }
    at(&net, 1, "bgp network " P);
    at(&net, 2, "bgp network " P);
    CHECK_TEXT(bgp_best(net.r[3], P, "peer"), "10.1.3.1");
    command_run(net.r[1], "no bgp network " P);
    at(&net, 2, "no bgp network " P);
    for (unsigned i = 1; i <= 3; i++)
        CHECK_TEXT(bgp_losses(net.r[i], P), "");
    simulation_free(net.sim);
}

TEST(a_tighter_policy_withdraws_what_was_advertised)
{
    struct net net = NET("12", 1, 2);
    at(&net, 1,
       "bgp network " P "; bgp network 101.0.0.0/8; prefix-list L permit any;"
       "bgp neighbor 10.1.2.2 prefix-list L out");
    CHECK_TEXT(bgp_neighbour(net.r[2], "10.1.2.1", "prefixes"), "2");
    at(&net, 1, "prefix-list L seq 1 deny " P);
    CHECK_TEXT(bgp_losses(net.r[2], P), "");
    CHECK_TEXT(bgp_neighbour(net.r[2], "10.1.2.1", "prefixes"), "1");
    CHECK_CONTAINS(command_run(net.r[1], "bgp explain " P), "denied by prefix-list L");
    at(&net, 2, "bgp ebgp-requires-policy");
    CHECK_TEXT(bgp_neighbour(net.r[2], "10.1.2.1", "prefixes"), "0");
    simulation_free(net.sim);
}

TEST(well_known_communities_stop_a_path)
{
    struct net net = NET("12 23 24", 1, 2, 2, 4);
    at(&net, 2, "bgp neighbor 10.2.3.3 next-hop-self");
    at(&net, 1,
       "route-map C permit 1 set community 1:2 no-export; bgp network " P ";"
       "bgp neighbor 10.1.2.2 route-map C out");
    CHECK_TEXT(bgp_best(net.r[3], P, "communities"), "[\"1:2\",\"no-export\"]");
    CHECK_TEXT(bgp_losses(net.r[4], P), "");
    at(&net, 1, "route-map C permit 1 set community no-advertise");
    CHECK_TEXT(bgp_losses(net.r[3], P), "");
    at(&net, 1, "no bgp neighbor 10.1.2.2 send-community");
    CHECK_TEXT(bgp_best(net.r[4], P, "communities"), "[]");
    simulation_free(net.sim);
}

TEST(relations_hold_across_an_as)
{
    struct net net = NET("12 23 34 35", 1, 2, 2, 4, 5);
    at(&net, 2, "bgp neighbor 10.1.2.1 relation provider; bgp neighbor 10.2.3.3 next-hop-self");
    at(&net, 3,
       "bgp neighbor 10.3.4.4 relation peer; bgp neighbor 10.3.5.5 relation customer;"
       "bgp neighbor 10.2.3.2 next-hop-self");
    at(&net, 1, "bgp network " P);
    CHECK_TEXT(bgp_best(net.r[3], P, "local_pref"), "50");
    CHECK_TEXT(bgp_losses(net.r[4], P), "");
    CHECK_TEXT(bgp_best(net.r[5], P, "communities"), "[]");
    at(&net, 5, "bgp network " P);
    CHECK_TEXT(bgp_best(net.r[2], P, "as_path"), "[5]");
    CHECK_TEXT(bgp_best(net.r[4], P, "as_path"), "[2,5]");
    simulation_free(net.sim);
}

TEST(an_aggregate_lives_as_long_as_its_parts)
{
    struct net net = NET("13 23 34", 1, 2, 3, 4);
    at(&net, 3, "bgp aggregate-address " P " as-set summary-only");
    CHECK_TEXT(bgp_losses(net.r[4], P), "");
    at(&net, 1, "bgp network 100.1.0.0/16");
    CHECK_TEXT(bgp_best(net.r[4], P, "as_path"), "[3,1]");
    at(&net, 2, "bgp network 100.2.0.0 mask 255.255.0.0");
    CHECK_TEXT(bgp_best(net.r[4], P, "as_path"), "[3,[1,2]]");
    CHECK_TEXT(bgp_neighbour(net.r[4], "10.3.4.3", "prefixes"), "1");
    CHECK_CONTAINS(command_run(net.r[3], "route show"), "blackhole");
    at(&net, 3, "bgp aggregate-address " P);
    CHECK_TEXT(bgp_best(net.r[4], P, "atomic_aggregate"), "true");
    CHECK_TEXT(bgp_neighbour(net.r[4], "10.3.4.3", "prefixes"), "3");
    at(&net, 1, "bgp shutdown");
    at(&net, 2, "no bgp neighbor 10.2.3.3");
    CHECK_TEXT(bgp_neighbour(net.r[4], "10.3.4.3", "prefixes"), "0");
    simulation_free(net.sim);
}

TEST(own_paths_follow_the_route_table)
{
    struct net net = NET("12", 1, 2);
    at(&net, 1,
       "bgp network import-check; bgp network " P "; bgp redistribute connected metric 7;"
       "route-map D permit 1 match ip address prefix-list L; prefix-list L permit " P ";"
       "bgp neighbor 10.1.2.2 default-originate route-map D");
    CHECK_TEXT(bgp_losses(net.r[2], P), "");
    CHECK_TEXT(bgp_losses(net.r[2], "0.0.0.0/0"), "");
    CHECK_TEXT(bgp_best(net.r[2], "10.255.0.1/32", "origin"), "incomplete");
    CHECK_TEXT(bgp_best(net.r[2], "10.255.0.1/32", "med"), "7");
    at(&net, 1, "route add -net " P " -blackhole; no bgp redistribute connected");
    CHECK_TEXT(bgp_best(net.r[2], P, "origin"), "igp");
    CHECK_TEXT(bgp_best(net.r[2], "0.0.0.0/0", "as_path"), "[1]");
    CHECK_TEXT(bgp_losses(net.r[2], "10.255.0.1/32"), "");
    at(&net, 1, "route del -net " P);
    CHECK_TEXT(bgp_neighbour(net.r[2], "10.1.2.1", "prefixes"), "0");
    simulation_free(net.sim);
}

/* The new network starts the walk through the table again, and the route goes before it is met. */
TEST(import_check_notices_a_route_that_goes_during_a_walk)
{
    struct net net = NET("12", 1, 2);
    at(&net, 1, "bgp network import-check; bgp network " P "; route add -net " P " -blackhole");
    CHECK_TEXT(bgp_best(net.r[2], P, "origin"), "igp");
    at(&net, 1, "bgp network 10.255.0.1/32; route del -net " P);
    CHECK_TEXT(bgp_losses(net.r[2], P), "");
    CHECK_TEXT(bgp_best(net.r[2], "10.255.0.1/32", "origin"), "igp");
    simulation_free(net.sim);
}

TEST(two_sites_of_one_as_need_an_exception_to_the_loop_rule)
{
    struct net net = NET("12 23 24", 65001, 2, 65001, 4);
    at(&net, 1, "bgp network " P);
    CHECK_CONTAINS(command_run(net.r[3], "bgp explain " P), "already holds our AS 65001");
    at(&net, 3, "bgp neighbor 10.2.3.2 allowas-in 1");
    CHECK_TEXT(bgp_best(net.r[3], P, "as_path"), "[2,65001]");
    at(&net, 2, "bgp neighbor 10.2.3.3 as-override; bgp neighbor 10.2.4.4 remove-private-AS");
    CHECK_TEXT(bgp_best(net.r[3], P, "as_path"), "[2,2]");
    CHECK_TEXT(bgp_best(net.r[4], P, "as_path"), "[2]");
    simulation_free(net.sim);
}

TEST(too_many_prefixes_end_the_session_until_it_is_cleared)
{
    struct net net = NET("12", 1, 2);
    at(&net, 2, "bgp neighbor 10.1.2.1 maximum-prefix 1");
    at(&net, 1, "bgp network " P "; bgp network 101.0.0.0/8");
    at(&net, 1, "no bgp network " P);
    simulation_advance(net.sim, 100 * SECOND);
    CHECK_TEXT(bgp_neighbour(net.r[2], "10.1.2.1", "state"), "idle");
    at(&net, 2, "bgp clear *");
    CHECK_TEXT(bgp_neighbour(net.r[2], "10.1.2.1", "prefixes"), "1");
    simulation_free(net.sim);
}

TEST(changes_gather_during_the_advertisement_interval)
{
    struct net net = NET("12", 1, 2);
    at(&net, 1, "bgp neighbor 10.1.2.2 advertisement-interval 5; bgp network 101.0.0.0/8");
    at(&net, 1, "bgp network " P);
    CHECK_TEXT(bgp_losses(net.r[2], P), "");
    CHECK(!json_get_flag(command_json(net.r[1], "settled"), "settled"));
    simulation_advance(net.sim, 4 * SECOND);
    CHECK_TEXT(bgp_best(net.r[2], P, "as_path"), "[1]");
    simulation_free(net.sim);
}

TEST(ebgp_between_loopbacks_needs_multihop_a_source_and_a_route)
{
    struct net net = NET("12", 1, 2);
    at(&net, 1, "bgp neighbor 10.255.0.2 remote-as 2");
    CHECK_CONTAINS(bgp_neighbour(net.r[1], "10.255.0.2", "trouble"), "ebgp-multihop is not set");
    at(&net, 1, "bgp neighbor 10.255.0.2 ebgp-multihop; bgp neighbor 10.255.0.2 update-source lo");
    CHECK_TEXT(bgp_neighbour(net.r[1], "10.255.0.2", "trouble"), "there is no route to 10.255.0.2");
    at(&net, 2,
       "bgp neighbor G peer-group; bgp neighbor G remote-as 7; bgp neighbor G passive;"
       "bgp neighbor G ebgp-multihop 2; bgp neighbor 10.255.0.1 peer-group G;"
       "route add -net 10.255.0.1/32 -gw 10.1.2.1");
    at(&net, 1, "route add -net 10.255.0.2/32 -gw 10.1.2.2");
    CHECK_TEXT(bgp_neighbour(net.r[2], "10.255.0.1", "trouble"),
               "we sent 'bad peer AS': it is in AS 1, but remote-as says 7");
    CHECK_TEXT(bgp_neighbour(net.r[1], "10.255.0.2", "trouble"), "it sent 'bad peer AS'");
    at(&net, 2, "bgp neighbor G remote-as external");
    simulation_advance(net.sim, 5 * SECOND);
    CHECK_TEXT(bgp_neighbour(net.r[1], "10.255.0.2", "state"), "established");
    simulation_free(net.sim);
}

/* Griffin and Wilfong's "bad gadget": each of three prefers the way through the next. */
TEST(an_oscillation_is_slowed_and_named)
{
    struct net net = NET("14 24 34 12 23 13", 1, 2, 3, 4);
    static const char *const next[] = {"10.1.2.2", "10.2.3.3", "10.1.3.1"};
    static const char *const previous[] = {"10.1.3.3", "10.1.2.1", "10.2.3.2"};
    for (unsigned i = 1; i <= 3; i++) {
        at(&net, i,
           "as-path-list TWO permit '^[0-9]+ 4$'; route-map NO deny 1;"
           "route-map UP permit 1 match as-path TWO; route-map UP permit 1 set weight 9");
        command_run(net.r[i], "bgp neighbor %s route-map UP in", next[i - 1]);
        command_run(net.r[i], "bgp neighbor %s route-map NO in", previous[i - 1]);
    }
    at(&net, 4, "bgp network " P);
    simulation_advance(net.sim, 5 * SECOND);
    CHECK_CONTAINS(command_run(net.r[1], "settled"), P " to stop oscillating");
    at(&net, 1, "no bgp neighbor 10.1.2.2 route-map UP in");
    simulation_advance(net.sim, SECOND);
    CHECK_TEXT(command_run(net.r[1], "settled"), "bgp has settled\n");
    simulation_free(net.sim);
}

TEST(prefixes_that_come_in_bulk_all_reach_the_route_table_but_for_those_withdrawn_meanwhile)
{
    struct net net = NET("12", 1, 2);
    for (unsigned i = 0; i < 1500; i++)
        command_run(net.r[1], "bgp network %u.%u.0.0/16", 20 + i % 100, i / 100);
    simulation_advance(net.sim, 5 * MILLISECOND);
    CHECK(!json_get_flag(command_json(net.r[2], "settled"), "settled"));
    at(&net, 1, "no bgp network 119.14.0.0/16");
    CHECK_INT(json_get_integer(
                  json_object_get(command_json(net.r[2], "route summary"), "by_source"), "bgp"),
              1499);
    CHECK(json_get_flag(command_json(net.r[2], "settled"), "settled"));
    simulation_free(net.sim);
}

TEST(ipv6_prefixes_travel_beside_ipv4_ones)
{
    struct net net = NET("12", 1, 2);
    at(&net, 1, "bgp address-family ipv6 neighbor 10.1.2.2 activate; bgp network 2001:db8::/32");
    CHECK_TEXT(bgp_neighbour(net.r[2], "10.1.2.1", "prefixes"), "0");
    at(&net, 2, "bgp address-family ipv6 unicast neighbor 10.1.2.1 activate");
    CHECK_CONTAINS(command_run(net.r[2], "bgp show routes"), "2001:db8::/32");
    at(&net, 1, "no bgp network 2001:db8::/32");
    CHECK_TEXT(bgp_neighbour(net.r[2], "10.1.2.1", "prefixes"), "0");
    simulation_free(net.sim);
}

TEST(every_line_is_listed_as_it_is_typed_and_undone_by_no)
{
    static const char lines[] =
        "bgp router-id 1.1.1.1\nbgp cluster-id 2.2.2.2\nbgp ebgp-requires-policy\n"
        "bgp bestpath med missing-as-worst\nbgp timers bgp 1 3\nbgp default local-preference 7\n"
        "bgp distance bgp 1 2 3\nbgp maximum-paths 4\n"
        "bgp address-family ipv6 unicast maximum-paths ibgp 2\n"
        "bgp neighbor G peer-group\nbgp neighbor G remote-as internal\n"
        "bgp neighbor G update-source lo\nbgp neighbor G next-hop-self force\n"
        "bgp neighbor 10.0.0.2 peer-group G\nbgp neighbor 10.0.0.2 description \"a # b\"\n"
        "bgp neighbor 10.0.0.2 timers connect 9\nbgp neighbor 10.0.0.2 timers 2 6\n"
        "bgp neighbor 10.0.0.3 remote-as 4200000000\nbgp neighbor 10.0.0.3 ebgp-multihop 255\n"
        "bgp neighbor 10.0.0.3 capability extended-nexthop\nbgp neighbor 10.0.0.3 relation peer\n"
        "bgp address-family ipv6 unicast neighbor 10.0.0.3 activate\n"
        "bgp neighbor 10.0.0.3 default-originate route-map D\n"
        "bgp neighbor 10.0.0.3 maximum-prefix 5 warning-only\n"
        "bgp address-family ipv4 unicast neighbor 10.0.0.3 filter-list F in\n"
        "bgp neighbor 10.0.0.3 route-map \"a b\" out\n"
        "bgp neighbor eth9 interface remote-as external\n"
        "bgp network 100.0.0.0/8 route-map M\nbgp aggregate-address 100.0.0.0/7 as-set\n"
        "bgp redistribute static metric 5 route-map M\n";
    struct net net = NET("", 1);
    const char *starts[64];
    size_t count = 0;
    for (const char *line = lines; *line; line = strchr(line, '\n') + 1) {
        starts[count++] = line;
        command_run(net.r[1], "%.*s", (int)strcspn(line, "\n"), line);
    }
    struct text listed = {0};
    module_config(net.r[1], &bgp_module, &listed);
    CHECK_TEXT(text_string(&listed) + strlen("bgp enable 1\n"), lines);
    while (count-- > 0)
        command_run(net.r[1], "no %.*s", (int)strcspn(starts[count], "\n"), starts[count]);
    text_clear(&listed);
    module_config(net.r[1], &bgp_module, &listed);
    CHECK_TEXT(text_string(&listed), "bgp enable 1\n");
    text_free(&listed);
    simulation_free(net.sim);
}
