/* IPv6 through a router and between nodes. tests/interop compares single packets with Linux's. */
#include "base/net/sample.h"
#include "packetcore/classify/flow.h"
#include "protocols/routing/rib/rib.h"
#include "protocols/udp/udp.h"
#include "tests/unit/support/rigs/ip6_rig.h"
#include "tests/unit/support/rigs/ip_check.h"

#define PADDING(next) next, 0, 1, 4, 0, 0, 0, 0
#define FRAGMENT(next, offset, more) next, 0, (offset) >> 8, ((offset)&0xff) | (more), 0, 0, 0, 7
#define UDP IP_PROTOCOL_UDP
#define OPTIONS IP6_DESTINATION_OPTIONS

/* a --- r --- b, where r's second link has an MTU of 1280. */
struct line {
    struct simulation *sim;
    struct node *a, *r, *b;
};

static struct line new_line(void)
{
    struct line net = {simulation_new()};
    net.a = ip_node(net.sim, "a");
    net.r = ip_node(net.sim, "r");
    net.b = ip_node(net.sim, "b");
    simulation_join(net.sim, net.a, LEFT_HOST6 "/64", net.r, LEFT_ADDRESS6 "/64");
    simulation_join(net.sim, net.r, RIGHT_ADDRESS6 "/64", net.b, RIGHT_HOST6 "/64");
    command_run(net.r, "ifconfig mod eth1 -mtu 1280");
    command_run(net.r, "ifconfig addr add eth0 fe80::1/64");
    command_run(net.r, "ifconfig addr add eth1 fe80::1/64");
    command_run(net.a, "route add -gw " LEFT_ADDRESS6);
    command_run(net.b, "route add -gw fe80::1%%eth0");
    simulation_advance(net.sim, 2 * SECOND);
    return net;
}

static const json_t *ask(struct line *net, struct node *node, const char *line)
{
    struct running_command *command = command_start(node, "%s -json", line);
    const json_t *reply = await_reply(net->sim, command);
    command_stop(command);
    return reply;
}

static int64_t replies(struct line *net, struct node *node, const char *options)
{
    return json_get_integer(ask(net, node, word_printf("ping %s", options).text), "received");
}

TEST(ping_and_both_kinds_of_traceroute_cross_a_router)
{
    struct line net = new_line();
    CHECK_INT(replies(&net, net.a, RIGHT_HOST6), 4);
    CHECK_INT(replies(&net, net.a, "::1"), 4);
    CHECK_TEXT(json_get_text(ask(&net, net.a, "ping -1 -ttl 1 " RIGHT_HOST6), "last_error", ""),
               "hop limit exceeded from " LEFT_ADDRESS6);
    static const char *const lines[] = {"traceroute " RIGHT_HOST6, "traceroute -icmp " RIGHT_HOST6};
    for (size_t i = 0; i < ARRAY_SIZE(lines); i++) {
        const json_t *hops = json_object_get(ask(&net, net.a, lines[i]), "hops");
        CHECK_INT(json_array_size(hops), 2);
        CHECK_TEXT(json_get_text(json_array_get(hops, 0), "address", ""), LEFT_ADDRESS6);
        CHECK_TEXT(json_get_text(json_array_get(hops, 1), "address", ""), RIGHT_HOST6);
    }
    CHECK_CONTAINS(command_error(net.a, "ping 10.0.0.1 -src " LEFT_HOST6),
                   "IPv4 and the other IPv6");
    simulation_free(net.sim);
}

TEST(a_link_local_address_belongs_to_its_link)
{
    struct line net = new_line();
    CHECK_INT(replies(&net, net.a, "fe80::1"), 4);
    CHECK_INT(replies(&net, net.r, "ff02::1%eth1"), 4);
    CHECK_CONTAINS(json_get_text(ask(&net, net.r, "ping -1 fe80::2"), "last_error", ""),
                   "fe80::2%eth0");
    command_run(net.a, "ifconfig addr add eth0 fe80::2/64");
    simulation_advance(net.sim, 2 * SECOND);
    CHECK_INT(replies(&net, net.r, "fe80::2%eth0"), 4);
    CHECK_INT(replies(&net, net.r, "fe80::2%eth1"), 0);
    CHECK_CONTAINS(
        json_get_text(ask(&net, net.a, "ping -1 -src fe80::2 " RIGHT_HOST6), "last_error", ""),
        "beyond the scope");
    CHECK_CONTAINS(command_error(net.r, "route add -gw fe80::2"), "-dev");
    CHECK_CONTAINS(command_error(net.r, "ping " LEFT_HOST6 "%%eth0"), "leave out '%eth0'");
    simulation_free(net.sim);
}

TEST(a_host_remembers_a_path_mtu_for_ten_minutes)
{
    struct line net = new_line();
    for (int round = 0; round < 2; round++) {
        const json_t *first = ask(&net, net.a, "ping -size 1400 " RIGHT_HOST6);
        CHECK_INT(json_get_integer(first, "received"), 3);
        CHECK_CONTAINS(json_get_text(first, "last_error", ""), "packet too big, MTU 1280");
        CHECK_INT(replies(&net, net.a, "-size 60000 " RIGHT_HOST6), 4);
        CHECK_CONTAINS(json_get_text(ask(&net, net.a, "ping -1 -df -size 1400 " RIGHT_HOST6),
                                     "last_error", ""),
                       "path's MTU, 1280");
        CHECK_CONTAINS(command_run(net.a, "ipv6 show"), "path to " RIGHT_HOST6 " has MTU 1280");
        simulation_advance(net.sim, 600 * SECOND);
    }
    simulation_free(net.sim);
}

static void say_too_big(struct ip_rig *rig, const char *source, const char *destination,
                        uint16_t mtu)
{
    uint8_t message[8 + IP6_HEADER_LENGTH] = {2};
    store_be16(message + 6, mtu);
    ip6_write_header(message + 8,
                     &(struct ip6_fields){address_of_text(source), address_of_text(destination)});
    inject_ip6(rig->left, (struct ip6_spec){NULL, LEFT_ADDRESS6, IP6_ICMP,
                                            .payload = reader_of(message, sizeof message)});
}

TEST(path_mtus_only_fall_are_plausible_and_are_bounded)
{
    struct ip_rig rig = ip6_rig_new();
    say_too_big(&rig, LEFT_ADDRESS6, "fd00::1", 1400);
    say_too_big(&rig, LEFT_ADDRESS6, "fd00::1", 1450);
    say_too_big(&rig, LEFT_ADDRESS6, "fd00::1", 1279);
    say_too_big(&rig, LEFT_HOST6, "fd00::1", 1300);
    CHECK_CONTAINS(command_run(rig.router, "ipv6 show"), "fd00::1 has MTU 1400");
    for (unsigned i = 0; i < 200; i++)
        say_too_big(&rig, LEFT_ADDRESS6, word_printf("fd01::%x", i).text, 1300);
    CHECK_INT(json_array_size(json_object_get(command_json(rig.router, "ipv6 show"), "path_mtus")),
              128);
    simulation_free(rig.sim);
}

TEST(ipv4_crosses_a_link_that_has_only_ipv6)
{
    struct line net = new_line();
    simulation_loopback(net.a, "10.0.0.1/32");
    simulation_loopback(net.b, "10.0.0.2/32");
    command_run(net.a, "route add -net 0.0.0.0/0 -gw fe80::1 -dev eth0");
    command_run(net.b, "route add -net 0.0.0.0/0 -gw fe80::1 -dev eth0");
    command_run(net.r, "route add -net 10.0.0.1/32 -gw " LEFT_HOST6);
    command_run(net.r, "route add -net 10.0.0.2/32 -gw " RIGHT_HOST6);
    CHECK_INT(replies(&net, net.a, "10.0.0.2 -size 1400"), 4);
    CHECK_INT(json_array_size(json_object_get(command_json(net.r, "arp show"), "entries")), 0);
    simulation_free(net.sim);
}

TEST(fragments_time_out_after_a_minute_with_one_error)
{
    struct ip_rig rig = ip6_rig_new();
    inject_ip6(rig.left,
               (struct ip6_spec){NULL, LEFT_ADDRESS6, .length = 16, .first_extension = IP6_FRAGMENT,
                                 .extensions = BYTES(FRAGMENT(UDP, 0, 1))});
    inject_ip6(rig.left,
               (struct ip6_spec){NULL, LEFT_ADDRESS6, .length = 16, .first_extension = IP6_FRAGMENT,
                                 .extensions = BYTES(FRAGMENT(UDP, 32, 0))});
    simulation_advance(rig.sim, 59 * SECOND);
    CHECK_INT(rig.left->frames.count, 0);
    simulation_advance(rig.sim, 2 * SECOND);
    CHECK_INT(rig.left->frames.count, 1);
    CHECK_CONTAINS(cable_trace(rig.left), "reassembly time exceeded");
    CHECK_INT(count_drops(rig.router, DROP_IP_REASSEMBLY_TIMEOUT), 2);
    simulation_free(rig.sim);
}

#define FOUR_HEADERS PADDING(OPTIONS), PADDING(OPTIONS), PADDING(OPTIONS), PADDING(OPTIONS)
#define SEVEN_HEADERS FOUR_HEADERS, PADDING(OPTIONS), PADDING(OPTIONS), PADDING(OPTIONS)

static void count_datagram(void *count, const struct datagram *datagram)
{
    *(unsigned *)count += datagram->payload.left == 36;
}

TEST(a_chain_has_eight_headers_at_most_and_a_listener_must_ask_for_ipv6)
{
    struct ip_rig rig = ip6_rig_new();
    struct udp *udp = node_module(rig.router, &udp_module);
    unsigned count = 0;
    struct listener listener = {"test", .read = count_datagram, .context = &count};
    udp_listen(udp, 7, &listener, NULL);
    struct ip6_spec spec = {NULL, LEFT_ADDRESS6, .first_extension = OPTIONS,
                            .extensions = BYTES(SEVEN_HEADERS, PADDING(UDP))};
    inject_ip6(rig.left, spec);
    CHECK_CONTAINS(cable_trace(rig.left), "port unreachable");

    listener.dual_stack = true;
    udp_unlisten(udp, 7);
    udp_listen(udp, 7, &listener, NULL);
    inject_ip6(rig.left, spec);
    spec.extensions = BYTES(SEVEN_HEADERS, PADDING(OPTIONS), PADDING(UDP));
    inject_ip6(rig.left, spec);
    CHECK_INT(count, 1);
    CHECK_INT(count_drops(rig.router, DROP_IP6_BAD_CHAIN), 1);
    simulation_free(rig.sim);
}

static bool passes(struct ip_rig *rig, struct ip6_spec spec)
{
    cable_forget(rig->right);
    inject_ip6(rig->left, spec);
    return rig->right->frames.count;
}

static struct ip_rig rig_denying(const char *class)
{
    struct ip_rig rig = ip6_rig_new();
    command_run(rig.router, "class add bad %s", class);
    command_run(rig.router, "filter add deny bad");
    return rig;
}

TEST(no_extension_header_or_fragment_gets_past_a_deny_rule)
{
    const struct ip6_spec disguises[] = {
        {0},
        {.first_extension = IP6_HOP_BY_HOP, .extensions = BYTES(PADDING(OPTIONS), PADDING(UDP))},
        {.first_extension = IP6_ROUTING, .extensions = BYTES(UDP, 0, 0, 0, 0, 0, 0, 0)},
        {.first_extension = IP6_AUTHENTICATION,
         .extensions = BYTES(UDP, 1, 0, 0, 0, 0, 0, 1, 0, 0, 0, 1)},
        {.first_extension = IP6_FRAGMENT, .extensions = BYTES(FRAGMENT(UDP, 0, 0))},
        {.first_extension = IP6_FRAGMENT, .extensions = BYTES(FRAGMENT(UDP, 0, 1))},
        {.first_extension = OPTIONS,
         .extensions = BYTES(SEVEN_HEADERS, FOUR_HEADERS, PADDING(UDP))},
        /* The ports are left for the second fragment. */
        {.first_extension = IP6_FRAGMENT,
         .extensions = BYTES(FRAGMENT(OPTIONS, 0, 1), PADDING(UDP)),
         .payload = reader_of("", 0)},
        {.first_extension = IP6_FRAGMENT, .extensions = BYTES(FRAGMENT(OPTIONS, 8, 0))},
    };
    static const char *const classes[] = {
        "", "-dst ( -port 7 -prot udp )", "-src ( -net 2001:db8:1::/48 )",
        "-dst ( -net 2001:db8:2::3 -port 7 )", "-dst ( -net 0.0.0.0/0 )"};
    for (size_t c = 0; c < ARRAY_SIZE(classes); c++) {
        struct ip_rig rig = rig_denying(classes[c]);
        for (size_t i = 0; i < ARRAY_SIZE(disguises); i++)
            CHECK_INT(passes(&rig, disguises[i]), c >= 3);
        simulation_free(rig.sim);
    }
}

TEST(a_rule_for_icmp_an_extension_header_or_a_hidden_destination_holds)
{
    struct ip6_spec echo = {.protocol = IP6_ICMP, .payload = BYTES(128, 0, 0, 0, 0, 1, 0, 1)};
    struct ip6_spec routed = {.first_extension = IP6_ROUTING,
                              .extensions = BYTES(UDP, 0, 4, 1, 0, 0, 0, 0)};
    const struct {
        const char *class;
        struct ip6_spec denied;
    } cases[] = {{"-dst ( -prot icmp )", echo},
                 {"-dst ( -prot icmp6 )", echo},
                 {"-dst ( -prot 43 )", routed},
                 {"-dst ( -net fd00::/8 )", routed},
                 {"-dst ( -dscp 46 )", {.traffic_class = 0xb9}}};
    for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
        struct ip_rig rig = rig_denying(cases[i].class);
        CHECK(!passes(&rig, cases[i].denied));
        CHECK(passes(&rig, (struct ip6_spec){0}));
        simulation_free(rig.sim);
    }
}

TEST(address_resolution_passes_a_filter_but_not_through_it)
{
    struct ip_rig rig = rig_denying("");
    uint8_t message[24] = {NEIGHBOUR_SOLICITATION};
    address_store(message + 8, address_of_text(LEFT_ADDRESS6));
    struct ip6_spec spec = {NULL, RIGHT_HOST6, IP6_ICMP, ND_HOP_LIMIT,
                            .payload = reader_of(message, sizeof message)};
    CHECK(!passes(&rig, spec));
    spec.destination = LEFT_ADDRESS6;
    inject_ip6(rig.left, spec);
    CHECK_CONTAINS(cable_trace(rig.left), "neighbour advertisement");
    simulation_free(rig.sim);
}

TEST(an_indexed_list_tells_families_and_long_prefixes_apart)
{
    struct ip_rig rig = ip6_rig_new();
    static const char *const networks[] = {"32.1.13.184/32",    "2001:db8:2::4/126",
                                           "2001:db8:2:1::/64", "2001:db8:2::1:0:0/96",
                                           "10.0.2.0/25",       "2001:db8:2::2/127"};
    for (size_t i = 0; i < ARRAY_SIZE(networks); i++) {
        CHECK(passes(&rig, (struct ip6_spec){0}));
        command_run(rig.router, "class add c%zu -dst ( -net %s )", i, networks[i]);
        command_run(rig.router, "filter add deny c%zu", i);
        simulation_advance(rig.sim, SECOND);
        CHECK_CONTAINS(command_run(rig.router, "class show"), networks[i]);
    }
    CHECK(!passes(&rig, (struct ip6_spec){0}));
    CHECK_CONTAINS(
        command_error(rig.router, "class add x -src ( -net ::/0 ) -dst ( -net 10.0.0.1 )"), "both");
    simulation_free(rig.sim);
}

TEST(a_congestion_mark_changes_two_bits)
{
    uint8_t frame[PACKET_LENGTH_MAX], expected[PACKET_LENGTH_MAX];
    size_t length = ip6_frame_write(frame, MAC_BROADCAST, (struct ip6_spec){.traffic_class = 0xb8});
    gpacket_t packet = {.data = {frame, (uint32_t)length}};
    CHECK(!flow_takes_marks(&packet));
    ip6_frame_write(frame, MAC_BROADCAST, (struct ip6_spec){.traffic_class = 0xba});
    ip6_frame_write(expected, MAC_BROADCAST, (struct ip6_spec){.traffic_class = 0xbb});
    CHECK(flow_takes_marks(&packet));
    flow_mark_congestion(&packet);
    CHECK(memcmp(frame, expected, length) == 0);
}

static uint8_t path_of(struct ip_rig *rig, struct ip6_spec spec)
{
    spec.destination = "fd00::1";
    REQUIRE(passes(rig, spec));
    return rig->right->frames.items[0].bytes[5];
}

TEST(flows_spread_over_equal_paths_and_fragments_keep_together)
{
    struct ip_rig rig = ip6_rig_new();
    for (int i = 0; i < 2; i++) {
        command_run(rig.router, "nd add -ip fe80::a%d -mac 02:00:00:00:00:0%d -dev eth1", i, i);
        command_run(rig.router, "route add -net fd00::/8 -gw fe80::a%d -dev eth1", i);
    }
    unsigned by_port = 0, by_source = 0;
    for (uint16_t i = 1; i <= 100; i++) {
        struct word source = word_printf("2001:db8:1::%x", i + 2);
        by_port += path_of(&rig, (struct ip6_spec){.source_port = i});
        uint8_t first = path_of(
            &rig, (struct ip6_spec){source.text, .first_extension = IP6_FRAGMENT,
                                    .extensions = BYTES(FRAGMENT(OPTIONS, 0, 1), PADDING(UDP))});
        CHECK_INT(path_of(&rig, (struct ip6_spec){source.text, .first_extension = IP6_FRAGMENT,
                                                  .extensions = BYTES(FRAGMENT(OPTIONS, 64, 0))}),
                  first);
        by_source += first;
    }
    CHECK_NEAR(by_port, 50, 20);
    CHECK_NEAR(by_source, 50, 20);
    simulation_free(rig.sim);
}

TEST(explain_gives_the_frame_that_forwarding_sends)
{
    struct ip_rig rig = ip6_rig_new();
    uint8_t frame[PACKET_LENGTH_MAX];
    struct text in = {0}, out = {0};
    frame_format(
        &in, frame,
        ip6_frame_write(frame, cable_iface(rig.left, 0)->config.mac, (struct ip6_spec){0}));
    const json_t *reply = command_json(rig.router, "explain frame %s -in eth0", in.bytes);
    REQUIRE(passes(&rig, (struct ip6_spec){0}));
    frame_format(&out, rig.right->frames.items[0].bytes, rig.right->frames.items[0].length);
    CHECK_TEXT(json_get_text(json_array_get(json_object_get(reply, "frames"), 0), "frame", ""),
               out.bytes);
    text_free(&in);
    text_free(&out);

    static const char *const cases[][2] = {
        {LEFT_ADDRESS6 " -in eth0 -src " LEFT_HOST6,
         "deliver: " LEFT_ADDRESS6 " is for this node\n"},
        {RIGHT_HOST6 " -size 3000", "in fragments"},
        {RIGHT_HOST6 " -size 1501 -in eth0 -src " LEFT_HOST6,
         "drop: its 1501 bytes exceed the MTU of eth1"},
        {"fd00::1", "drop: no route leads to fd00::1"},
        {"fe80::9%eth1 -noarp", "the MAC of fe80::9 on eth1 is not known yet"},
    };
    for (size_t i = 0; i < ARRAY_SIZE(cases); i++)
        CHECK_CONTAINS(command_run(rig.router, "explain %s", cases[i][0]), cases[i][1]);
    CHECK_INT(json_array_size(json_object_get(command_json(rig.router, "nd show"), "entries")), 2);
    simulation_free(rig.sim);
}

/* Few bits vary, at every depth, so that prefixes nest. */
static ip6_t random_address(struct random *random)
{
    ip6_t bits = (ip6_t)random_next(random) << 64 | random_next(random);
    return (bits & ((ip6_t)0x0080400810010041 << 64 | 0x8000020000100023)) | (ip6_t)0x20 << 120;
}

TEST(the_fib_agrees_with_the_route_table_while_routes_come_and_go)
{
    struct ip_rig rig = ip6_rig_new();
    struct rib *rib = node_module(rig.router, &rib_module);
    struct random random = {1};
    struct prefix prefixes[6000];
    for (unsigned i = 0; i < 2 * ARRAY_SIZE(prefixes); i++) {
        if (i < ARRAY_SIZE(prefixes)) {
            prefixes[i] = (struct prefix){address_from_ip6(random_address(&random)),
                                          random_below(&random, 129)};
            struct nexthop hop = {{{0xfe800000, 0, 0, 2 + i % 50}, FAMILY_IP6}, 1};
            rib_update(rib, &(struct route){prefixes[i], ROUTE_ISIS, .nexthop_count = 1,
                                            .nexthops = {hop}});
        } else {
            rib_withdraw(rib, prefixes[i - ARRAY_SIZE(prefixes)], ROUTE_ISIS);
        }
        if (i % 100)
            continue;
        rib_commit(rib);
        CHECK(i != ARRAY_SIZE(prefixes) || fib_bytes(rib_fib6(rib)) > FIB_CACHED_BYTES);
        ip6_t addresses[BATCH_MAX];
        struct fib_paths *found[BATCH_MAX];
        for (unsigned n = 0; n < BATCH_MAX; n++)
            addresses[n] = random_address(&random);
        fib_lookup_batch6(rib_fib6(rib), addresses, BATCH_MAX, found);
        for (unsigned n = 0; n < BATCH_MAX; n++) {
            struct route route;
            REQUIRE(found[n] == fib_lookup6(rib_fib6(rib), addresses[n]));
            REQUIRE(rib_lookup(rib, address_from_ip6(addresses[n]), &route) == (found[n] != NULL));
            REQUIRE(!found[n] ||
                    address_equal(found[n]->hops[0].gateway, route.nexthops[0].gateway));
        }
    }
    simulation_free(rig.sim);
}
