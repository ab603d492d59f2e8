/* One RIP router on a simulated clock, with the test playing its neighbours. */
#include "base/text/json.h"
#include "protocols/arp/arp.h"
#include "protocols/rip/rip.h"
#include "tests/unit/support/command.h"
#include "tests/unit/support/rigs/rip_probe.h"
#include "tests/unit/support/test.h"

#define WEST IP4(10, 0, 0, 2)
#define EAST IP4(10, 0, 1, 2)
#define MULTICAST "224.0.0.9:520 RIPv2 "

/* eth0, 10.0.0.1/24, leads west; eth1, 10.0.1.1/24, leads east. */
struct bench {
    struct simulation *sim;
    struct node *node;
    struct cable *west, *east;
    struct text lines;
};

static struct bench bench_new(void)
{
    struct bench b = {.sim = simulation_new()};
    b.node = rip_router(b.sim, "r");
    b.west = simulation_probe(b.sim, b.node, "10.0.0.1/24");
    b.east = simulation_probe(b.sim, b.node, "10.0.1.1/24");
    REQUIRE(arp_add_static(node_module(b.node, &arp_module), cable_iface(b.west, 0), WEST,
                           (struct mac){{2, 0, 0, 0, 0, 0x99}}, NULL));
    simulation_advance(b.sim, SECOND);
    cable_forget(b.west);
    cable_forget(b.east);
    return b;
}

static void bench_free(struct bench *b)
{
    simulation_free(b->sim);
    text_free(&b->lines);
}

static const char *heard(struct bench *b, struct cable *cable)
{
    simulation_advance(b->sim, 2 * DV_TRIGGERED_DEFAULT);
    return rip_probe_heard(cable, &b->lines);
}

/* The entry for 20.0.0.0/8. */
static struct ripv2_entry far_network(uint32_t metric)
{
    return (struct ripv2_entry){RIP_FAMILY_IP, 0, IP4(20, 0, 0, 0), netmask(8), 0, metric};
}

static void offer(struct bench *b, ip4_t from, uint32_t metric)
{
    rip_probe_send_entry(from == EAST ? b->east : b->west, from, RIP_PORT, RIP_RESPONSE,
                         far_network(metric));
}

static const char *far_route(struct bench *b)
{
    return command_run(b->node, "route get 20.0.0.1");
}

static bool has_far_route(struct bench *b)
{
    return fib_lookup(rib_fib(node_module(b->node, &rib_module)), IP4(20, 0, 0, 1)) != NULL;
}

static int64_t shown(struct bench *b, const char *group, const char *key)
{
    const json_t *reply = command_json(b->node, "rip show");
    return json_get_integer(group ? json_object_get(reply, group) : reply, key);
}

TEST(a_link_that_comes_up_gets_a_request_and_the_table)
{
    struct bench b = bench_new();
    b.west->cut = true;
    CHECK_TEXT(heard(&b, b.east), MULTICAST "response: 10.0.0.0/24 metric 16\n");
    b.west->cut = false;
    CHECK_TEXT(heard(&b, b.west),
               MULTICAST "request for the whole table\n" MULTICAST
                         "response: 10.0.1.0/24 metric 1, 10.0.0.0/24 metric 1\n");
    bench_free(&b);
}

TEST(a_new_route_is_passed_on_at_once_and_poisoned_backwards)
{
    struct bench b = bench_new();
    struct ripv2_entry entry = far_network(3);
    entry.tag = 7;
    rip_probe_send_entry(b.west, WEST, RIP_PORT, RIP_RESPONSE, entry);
    CHECK_TEXT(far_route(&b), "20.0.0.0/8 rip metric 4  tag 7\n  via 10.0.0.2 dev eth0\n");
    CHECK_TEXT(heard(&b, b.east), MULTICAST "response: 20.0.0.0/8 metric 4 tag 7\n");
    CHECK_TEXT(heard(&b, b.west), MULTICAST "response: 20.0.0.0/8 metric 16 tag 7\n");

    rip_probe_send_entry(b.west, WEST, RIP_PORT, RIP_RESPONSE, entry);
    CHECK_TEXT(heard(&b, b.east), "");
    bench_free(&b);
}

TEST(full_updates_come_every_25_to_35_seconds)
{
    struct bench b = bench_new();
    simulation_advance(b.sim, 600 * SECOND);
    nanos_t shortest = NEVER, longest = 0;
    REQUIRE(b.east->frames.count >= 17);
    for (size_t i = 1; i < b.east->frames.count; i++) {
        nanos_t gap = b.east->frames.items[i].time - b.east->frames.items[i - 1].time;
        shortest = MIN(shortest, gap);
        longest = MAX(longest, gap);
    }
    CHECK(shortest >= 25 * SECOND && shortest < longest && longest <= 35 * SECOND);
    bench_free(&b);
}

TEST(an_advertised_route_that_is_deleted_goes_out_at_metric_16)
{
    struct bench b = bench_new();
    command_run(b.node, "rip redistribute static on");
    command_run(b.node, "route add -net 30.0.0.0/8 -gw 10.0.0.2");
    CHECK_TEXT(heard(&b, b.east), MULTICAST "response: 30.0.0.0/8 metric 1\n");
    command_run(b.node, "route del -net 30.0.0.0/8");
    CHECK_TEXT(heard(&b, b.east), MULTICAST "response: 30.0.0.0/8 metric 16\n");

    command_run(b.node, "route add -net 31.0.0.0/8 -blackhole -tag 5");
    command_run(b.node, "route add -net 240.0.0.0/4 -blackhole");
    CHECK_TEXT(heard(&b, b.east), MULTICAST "response: 31.0.0.0/8 metric 1 tag 5\n");
    command_run(b.node, "rip redistribute static off");
    CHECK_TEXT(heard(&b, b.east), MULTICAST "response: 31.0.0.0/8 metric 16 tag 5\n");

    struct iface *loopback = simulation_loopback(b.node, "1.1.1.1");
    CHECK_TEXT(heard(&b, b.east), MULTICAST "response: 1.1.1.1/32 metric 1\n");
    gnet_delete(loopback);
    CHECK_TEXT(heard(&b, b.east), MULTICAST "response: 1.1.1.1/32 metric 16\n");

    command_run(b.node, "rip default-route on");
    CHECK_TEXT(heard(&b, b.east), MULTICAST "response: 0.0.0.0/0 metric 1\n");
    command_run(b.node, "rip default-route off");
    CHECK_TEXT(heard(&b, b.east), MULTICAST "response: 0.0.0.0/0 metric 16\n");
    bench_free(&b);
}

TEST(a_silent_route_times_out_and_is_then_collected)
{
    struct bench b = bench_new();
    offer(&b, WEST, 1);
    simulation_advance(b.sim, 179 * SECOND);
    CHECK(has_far_route(&b));
    cable_forget(b.east);
    simulation_advance(b.sim, 2 * SECOND);
    CHECK(!has_far_route(&b));
    CHECK_CONTAINS(heard(&b, b.east), "20.0.0.0/8 metric 16");
    CHECK_INT(shown(&b, "counters", "timeouts"), 1);

    simulation_advance(b.sim, 118 * SECOND);
    offer(&b, WEST, 16); /* does not put it off */
    CHECK_INT(shown(&b, NULL, "routes"), 3);
    simulation_advance(b.sim, 2 * SECOND);
    CHECK_INT(shown(&b, NULL, "routes"), 2);
    bench_free(&b);
}

TEST(another_neighbours_updates_do_not_keep_a_dead_route_alive)
{
    struct bench b = bench_new();
    offer(&b, WEST, 1);
    for (unsigned seconds = 0; seconds < 180; seconds += 30) {
        offer(&b, EAST, 5);
        /* The next hop itself lives on, but no longer mentions the prefix. */
        rip_probe_send(b.west, WEST, RIP_PORT, "\2\2\0\0", RIP_HEADER_LENGTH);
        CHECK_CONTAINS(far_route(&b), "metric 2\n  via 10.0.0.2");
        simulation_advance(b.sim, 30 * SECOND);
    }
    CHECK_TEXT(far_route(&b), "20.0.0.0/8 rip metric 6\n  via 10.0.1.2 dev eth1\n");
    bench_free(&b);
}

TEST(equal_offers_share_the_load_and_a_worse_word_is_believed)
{
    struct bench b = bench_new();
    offer(&b, WEST, 2);
    cable_forget(b.east);
    offer(&b, EAST, 2);
    CHECK_TEXT(far_route(&b),
               "20.0.0.0/8 rip metric 3\n  via 10.0.0.2 dev eth0\n  via 10.0.1.2 dev eth1\n");
    CHECK_TEXT(heard(&b, b.east), MULTICAST "response: 20.0.0.0/8 metric 16\n");

    offer(&b, EAST, 9);
    CHECK_TEXT(heard(&b, b.east), MULTICAST "response: 20.0.0.0/8 metric 3\n");
    CHECK_CONTAINS(command_run(b.node, "rip show database"), "spare");
    offer(&b, WEST, 15);
    CHECK_TEXT(far_route(&b), "20.0.0.0/8 rip metric 10\n  via 10.0.1.2 dev eth1\n");
    offer(&b, EAST, 16);
    CHECK(!has_far_route(&b));

    for (unsigned host = 10; host < 30; host++)
        offer(&b, IP4(10, 0, 0, host), 1);
    CHECK_INT(
        json_array_size(json_object_get(command_json(b.node, "route get 20.0.0.1"), "nexthops")),
        ECMP_MAX);
    bench_free(&b);
}

TEST(a_next_hop_is_used_only_if_it_is_on_the_link)
{
    struct bench b = bench_new();
    struct ripv2_entry entry = far_network(1);
    entry.next_hop = IP4(10, 0, 0, 7);
    rip_probe_send_entry(b.west, WEST, RIP_PORT, RIP_RESPONSE, entry);
    CHECK_CONTAINS(far_route(&b), "via 10.0.0.7 dev eth0");
    entry.next_hop = EAST;
    rip_probe_send_entry(b.west, WEST, RIP_PORT, RIP_RESPONSE, entry);
    CHECK_CONTAINS(far_route(&b), "via 10.0.0.2 dev eth0");
    entry.next_hop = IP4(10, 0, 0, 1);
    rip_probe_send_entry(b.west, WEST, RIP_PORT, RIP_RESPONSE, entry);
    CHECK(!has_far_route(&b));
    bench_free(&b);
}

TEST(requests_are_answered_to_whoever_asked)
{
    struct bench b = bench_new();
    offer(&b, WEST, 1);
    cable_forget(b.west);
    rip_probe_send_entry(b.west, WEST, 4000, RIP_REQUEST, (struct ripv2_entry){.metric = 16});
    CHECK_TEXT(heard(&b, b.west), "10.0.0.2:4000 RIPv2 response: 10.0.0.0/24 metric 1, "
                                  "10.0.1.0/24 metric 1, 20.0.0.0/8 metric 16\n");
    rip_probe_send_entry(b.west, WEST, 4001, RIP_REQUEST, far_network(0));
    CHECK_TEXT(heard(&b, b.west), "10.0.0.2:4001 RIPv2 response: 20.0.0.0/8 metric 2\n");
    offer(&b, WEST, 2);
    CHECK_TEXT(heard(&b, b.west), MULTICAST "response: 20.0.0.0/8 metric 16\n");
    bench_free(&b);
}

TEST(changes_follow_an_answer_that_may_be_waiting_for_arp)
{
    struct bench b = bench_new();
    rip_probe_send_entry(b.west, WEST, RIP_PORT, RIP_REQUEST, (struct ripv2_entry){.metric = 16});
    offer(&b, EAST, 1);
    CHECK_CONTAINS(heard(&b, b.west), "10.0.0.2:520 RIPv2 response: 20.0.0.0/8 metric 2\n");
    simulation_advance(b.sim, 4 * SECOND);
    offer(&b, EAST, 2);
    CHECK_TEXT(heard(&b, b.west), MULTICAST "response: 20.0.0.0/8 metric 3\n");
    bench_free(&b);
}

TEST(bad_entries_are_counted_and_ignored)
{
    const struct ripv2_entry entries[] = {
        {RIP_FAMILY_IP, 0, IP4(20, 0, 0, 0), 0xff000000, 0, 0},
        {RIP_FAMILY_IP, 0, IP4(20, 0, 0, 0), 0xff000000, 0, 17},
        {RIP_FAMILY_IP, 0, IP4(20, 0, 0, 0), 0xff000000, 0, UINT32_MAX},
        {RIP_FAMILY_IP, 0, IP4(20, 0, 0, 0), 0xff00ff00, 0, 1},
        {RIP_FAMILY_IP, 0, IP4(20, 0, 0, 1), 0xff000000, 0, 1},
        {RIP_FAMILY_IP, 0, IP4(20, 0, 0, 0), 0, 0, 1},
        {RIP_FAMILY_IP, 0, IP4(127, 0, 0, 0), 0xff000000, 0, 1},
        {RIP_FAMILY_IP, 0, IP4(224, 0, 0, 0), 0xff000000, 0, 1},
        {RIP_FAMILY_IP, 0, IP4(0, 1, 0, 0), 0xffff0000, 0, 1},
        {10, 0, IP4(20, 0, 0, 0), 0xff000000, 0, 1},
    };
    struct bench b = bench_new();
    for (size_t i = 0; i < ARRAY_SIZE(entries); i++)
        rip_probe_send_entry(b.west, WEST, RIP_PORT, RIP_RESPONSE, entries[i]);
    CHECK_INT(shown(&b, "refused", "bad_entry"), ARRAY_SIZE(entries));
    CHECK_INT(shown(&b, NULL, "routes"), 2);
    bench_free(&b);
}

TEST(bad_packets_are_counted_and_ignored)
{
    struct bench b = bench_new();
    rip_probe_send_entry(b.west, WEST, 521, RIP_RESPONSE, far_network(1));
    rip_probe_send_entry(b.west, EAST, RIP_PORT, RIP_RESPONSE, far_network(1));
    rip_probe_send_entry(b.west, WEST, RIP_PORT, 9, far_network(1));
    rip_probe_send_entry(b.west, WEST, RIP_PORT, RIP_RESPONSE,
                         (struct ripv2_entry){.family = RIP_FAMILY_AUTHENTICATION});
    rip_probe_send(b.west, WEST, RIP_PORT, "\2\1\0\0", 4);
    rip_probe_send(b.west, WEST, RIP_PORT, "\2\2\0\0\0", 5);

    const char *const *reasons = CHOICES("bad_port", "other_subnet", "bad_command", "authenticated",
                                         "bad_version", "malformed");
    for (; *reasons; reasons++)
        CHECK_INT(shown(&b, "refused", *reasons), 1);
    CHECK_INT(shown(&b, NULL, "neighbors"), 0);
    bench_free(&b);
}

TEST(a_passive_interface_is_advertised_but_deaf_and_dumb)
{
    struct bench b = bench_new();
    offer(&b, WEST, 1);
    command_run(b.node, "rip interface eth0 -passive");
    CHECK_CONTAINS(heard(&b, b.west), "10.0.1.0/24 metric 16");
    offer(&b, WEST, 1);
    CHECK(!has_far_route(&b));
    cable_forget(b.east);
    simulation_advance(b.sim, 40 * SECOND);
    CHECK_TEXT(heard(&b, b.west), "");
    CHECK_CONTAINS(heard(&b, b.east), "10.0.0.0/24 metric 1,");

    command_run(b.node, "rip interface eth0 disable");
    CHECK_CONTAINS(heard(&b, b.east), "10.0.0.0/24 metric 16");
    bench_free(&b);
}

static void note_event(void *context, const struct event *event)
{
    text_printf(context, "%s %s %s;", event->key, event->what, event->new_value);
}

TEST(disabling_ends_everything_and_enabling_starts_nothing)
{
    struct bench b = bench_new();
    struct text events = {0};
    struct subscription subscription = {0};
    chain_subscribe(&b.node->events[TOPIC_ADJACENCY], &subscription, NULL, note_event, &events);
    offer(&b, WEST, 1);
    command_run(b.node, "rip disable");
    CHECK(!has_far_route(&b));
    CHECK_TEXT(text_string(&events), "eth0 rip 10.0.0.2 Up;eth0 rip 10.0.0.2 Down;");
    CHECK_CONTAINS(heard(&b, b.east), "20.0.0.0/8 metric 16");
    CHECK_CONTAINS(command_error(b.node, "rip interface eth0"), "'rip enable' first");

    command_run(b.node, "rip enable");
    simulation_advance(b.sim, 100 * SECOND);
    CHECK_TEXT(heard(&b, b.east), "");
    CHECK(node_next_deadline(b.node) == NEVER);
    chain_unsubscribe(&subscription);
    text_free(&events);
    bench_free(&b);
}

TEST(a_loopback_that_no_network_covers_is_never_mentioned)
{
    struct bench b = bench_new();
    command_run(b.node, "rip disable");
    simulation_loopback(b.node, "1.1.1.1/32");
    command_run(b.node, "rip enable");
    heard(&b, b.west);

    command_run(b.node, "rip network eth0");
    CHECK_TEXT(heard(&b, b.west), MULTICAST "request for the whole table\n" MULTICAST
                                            "response: 10.0.0.0/24 metric 1\n");
    command_run(b.node, "no rip network eth0");
    CHECK_TEXT(heard(&b, b.west), MULTICAST "response: 10.0.0.0/24 metric 16\n");
    bench_free(&b);
}

TEST(timers_apply_at_once_and_the_configuration_is_kept)
{
    struct bench b = bench_new();
    offer(&b, WEST, 1);
    CHECK_CONTAINS(command_error(b.node, "rip timers -timeout 10s"), "several times -update");
    CHECK_CONTAINS(command_error(b.node, "rip timers -garbage 2s -triggered 3s"),
                   "-garbage longer");
    command_run(b.node, "rip timers -update 100ms -timeout 600ms");
    CHECK_CONTAINS(command_run(b.node, "rip timers"), "update: 100ms\ntimeout: 600ms\n");
    simulation_advance(b.sim, 600 * MILLISECOND);
    CHECK(!has_far_route(&b));

    command_run(b.node, "rip interface eth1 -passive");
    struct text config = {0};
    module_config(b.node, &rip_module, &config);
    CHECK_TEXT(text_string(&config), "rip timers -update 100ms -timeout 600ms\nrip enable\n"
                                     "rip interface all\nrip interface eth1 -passive\n");
    text_free(&config);
    bench_free(&b);
}

TEST(a_flood_of_routes_stops_at_the_limit)
{
    struct bench b = bench_new();
    b.node->log.verbosity = -1;
    command_run(b.node, "rip interface eth1 -passive");
    for (uint32_t first = 0; first < DV_ROUTES_MAX; first += 50) {
        uint8_t bytes[RIP_HEADER_LENGTH + 50 * RIP_ENTRY_LENGTH];
        struct writer packet = writer_of(bytes, sizeof bytes);
        struct dv_entry entries[50];
        for (uint32_t i = 0; i < ARRAY_SIZE(entries); i++)
            entries[i] = (struct dv_entry){{IP4(20, 0, 0, 0) + first + i, 32}, 1};
        ripv2_write_response(&packet, entries, ARRAY_SIZE(entries));
        rip_probe_send(b.west, WEST, RIP_PORT, bytes, packet.length);
        cable_forget(b.west);
    }
    CHECK_INT(shown(&b, NULL, "routes"), DV_ROUTES_MAX);
    CHECK_INT(shown(&b, "counters", "over_limit"), 2);
    bench_free(&b);
}
