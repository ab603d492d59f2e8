/* Tables too big for one round of the loop: forwarding and feeds while the RIB catches up. */
#include "base/text/json.h"
#include "protocols/routing/rib/rib.h"
#include "tests/unit/support/command.h"
#include "tests/unit/support/simulation.h"
#include "tests/unit/support/test.h"

enum { PREFIXES = 6000, LINKS = 3 };

struct router {
    struct simulation *sim;
    struct node *node;
    struct rib *rib;
    struct iface *links[LINKS];
    struct rib_feed feed;
    uint64_t fed[PREFIXES]; /* what the feed has said of each numbered prefix */
    unsigned announcements;
};

/* Numbered prefixes are IPv4 /24s, but every fourth is an IPv6 /112. */
static struct prefix prefix_of(unsigned number)
{
    if (number % 4 == 3)
        return (struct prefix){{{0x20010db8, number % 8, 0, number << 16}, FAMILY_IP6}, 112};
    return (struct prefix){address_from_ip4(IP4(20, 0, 0, 0) + (number << 8)), 24};
}

static unsigned number_of(struct prefix prefix)
{
    const uint32_t *words = prefix.address.words;
    return prefix.address.family == FAMILY_IP6 ? words[3] >> 16 : words[0] >> 8 & 0xffff;
}

/* 0 for no route. */
static uint64_t digest(const struct route *route)
{
    uint64_t sum = route ? 1 + route->source + 16ULL * route->metric : 0;
    for (unsigned i = 0; route && i < route->nexthop_count; i++)
        sum = hash_mix(sum + address_to_ip4(route->nexthops[i].gateway));
    return sum;
}

static void hear(void *context, const struct route_change *change)
{
    struct router *r = context;
    struct prefix prefix = (change->before ? change->before : change->after)->prefix;
    r->announcements++;
    if (prefix.length != 24 && prefix.length != 112)
        return;
    REQUIRE(r->fed[number_of(prefix)] == digest(change->before));
    r->fed[number_of(prefix)] = digest(change->after);
}

static struct router *router_new(void)
{
    struct router *r = NEW(struct router);
    r->sim = simulation_new();
    r->node = simulation_node(r->sim, "r", MODULE_LIST(&rib_module));
    r->rib = node_module(r->node, &rib_module);
    for (unsigned i = 0; i < LINKS; i++)
        r->links[i] =
            cable_iface(simulation_probe(r->sim, r->node, word_printf("10.%u.0.1/16", i).text), 0);
    r->feed = (struct rib_feed){FAMILY_NONE, ALL_SOURCES, hear, .context = r};
    simulation_settle(r->sim);
    return r;
}

static void router_free(struct router *r)
{
    rib_feed_stop(&r->feed);
    simulation_free(r->sim);
    free(r);
}

/* The link after the last stands for a recursive next hop, 9.9.9.9. */
static void offer(struct router *r, struct prefix prefix, enum route_source source, unsigned link)
{
    struct route route = {prefix, source};
    route_add_nexthop(&route, link == LINKS
                                  ? nexthop_ip4(IP4(9, 9, 9, 9), 0)
                                  : nexthop_ip4(IP4(10, link, 0, 2), r->links[link]->index));
    rib_update(r->rib, &route);
}

static void set_up(struct iface *iface, bool up)
{
    struct iface_config config = iface->config;
    config.up = up;
    REQUIRE(gnet_configure(iface, &config, NULL));
}

static ip4_t forwarded_to(const struct router *r, unsigned number)
{
    ip4_t destination = address_to_ip4(prefix_of(number).address) + 1;
    struct fib_paths *paths, *alone = fib_lookup(rib_fib(r->rib), destination);
    fib_lookup_batch(rib_fib(r->rib), &destination, 1, &paths);
    REQUIRE(paths == alone && !(paths && paths->unusable));
    return paths ? address_to_ip4(paths->hops[0].gateway) : 0;
}

TEST(forwarding_turns_at_once_and_the_routes_follow_in_slices)
{
    struct router *r = router_new();
    for (unsigned i = 0; i < PREFIXES; i++) {
        offer(r, prefix_of(i), ROUTE_ISIS, 0);
        if (i % 2)
            offer(r, prefix_of(i), ROUTE_RIP, 1);
    }
    offer(r, (struct prefix){address_from_ip4(IP4(20, 0, 0, 0)), 8}, ROUTE_RIP, 2);
    rib_feed_start(r->rib, &r->feed);
    node_step(r->node);
    CHECK(r->announcements > 0 && r->announcements < PREFIXES / 2);
    simulation_settle(r->sim);

    r->announcements = 0;
    set_up(r->links[0], false);
    CHECK(r->announcements < PREFIXES / 4);
    for (unsigned i = 0; i < PREFIXES; i++)
        if (i % 4 != 3)
            REQUIRE(forwarded_to(r, i) == IP4(10, i % 2 ? 1 : 2, 0, 2));
    CHECK_INT(json_get_integer(command_json(r->node, "route summary"), "routes"), PREFIXES / 4 + 3);
    simulation_settle(r->sim);
    CHECK_INT(r->announcements, PREFIXES + 1);
    CHECK_INT(json_get_integer(command_json(r->node, "route summary"), "routes"), PREFIXES / 4 + 3);
    router_free(r);
}

TEST(a_new_interface_inherits_nothing_even_before_the_sweep_has_ended)
{
    struct router *r = router_new();
    for (unsigned i = 0; i < PREFIXES; i++)
        offer(r, prefix_of(i), ROUTE_STATIC, 0);
    simulation_settle(r->sim);
    uint16_t index = r->links[0]->index;
    gnet_delete(r->links[0]);
    CHECK_INT(simulation_loopback(r->node, "10.0.0.1/16")->index, index);
    for (unsigned round = 0; round < 2; round++) {
        CHECK_INT(forwarded_to(r, PREFIXES - 2), 0);
        CHECK_INT(json_array_size(
                      json_object_get(command_json(r->node, "route show all static"), "routes")),
                  0);
        simulation_settle(r->sim);
    }
    router_free(r);
}

static void change_something(struct router *r, struct random *random)
{
    struct prefix prefix = prefix_of(random_below(random, PREFIXES));
    enum route_source source = ROUTE_ISIS + random_below(random, 2);
    unsigned choice = random_below(random, 100), link = random_below(random, LINKS);
    if (choice < 10 && prefix.address.family == FAMILY_IP4)
        prefix.length = 15 + random_below(random, 9);
    else if (choice < 14)
        prefix = host_prefix(address_from_ip4(IP4(9, 9, 9, 9)));

    if (choice >= 97)
        set_up(r->links[link], !r->links[link]->config.up);
    else if (choice >= 85)
        node_step(r->node);
    else if (random_below(random, 3) == 0)
        rib_withdraw(r->rib, prefix, source);
    else
        offer(r, prefix, source, random_below(random, LINKS + 1));
}

static void check_agreement(struct router *r)
{
    for (unsigned i = 0; i < PREFIXES; i++) {
        struct route route;
        bool found = rib_lookup(r->rib, prefix_of(i).address, &route);
        REQUIRE(r->fed[i] ==
                (found && prefix_equal(route.prefix, prefix_of(i)) ? digest(&route) : 0));
        if (i % 4 != 3)
            REQUIRE(forwarded_to(r, i) == (found ? address_to_ip4(route.nexthops[0].gateway) : 0));
    }
}

TEST(after_random_changes_during_sweeps_the_table_the_fib_and_a_feed_agree)
{
    for (uint64_t seed = 1; seed <= 3; seed++) {
        struct router *r = router_new();
        struct random random = {seed};
        for (unsigned i = 0; i < 2 * PREFIXES; i++)
            offer(r, prefix_of(random_below(&random, PREFIXES)), ROUTE_ISIS + i % 2,
                  random_below(&random, LINKS + 1));
        rib_feed_start(r->rib, &r->feed);
        for (unsigned round = 0; round < 5; round++) {
            for (unsigned i = 0; i < 200; i++) {
                change_something(r, &random);
                forwarded_to(r, random_below(&random, PREFIXES / 2) * 2);
            }
            simulation_settle(r->sim);
            check_agreement(r);
        }
        router_free(r);
    }
}

/* Replaces each route that it hears of by a better one, and stops after a hundred. */
static void redistribute(void *context, const struct route_change *change)
{
    struct router *r = context;
    hear(r, change);
    if (change->after) {
        offer(r, change->after->prefix, ROUTE_STATIC, 1);
        rib_commit(r->rib);
    } else if (r->announcements == 200) {
        rib_feed_stop(&r->feed);
    }
}

TEST(a_feed_hears_its_own_sources_and_may_change_the_table_and_stop)
{
    struct router *r = router_new();
    for (unsigned i = 0; i < 400; i++)
        offer(r, prefix_of(i), ROUTE_RIP, 0);
    r->feed = (struct rib_feed){FAMILY_IP4, SOURCE_BIT(ROUTE_RIP), redistribute, .context = r};
    rib_feed_start(r->rib, &r->feed);
    simulation_settle(r->sim);
    CHECK_INT(r->announcements, 200);
    CHECK_CONTAINS(command_run(r->node, "route summary"), "3 connected, 100 static, 200 rip");
    router_free(r);
}
