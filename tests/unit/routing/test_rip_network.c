/* Networks of RIP routers on a simulated clock, with the default timers. */
#include "base/text/json.h"
#include "tests/unit/support/command.h"
#include "tests/unit/support/rigs/rip_probe.h"
#include "tests/unit/support/test.h"

enum { ROUTERS_MAX = 25 };

struct network {
    struct simulation *sim;
    unsigned count;
    struct node *routers[ROUTERS_MAX];
    struct cable *cables[ROUTERS_MAX][ROUTERS_MAX];
};

static void network_init(struct network *net, unsigned count)
{
    *net = (struct network){.sim = simulation_new(), .count = count};
    for (unsigned i = 0; i < count; i++) {
        net->routers[i] = rip_router(net->sim, word_printf("r%u", i).text);
        simulation_loopback(net->routers[i], word_printf("1.1.1.%u", i).text);
    }
}

static void join(struct network *net, unsigned a, unsigned b)
{
    net->cables[a][b] = net->cables[b][a] =
        simulation_join(net->sim, net->routers[a], word_printf("10.%u.%u.1/24", a, b).text,
                        net->routers[b], word_printf("10.%u.%u.2/24", a, b).text);
}

/* DV_INFINITY if there is no route. */
static uint32_t metric(const struct network *net, unsigned from, unsigned to)
{
    struct route route;
    struct rib *rib = node_module(net->routers[from], &rib_module);
    return rib_lookup(rib, address_from_ip4(IP4(1, 1, 1, to)), &route) ? route.metric : DV_INFINITY;
}

/* Breadth first. A router's own loopback has metric 1 in what it sends. */
static void check_metrics_to(const struct network *net, unsigned to)
{
    uint32_t expected[ROUTERS_MAX] = {0};
    unsigned queue[ROUTERS_MAX] = {to}, queued = 1;
    expected[to] = 1;
    for (unsigned next = 0; next < queued; next++) {
        for (unsigned i = 0; i < net->count; i++) {
            const struct cable *cable = net->cables[queue[next]][i];
            if (cable && !cable->cut && !expected[i]) {
                expected[i] = expected[queue[next]] + 1;
                queue[queued++] = i;
            }
        }
    }
    for (unsigned i = 0; i < net->count; i++)
        if (i != to)
            CHECK_INT(metric(net, i, to),
                      expected[i] ? MIN(expected[i], DV_INFINITY) : DV_INFINITY);
}

/* Half a second is long before any periodic update, so triggered ones must do it all. */
static void check_converges(struct network *net)
{
    simulation_advance(net->sim, 500 * MILLISECOND);
    for (unsigned to = 0; to < net->count; to++) {
        check_metrics_to(net, to);
        CHECK(json_get_flag(command_json(net->routers[to], "rip show"), "settled"));
    }
}

TEST(a_grid_follows_cuts_and_partitions_on_triggered_updates_alone)
{
    struct network net;
    network_init(&net, 25);
    for (unsigned i = 0; i < 25; i++) {
        if (i % 5 < 4)
            join(&net, i, i + 1);
        if (i < 20)
            join(&net, i, i + 5);
    }
    check_converges(&net);

    struct random random = {7};
    for (unsigned round = 0; round < 8; round++) {
        VECTOR_FOREACH (cable, &net.sim->cables)
            (*cable)->cut = random_below(&random, 10) < round % 4 * 2;
        check_converges(&net);
    }
    simulation_free(net.sim);
}

TEST(fifteen_hops_is_too_far)
{
    struct network net;
    network_init(&net, 16);
    for (unsigned i = 0; i < 15; i++)
        join(&net, i, i + 1);
    check_converges(&net);
    CHECK_INT(metric(&net, 0, 14), 15);
    CHECK_INT(metric(&net, 0, 15), DV_INFINITY);
    simulation_free(net.sim);
}

TEST(a_router_that_changes_its_address_leaves_no_route_to_the_old_one)
{
    struct network net;
    network_init(&net, 2);
    join(&net, 0, 1);
    check_converges(&net);
    struct iface *iface = cable_iface(net.cables[0][1], 1);
    struct iface_config config = iface->config;
    struct iface_address moved = *iface_primary(iface, FAMILY_IP4);
    moved.prefix.address = address_from_ip4(IP4(10, 0, 1, 9));
    config.addresses = (struct address_list){&moved, 1};
    REQUIRE(gnet_configure(iface, &config, NULL));
    check_converges(&net);
    CHECK_TEXT(command_run(net.routers[0], "route get 1.1.1.1"),
               "1.1.1.1/32 rip metric 2\n  via 10.0.1.9 dev eth0\n");
    simulation_free(net.sim);
}

TEST(a_big_table_crosses_without_overrunning_any_queue)
{
    struct network net;
    network_init(&net, 3);
    command_run(net.routers[0], "rip redistribute static on");
    for (unsigned i = 0; i < 5000; i++)
        command_run(net.routers[0], "route add -net 20.%u.%u.0/24 -dev lo", i / 256, i % 256);
    join(&net, 0, 1);
    join(&net, 1, 2);
    simulation_advance(net.sim, 2 * SECOND);
    const json_t *summary = command_json(net.routers[2], "route summary");
    CHECK_INT(json_get_integer(json_object_get(summary, "by_source"), "rip"), 5000 + 3);
    for (unsigned i = 0; i < net.count; i++)
        for (unsigned reason = 0; reason < DROP_REASON_COUNT; reason++)
            CHECK_INT(net.routers[i]->core->counters.drops[reason], 0);
    simulation_free(net.sim);
}
