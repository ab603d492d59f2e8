/* Lists, route maps and redistribution. tests/interop/test_policy_frr.py compares them with FRR. */
#include "base/text/json.h"
#include "protocols/routing/policy/as_path.h"
#include "protocols/routing/policy/redistribution.h"
#include "tests/unit/support/command.h"
#include "tests/unit/support/simulation.h"
#include "tests/unit/support/test.h"

struct router {
    struct simulation *sim;
    struct node *node;
    struct policy *policy;
    struct rib *rib;
};

#define RUN(r, ...) run_all((r).node, CHOICES(__VA_ARGS__))

static void run_all(struct node *node, const char *const *lines)
{
    for (; *lines; lines++)
        command_run(node, "%s", *lines);
}

static struct router router_new(void)
{
    struct router r = {simulation_new()};
    r.node = simulation_node(r.sim, "r", MODULE_LIST(&rib_module, &policy_module));
    r.policy = node_module(r.node, &policy_module);
    r.rib = node_module(r.node, &rib_module);
    return r;
}

static struct policy_route route_to(const char *prefix)
{
    struct policy_route route = {0};
    REQUIRE(prefix_parse(prefix, &route.prefix, NULL));
    return route;
}

static bool permits(struct router *r, enum policy_kind kind, const char *name, const char *prefix)
{
    struct policy_route route = route_to(prefix);
    bool permitted = policy_apply(r->policy, kind, name, &route);
    attributes_release(route.attributes);
    return permitted;
}

static const char *decided_by(struct router *r, const char *list, const char *prefix)
{
    return json_get_text(command_json(r->node, "policy test %s %s", list, prefix), "by", "");
}

TEST(a_prefix_list_matches_lengths_and_ends_in_a_deny)
{
    struct router r = router_new();
    RUN(r, "prefix-list P permit 10.0.0.0/8", "prefix-list P permit 20.0.0.0/8 le 16",
        "prefix-list P permit 30.0.0.0/8 ge 24", "prefix-list P seq 2 deny 20.1.0.0/16",
        "prefix-list P permit 2001:db8::/32 ge 40 le 48", "prefix-list P permit 10.0.0.0/8");
    const char *const yes[] = {"10.0.0.0/8", "20.0.0.0/8", "20.2.0.0/16", "30.1.1.1/32",
                               "2001:db8:1::/48"};
    const char *const no[] = {"10.0.0.0/9", "20.1.0.0/16", "20.2.0.0/17", "30.0.0.0/23",
                              "2001:db8::/32"};
    for (size_t i = 0; i < ARRAY_SIZE(yes); i++)
        CHECK(permits(&r, POLICY_PREFIX_LIST, "P", yes[i]) &&
              !permits(&r, POLICY_PREFIX_LIST, "P", no[i]));
    CHECK_TEXT(decided_by(&r, "prefix-list P", "20.1.0.0/16"),
               "prefix-list P seq 2 deny 20.1.0.0/16");
    CHECK_TEXT(command_run(r.node, "prefix-list show"),
               "prefix-list P\n"
               "  seq 2 deny 20.1.0.0/16 (hits: 1)\n"
               "  seq 5 permit 10.0.0.0/8 (hits: 1)\n"
               "  seq 5 permit 2001:db8::/32 ge 40 le 48 (hits: 1)\n"
               "  seq 10 permit 20.0.0.0/8 le 16 (hits: 2)\n"
               "  seq 15 permit 30.0.0.0/8 ge 24 (hits: 1)\n"
               "  implicit deny (hits: 4)\n");
    CHECK_CONTAINS(command_error(r.node, "prefix-list P permit 10.0.0.0/8 le 4"),
                   "8 <= ge <= le <= 32");
    RUN(r, "no prefix-list P ipv4");
    CHECK_TEXT(decided_by(&r, "prefix-list P", "10.0.0.0/8"),
               "prefix-list P, which is not defined");
    simulation_free(r.sim);
}

static struct prefix4 random_prefix(struct random *random)
{
    ip4_t address = IP4(10, random_below(random, 8) << 5, random_below(random, 2) << 7, 0);
    return prefix4_network((struct prefix4){address, (uint8_t)(9 + random_below(random, 10))});
}

TEST(the_index_of_a_long_list_finds_the_first_entry)
{
    struct router r = router_new();
    struct prefix4 prefixes[60];
    unsigned shortest[ARRAY_SIZE(prefixes)];
    for (unsigned i = 0; i < ARRAY_SIZE(prefixes); i++) {
        prefixes[i] = random_prefix(&r.node->random);
        shortest[i] = prefixes[i].length + random_below(&r.node->random, 4);
        command_run(r.node, "prefix-list P seq %u permit %s ge %u le %u", i + 1,
                    PREFIX4_TEXT(prefixes[i]), shortest[i], shortest[i] + 1);
    }
    RUN(r, "prefix-list P seq 61 deny any");
    for (unsigned trial = 0; trial < 300; trial++) {
        struct prefix4 route = random_prefix(&r.node->random);
        unsigned first = 0;
        while (first < ARRAY_SIZE(prefixes) && !(prefix4_contains(prefixes[first], route.address) &&
                                                 route.length - shortest[first] <= 1))
            first++;
        CHECK_CONTAINS(decided_by(&r, "prefix-list P", PREFIX4_TEXT(route)),
                       word_printf(" seq %u ", first + 1).text);
    }
    simulation_free(r.sim);
}

TEST(policy_test_tries_the_route_to_a_prefix_although_a_longer_one_begins_there)
{
    struct router r = router_new();
    RUN(r, "route-map A permit 10 match tag 7", "route add -net 10.0.0.0/8 -blackhole -tag 7",
        "route add -net 10.0.0.0/24 -blackhole");
    CHECK_TEXT(decided_by(&r, "route-map A", "10.0.0.0/8"), "route-map A permit 10");
    CHECK_TEXT(decided_by(&r, "route-map A", "10.0.0.0/16"),
               "the implicit deny at the end of route-map A");
    simulation_free(r.sim);
}

TEST(going_on_and_calling_follow_the_last_entry_tried)
{
    struct router r = router_new();
    RUN(r, "route-map A permit 10 set metric 5", "route-map A permit 10 on-match goto 25",
        "route-map A deny 20", "route-map A permit 30 match metric 5",
        "route-map A permit 30 set metric -9", "route-map A permit 30 call MISSING");
    CHECK_TEXT(command_run(r.node, "policy test route-map A 10.0.0.0/8"),
               "action: permit\nby: route-map A permit 30\nmetric: 0\n");
    RUN(r, "route-map A permit 30 match ip address MISSING");
    CHECK_TEXT(decided_by(&r, "route-map A", "10.0.0.0/8"),
               "the implicit deny at the end of route-map A");
    RUN(r, "no route-map A permit 30");
    CHECK(permits(&r, POLICY_ROUTE_MAP, "A", "10.0.0.0/8"));
    RUN(r, "route-map A permit 10 call B", "route-map B deny 7");
    CHECK_TEXT(decided_by(&r, "route-map A", "10.0.0.0/8"), "route-map B deny 7");
    RUN(r, "route-map B permit 7 call A");
    CHECK_CONTAINS(decided_by(&r, "route-map A", "10.0.0.0/8"), "too many calls");
    simulation_free(r.sim);
}

TEST(patterns_see_a_set_as_frr_writes_it)
{
    struct router r = router_new();
    RUN(r, "as-path-list L permit ^9 1_\\{5,6\\}$", "route-map M permit 1 set as-path exclude 5 6");
    struct policy_route route = route_to("10.0.0.0/8");
    const uint32_t numbers[] = {9, 1, AS_SET_MARK, 5, 6, AS_SET_MARK};
    route.attributes = as_path_prepend(rib_attributes(r.rib), NULL, numbers, ARRAY_SIZE(numbers));
    CHECK_INT(as_path_length(as_path_of(route.attributes)), 3);
    CHECK(policy_apply(r.policy, POLICY_AS_PATH_LIST, "L", &route));
    CHECK(policy_apply(r.policy, POLICY_ROUTE_MAP, "M", &route));
    CHECK_INT(as_path_of(route.attributes).count, 2);
    CHECK(!policy_apply(r.policy, POLICY_AS_PATH_LIST, "L", &route));
    attributes_release(route.attributes);
    simulation_free(r.sim);
}

TEST(patterns_that_would_stall_the_c_library_are_refused)
{
    struct router r = router_new();
    const char *const bad[] = {"((1{255}){255}){255}",
                               "(|)(\\1\\1)*",
                               "____________________________",
                               "(_*)*",
                               "1++++++++++++++++++++++++++++",
                               "(_1?){30}",
                               "((((((((((((((((((1))))))))))))))))))",
                               "(1",
                               "1{99999999999999999999}"};
    const char *const good[] = {
        "^$",
        ".*",
        "_(100|200)_",
        "^(100_)+$",
        "^100(_100)*(_[0-9]+)?$",
        "^([0-9]+_){5,}",
        "_6451[2-9]_|_645[2-9][0-9]_|_64[6-9][0-9][0-9]_|_65[0-9][0-9][0-9]_",
        "^[0-9]*_[0-9]*_[0-9]*$",
        "_1_.*_2_.*_3_.*_4_"};
    for (size_t i = 0; i < ARRAY_SIZE(bad); i++) {
        CHECK_CONTAINS(command_error(r.node, "as-path-list L permit %s", bad[i]), bad[i]);
        command_run(r.node, "as-path-list L permit %s", good[i]);
    }
    simulation_free(r.sim);
}

/* A protocol that keeps what it is given for 10.N.N.0/24. */
enum { PREFIXES = 3000 };
struct protocol {
    struct redistribution redistribution;
    uint32_t metrics[PREFIXES]; /* 0 if it is not advertised */
};

static void export(void *context, struct prefix prefix, const struct policy_route *route)
{
    struct protocol *protocol = context;
    protocol->metrics[address_to_ip4(prefix.address) >> 8 & 0xffff] = route ? route->metric : 0;
}

static unsigned advertised(const struct protocol *protocol, uint32_t metric)
{
    unsigned count = 0;
    for (unsigned i = 0; i < PREFIXES; i++)
        count += protocol->metrics[i] == metric;
    return count;
}

TEST(redistribution_follows_rules_policy_and_routes)
{
    struct router r = router_new();
    struct protocol p = {{r.node, ROUTE_OSPF, FAMILY_IP4, 20, export, &p}};
    for (unsigned i = 0; i < PREFIXES; i++)
        command_run(r.node, "route add -net 10.%u.%u.0/24 -blackhole %s", i >> 8, i & 255,
                    i < 10 ? "-kernel" : "");
    redistribution_start(&p.redistribution);
    redistribution_set(&p.redistribution, (struct redistribute_rule){REDISTRIBUTE_KERNEL});
    redistribution_set(&p.redistribution,
                       (struct redistribute_rule){ROUTE_STATIC, true, 7, .route_map = "M"});
    simulation_settle(r.sim);
    CHECK_INT(advertised(&p, 20), 10);
    CHECK_INT(advertised(&p, 0), PREFIXES - 10);

    RUN(r, "route-map M permit 1 call N", "route-map N permit 1 match ip address A",
        "route-map N permit 1 set metric +1", "route-map N permit 2");
    simulation_settle(r.sim);
    CHECK_INT(advertised(&p, 7), PREFIXES - 10);
    RUN(r, "access-list A permit 10.1.0.0/16");
    simulation_settle(r.sim);
    CHECK_INT(advertised(&p, 8), 256);

    /* A route that goes while the table is reviewed, ahead of the review, is still withdrawn. */
    redistribution_refresh(&p.redistribution);
    CHECK(!redistribution_is_settled(&p.redistribution));
    RUN(r, "route del -net 10.11.0.0/24");
    simulation_settle(r.sim);
    CHECK_INT(advertised(&p, 0), 1);

    redistribution_unset(&p.redistribution, ROUTE_STATIC);
    redistribution_unset(&p.redistribution, REDISTRIBUTE_KERNEL);
    simulation_settle(r.sim);
    CHECK_INT(advertised(&p, 0), PREFIXES);
    redistribution_clear(&p.redistribution);
    simulation_free(r.sim);
}
