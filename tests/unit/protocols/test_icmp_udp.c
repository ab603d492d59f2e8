/* When ICMP speaks and when it keeps quiet; UDP's ports and checksums; both in words. */
#include "packetcore/observe/printer.h"
#include "protocols/traffic/datapath/count.h"
#include "protocols/udp/udp.h"
#include "tests/unit/support/rigs/ip_check.h"

#define ECHO_REQUEST BYTES(8, 0, 0xf7, 0xff, 0, 0, 0, 0)
#define GROUP IP4(224, 0, 0, 9)

TEST(some_offenders_get_no_error)
{
    struct ip_rig rig = ip_rig_new();
    inject_ip(rig.left, (struct ip_spec){.destination = IP4_BROADCAST});
    inject_ip(rig.left, (struct ip_spec){.destination = IP4(10, 0, 1, 255)});
    inject_ip(rig.left, (struct ip_spec){.destination = IP4(224, 0, 0, 1)});
    CHECK_INT(count_drops(rig.router, DROP_UDP_NO_PORT), 3);
    inject_ip(rig.left, (struct ip_spec){.ttl = 1, .fragment = 1});
    static const uint8_t error_types[] = {1, 3, 4, 5, 7, 11, 12, 200};
    for (size_t i = 0; i < ARRAY_SIZE(error_types); i++)
        inject_ip(rig.left,
                  (struct ip_spec){.ttl = 1,
                                   .protocol = IP_PROTOCOL_ICMP,
                                   .payload = BYTES(error_types[i], 0, 0, 0, 0, 0, 0, 0)});
    CHECK_INT(count_drops(rig.router, DROP_IP_TTL_EXCEEDED), 9);
    CHECK_INT(rig.left->frames.count, 0);

    inject_ip(rig.left,
              (struct ip_spec){.ttl = 1, .protocol = IP_PROTOCOL_ICMP, .payload = ECHO_REQUEST});
    inject_ip(rig.left, (struct ip_spec){.ttl = 1, .fragment = IP_MORE_FRAGMENTS});
    CHECK_TEXT(sent_icmp(rig.left, 0).text, "11/0");
    CHECK_TEXT(sent_icmp(rig.left, 1).text, "11/0");
    simulation_free(rig.sim);
}

TEST(a_flood_is_limited_and_leaves_traceroute_its_answers)
{
    struct ip_rig rig = ip_rig_new();
    for (int i = 0; i < 300; i++) {
        inject_ip(rig.left, (struct ip_spec){.destination = LEFT_ADDRESS});
        inject_ip(rig.left, (struct ip_spec){.ttl = 1});
    }
    CHECK_INT(rig.left->frames.count, 2 * 200);
    CHECK_INT(json_get_integer(command_json(rig.router, "icmp show"), "errors_limited"), 2 * 100);

    cable_forget(rig.left);
    struct reader probe = BYTES(0xc0, 0, 0x82, 0x9a, 0, 8, 0, 0); /* to port 33434 */
    inject_ip(rig.left, (struct ip_spec){.ttl = 1, .payload = probe});
    inject_ip(rig.left, (struct ip_spec){.destination = LEFT_ADDRESS, .payload = probe});
    CHECK_TEXT(sent_icmp(rig.left, 0).text, "11/0");
    CHECK_TEXT(sent_icmp(rig.left, 1).text, "3/3");

    cable_forget(rig.left);
    simulation_advance(rig.sim, 50 * MILLISECOND);
    for (int i = 0; i < 20; i++)
        inject_ip(rig.left, (struct ip_spec){.ttl = 1});
    CHECK_INT(rig.left->frames.count, 10);
    command_run(rig.router, "set icmp-rate 0");
    for (int i = 0; i < 300; i++)
        inject_ip(rig.left, (struct ip_spec){.ttl = 1});
    CHECK_INT(rig.left->frames.count, 310);
    simulation_free(rig.sim);
}

TEST(a_broadcast_ping_is_answered_on_request)
{
    struct ip_rig rig = ip_rig_new();
    struct ip_spec ping = {
        .destination = IP4(10, 0, 1, 255), .protocol = IP_PROTOCOL_ICMP, .payload = ECHO_REQUEST};
    inject_ip(rig.left, ping);
    CHECK_INT(count_drops(rig.router, DROP_ICMP_BROADCAST), 1);
    command_run(rig.router, "set broadcast-echo on");
    inject_ip(rig.left, ping);
    CHECK_INT(ip_source(sent_ip(rig.left, 0)), LEFT_ADDRESS);
    simulation_free(rig.sim);
}

/* One LAN, on which the host's gateway passes all on to a better one, which has 2.2.2.2. */
static void join_with_detour(struct simulation *sim, struct node *host, struct node *first,
                             struct node *better)
{
    struct cable *lan = simulation_join(sim, host, "10.0.0.9/24", first, "10.0.0.1/24");
    cable_plug(lan, better, "10.0.0.2/24");
    simulation_loopback(better, "2.2.2.2/32");
    command_run(host, "route add -gw 10.0.0.1");
    command_run(first, "route add -gw 10.0.0.2");
}

TEST(a_host_obeys_a_redirect_for_a_while)
{
    struct simulation *sim = simulation_new();
    struct node *host = ip_node(sim, "h"), *first = ip_node(sim, "r1"),
                *better = ip_node(sim, "r2");
    join_with_detour(sim, host, first, better);

    /* As a router it does not. */
    await_reply(sim, command_start(host, "ping -2 2.2.2.2 -json"));
    CHECK_INT(count_drops(host, DROP_ICMP_REDIRECT_IGNORED), 2);

    command_run(host, "set forwarding off");
    const json_t *reply = await_reply(sim, command_start(host, "ping -3 2.2.2.2 -json"));
    CHECK_INT(json_get_integer(reply, "received"), 3);
    CHECK_INT(json_get_integer(command_json(first, "icmp show"), "errors_sent"), 2 + 1);
    CHECK_CONTAINS(command_run(host, "explain 2.2.2.2"), "goes to 10.0.0.2");
    simulation_advance(sim, 300 * SECOND);
    reply = await_reply(sim, command_start(host, "explain 2.2.2.2 -json"));
    CHECK_CONTAINS(json_get_text(reply, "detail", ""), "goes to 10.0.0.1");
    simulation_free(sim);
}

TEST(a_redirect_ends_when_its_gateway_dies)
{
    struct simulation *sim = simulation_new();
    struct node *host = ip_node(sim, "h"), *first = ip_node(sim, "r1"),
                *better = ip_node(sim, "r2");
    join_with_detour(sim, host, first, better);
    command_run(host, "set forwarding off");
    await_reply(sim, command_start(host, "ping -2 2.2.2.2 -json"));
    CHECK_CONTAINS(command_run(host, "explain 2.2.2.2"), "goes to 10.0.0.2");

    command_run(better, "ifconfig down eth0");
    simulation_loopback(first, "2.2.2.2/32");
    const json_t *reply = await_reply(sim, command_start(host, "ping -30 2.2.2.2 -json"));
    CHECK(json_get_integer(reply, "received") >= 5);
    simulation_free(sim);
}

static void keep_datagram(void *context, const struct datagram *datagram)
{
    text_printf(context, "%s:%u>%s %zu;", datagram->iface ? datagram->iface->name : "self",
                datagram->source_port, ADDRESS_TEXT(datagram->destination), datagram->payload.left);
}

static struct udp *listen_on_7(struct ip_rig *rig, struct text *heard)
{
    struct udp *udp = node_module(rig->router, &udp_module);
    struct listener listener = {"the test", .read = keep_datagram, .context = heard};
    REQUIRE(udp_listen(udp, 7, &listener, NULL));
    return udp;
}

static void inject_udp(struct ip_rig *rig, struct reader datagram)
{
    inject_ip(rig->left, (struct ip_spec){.destination = LEFT_ADDRESS, .payload = datagram});
}

TEST(lengths_and_checksums_are_checked_but_none_is_accepted)
{
    struct ip_rig rig = ip_rig_new();
    struct text heard = {0};
    listen_on_7(&rig, &heard);
    inject_udp(&rig, BYTES(0, 1, 0, 7, 0, 9, 0, 0, 'a'));
    /* 0a00+0102 + 0a00+0101 + 0011 + 0009 + 0002+0007+0009 + 6100 = 772f */
    inject_udp(&rig, BYTES(0, 2, 0, 7, 0, 9, 0x88, 0xd0, 'a', 'n', 'o', 't'));
    inject_udp(&rig, BYTES(0, 2, 0, 7, 0, 9, 0x88, 0xd1, 'a'));
    inject_udp(&rig, BYTES(0, 4, 0, 7, 0, 10, 0, 0, 'a'));
    inject_udp(&rig, BYTES(0, 5, 0, 7, 0, 7, 0, 0, 'a'));
    inject_udp(&rig, BYTES(0, 6, 0, 7));
    CHECK_TEXT(text_string(&heard), "eth0:1>10.0.1.1 1;eth0:2>10.0.1.1 1;");
    CHECK_INT(count_drops(rig.router, DROP_UDP_BAD_CHECKSUM), 1);
    CHECK_INT(count_drops(rig.router, DROP_UDP_BAD_LENGTH), 3);
    simulation_free(rig.sim);
    text_free(&heard);
}

TEST(a_checksum_of_zero_is_sent_as_all_ones)
{
    struct ip_rig rig = ip_rig_new();
    /* 0a00+0101 + 0a00+0102 + 0011 + 000a + 0001+0002+000a = 162b, which e9d4 makes ffff. */
    CHECK(udp_send(node_module(rig.router, &udp_module),
                   &(struct ip_envelope){.destination = address_from_ip4(LEFT_HOST)}, 1, 2,
                   "\xe9\xd4", 2, NULL));
    simulation_settle(rig.sim);
    CHECK_INT(load_be16(sent_ip(rig.left, 0) + IP_HEADER_LENGTH + 6), 0xffff);
    simulation_free(rig.sim);
}

TEST(broadcasts_and_joined_groups_are_delivered)
{
    struct ip_rig rig = ip_rig_new();
    struct ip *ip = node_module(rig.router, &ip_module);
    struct iface *left = cable_iface(rig.left, 0);
    struct text heard = {0};
    struct udp *udp = listen_on_7(&rig, &heard);
    inject_ip(rig.left, (struct ip_spec){.destination = IP4_BROADCAST, .length = 8});
    inject_ip(rig.left, (struct ip_spec){.destination = IP4(10, 0, 2, 255), .length = 8});
    ip_join(ip, left, address_from_ip4(GROUP));
    ip_join(ip, left, address_from_ip4(GROUP));
    for (size_t length = 9; length <= 11; length++) {
        inject_ip(rig.left, (struct ip_spec){.destination = GROUP, .length = length});
        inject_ip(rig.right, (struct ip_spec){.destination = GROUP, .length = length});
        ip_leave(ip, left, address_from_ip4(GROUP));
    }
    udp_send(udp, &(struct ip_envelope){.destination = address_from_ip4(IP4(127, 0, 0, 1))}, 1, 7,
             "abc", 3, NULL);
    udp_send(
        udp,
        &(struct ip_envelope){.destination = address_from_ip4(IP4(239, 129, 2, 3)), .iface = left},
        1, 7, "", 0, NULL);
    simulation_settle(rig.sim);

    CHECK_TEXT(text_string(&heard),
               "eth0:1000>255.255.255.255 0;eth0:1000>10.0.2.255 0;"
               "eth0:1000>224.0.0.9 1;eth0:1000>224.0.0.9 2;self:1>127.0.0.1 3;");
    CHECK_INT(rig.right->frames.count, 0);
    CHECK_INT(sent_ip(rig.left, 0)[IP_TTL_AT], 1);
    CHECK_TEXT(MAC_TEXT(mac_load(rig.left->frames.items[0].bytes)), "01:00:5e:01:02:03");
    simulation_free(rig.sim);
    text_free(&heard);
}

TEST(refusals_say_why)
{
    static const uint8_t large[IP_LENGTH_MAX];
    struct ip_rig rig = ip_rig_new();
    struct udp *udp = listen_on_7(&rig, NULL);
    struct error error;
    CHECK_CONTAINS(command_error(rig.router, "gnc -u -l 7"), "port 7 is taken by the test");
    CHECK(!ip_listen(node_module(rig.router, &ip_module), 17, &(struct listener){"x"}, &error));
    CHECK_TEXT(error.text, "IP protocol 17 is taken by udp");
    CHECK(!udp_send(udp, &(struct ip_envelope){.destination = address_from_ip4(LEFT_HOST)}, 1, 2,
                    large, 65508, &error));
    CHECK_CONTAINS(error.text, "do not fit");
    CHECK_CONTAINS(command_error(rig.router, "gnc -u 8.8.8.8 53 -send hi"), "no route to 8.8.8.8");
    simulation_free(rig.sim);
}

static void check_words(struct ip_rig *rig, struct ip_spec spec, const char *expected)
{
    uint8_t frame[PACKET_LENGTH_MAX];
    struct text line = {0};
    print_frame(rig->router, frame, ip_frame_write(frame, MAC_BROADCAST, spec), &line);
    CHECK_CONTAINS(text_string(&line), expected);
    text_free(&line);
}

TEST(packets_in_words)
{
    struct ip_rig rig = ip_rig_new();
    check_words(&rig, (struct ip_spec){0}, "IP 10.0.1.2 > 10.0.2.2 ttl 64 length 64");
    check_words(&rig, (struct ip_spec){0}, "UDP 1000 > 7 data 36");
    check_words(&rig, (struct ip_spec){.fragment = 0x2002},
                "fragment id 0 offset 16 MF protocol 17");
    check_words(&rig, (struct ip_spec){.options = BYTES(7, 3, 4, 9)},
                "record-route malformed option");
    check_words(&rig, (struct ip_spec){.protocol = 1, .payload = BYTES(3, 4, 0, 0, 0, 0, 5, 0)},
                "ICMP fragmentation needed, MTU 1280");
    check_words(
        &rig,
        (struct ip_spec){.protocol = 6,
                         .payload = BYTES(0, 80, 1, 0, 0, 0, 0, 5, 0, 0, 0, 6, 0x50, 0x12, 0, 9)},
        "TCP 80 > 256 SYN ACK seq 5 ack 6 window 9");
    simulation_free(rig.sim);
}

TEST(a_sink_keeps_no_memory_for_delays_that_it_has_not_met)
{
    struct ip_rig rig = ip_rig_new();
    struct sink sink = {7, rig.router->core};
    struct listener listener = {"sink", .receiver = {sink_receive, &sink}};
    CHECK(udp_listen(node_module(rig.router, &udp_module), sink.port, &listener, NULL));
    inject_ip(rig.left, (struct ip_spec){.destination = LEFT_ADDRESS});
    CHECK_INT(sink.tally.packets, 1);
    CHECK(!sink.tally.delays.buckets);
    simulation_free(rig.sim);
}
