/* NAT: mappings, filtering, forwards, hairpins, and the life of its table. */
#include <netinet/tcp.h>

#include "protocols/icmp/icmp.h"
#include "protocols/tcp/tcp.h"
#include "tests/unit/support/rigs/ip_check.h"
#include "tests/unit/support/rigs/nat_rig.h"

enum { UDP = IP_PROTOCOL_UDP, TCP = IP_PROTOCOL_TCP, ICMP = IP_PROTOCOL_ICMP };

#define SEND(...) probe_send(&rig, (struct probe){__VA_ARGS__})
#define OUTSIDE_SEES(expected) CHECK_TEXT(seen_on(rig.right).text, expected)
#define INSIDE_SEES(expected) CHECK_TEXT(seen_on(rig.left).text, expected)

static struct ip_rig start(void)
{
    struct ip_rig rig = nat_rig_new();
    command_run(rig.router, "nat outside eth1");
    return rig;
}

static uint16_t outside_port(const struct ip_rig *rig)
{
    return load_be16(ip_payload(sent_ip(rig->right, 0)).next);
}

static size_t translations(const struct ip_rig *rig)
{
    return json_array_size(json_object_get(command_json(rig->router, "nat show"), "translations"));
}

TEST(udp_tcp_and_pings_go_out_and_their_answers_come_back)
{
    struct ip_rig rig = start();
    for (int round = 0; round < 2; round++) {
        uint8_t protocol = round ? TCP : UDP;
        SEND(protocol, LEFT_HOST, 5000, RIGHT_HOST, 53, TH_SYN);
        OUTSIDE_SEES("10.0.2.1:5000 > 10.0.2.2:53");
        SEND(protocol, RIGHT_HOST, 53, RIGHT_ADDRESS, 5000, TH_SYN | TH_ACK);
        INSIDE_SEES("10.0.2.2:53 > 10.0.1.2:5000");
    }
    SEND(ICMP, LEFT_HOST, 7, RIGHT_HOST, 0, ICMP_ECHO);
    OUTSIDE_SEES("10.0.2.1 > 10.0.2.2 icmp 8/0 7");
    SEND(ICMP, LEFT_OTHER, 7, RIGHT_HOST, 0, ICMP_ECHO);
    uint16_t identifier = load_be16(ip_payload(sent_ip(rig.right, 0)).next + ICMP_REST_AT);
    CHECK(identifier != 7);
    SEND(ICMP, RIGHT_HOST, 0, RIGHT_ADDRESS, identifier, ICMP_ECHO_REPLY);
    INSIDE_SEES("10.0.2.2 > 10.0.1.3 icmp 0/0 7");
    /* A request with that identifier is no answer: it is for the router. */
    SEND(ICMP, RIGHT_HOST, 7, RIGHT_ADDRESS, 0, ICMP_ECHO);
    OUTSIDE_SEES("10.0.2.1 > 10.0.2.2 icmp 0/0 7");
    simulation_free(rig.sim);
}

TEST(an_endpoint_keeps_one_port_that_no_other_gets)
{
    struct ip_rig rig = start();
    static const uint16_t ports[] = {5000, 5001, 123};
    for (size_t i = 0; i < ARRAY_SIZE(ports); i++) {
        SEND(UDP, LEFT_HOST, ports[i], RIGHT_HOST, 53);
        SEND(UDP, LEFT_OTHER, ports[i], RIGHT_OTHER, 54);
        uint16_t port = outside_port(&rig);
        CHECK(port != ports[i]);
        CHECK_INT(port % 2, ports[i] % 2);
        CHECK_INT(port < 1024, ports[i] < 1024);
        SEND(UDP, LEFT_OTHER, ports[i], RIGHT_HOST, 99);
        CHECK_INT(outside_port(&rig), port);
    }
    simulation_free(rig.sim);
}

TEST(an_inside_host_is_not_given_a_port_on_which_the_router_listens)
{
    struct ip_rig rig = start();
    REQUIRE(tcp_listen(node_module(rig.router, &tcp_module), 5000, &(struct tcp_listener){"test"},
                       NULL));
    SEND(TCP, LEFT_HOST, 5000, RIGHT_HOST, 80, TH_SYN);
    CHECK(outside_port(&rig) != 5000);
    SEND(TCP, RIGHT_HOST, 81, RIGHT_ADDRESS, 5000, TH_SYN);
    INSIDE_SEES("nothing");
    OUTSIDE_SEES("10.0.2.1:5000 > 10.0.2.2:81");
    simulation_free(rig.sim);
}

TEST(filtering_decides_who_may_use_a_mapping)
{
    static const char *const modes[] = {"none", "address", "address-and-port"};
    for (size_t mode = 0; mode < ARRAY_SIZE(modes); mode++) {
        struct ip_rig rig = start();
        if (mode != 1)
            command_run(rig.router, "set nat-filtering %s", modes[mode]);
        SEND(UDP, LEFT_HOST, 5000, RIGHT_HOST, 53);
        SEND(UDP, RIGHT_HOST, 54, RIGHT_ADDRESS, 5000);
        INSIDE_SEES(mode <= 1 ? "10.0.2.2:54 > 10.0.1.2:5000" : "nothing");
        SEND(UDP, RIGHT_OTHER, 53, RIGHT_ADDRESS, 5000);
        INSIDE_SEES(mode == 0 ? "10.0.2.3:53 > 10.0.1.2:5000" : "nothing");
        simulation_free(rig.sim);
    }
}

TEST(the_outside_cannot_address_the_inside_unless_it_is_not_translated)
{
    struct ip_rig rig = start();
    SEND(UDP, RIGHT_HOST, 53, LEFT_OTHER, 5000);
    INSIDE_SEES("nothing");
    CHECK_INT(count_drops(rig.router, DROP_NAT_UNSOLICITED), 1);

    command_run(rig.router, "nat inside 10.0.1.2/32");
    SEND(UDP, RIGHT_HOST, 53, LEFT_OTHER, 5000);
    INSIDE_SEES("10.0.2.2:53 > 10.0.1.3:5000");
    SEND(UDP, LEFT_OTHER, 5000, RIGHT_HOST, 53);
    OUTSIDE_SEES("10.0.1.3:5000 > 10.0.2.2:53");
    SEND(UDP, LEFT_HOST, 5000, RIGHT_HOST, 53);
    OUTSIDE_SEES("10.0.2.1:5000 > 10.0.2.2:53");
    simulation_free(rig.sim);
}

TEST(a_simultaneous_open_is_not_refused)
{
    struct ip_rig rig = start();
    SEND(TCP, RIGHT_HOST, 6000, RIGHT_ADDRESS, 5000, TH_SYN);
    OUTSIDE_SEES("nothing");
    CHECK_INT(count_drops(rig.router, DROP_NAT_UNSOLICITED), 1);
    SEND(TCP, LEFT_HOST, 5000, RIGHT_HOST, 6000, TH_SYN);
    SEND(TCP, RIGHT_HOST, 6000, RIGHT_ADDRESS, 5000, TH_SYN);
    INSIDE_SEES("10.0.2.2:6000 > 10.0.1.2:5000");
    simulation_free(rig.sim);
}

TEST(a_forward_works_from_outside_and_as_a_hairpin)
{
    struct ip_rig rig = start();
    command_run(rig.router, "nat forward tcp:8080:10.0.1.2:80");
    SEND(TCP, RIGHT_HOST, 6000, RIGHT_ADDRESS, 8080, TH_SYN);
    INSIDE_SEES("10.0.2.2:6000 > 10.0.1.2:80");
    SEND(TCP, LEFT_HOST, 80, RIGHT_HOST, 6000, TH_SYN | TH_ACK);
    OUTSIDE_SEES("10.0.2.1:8080 > 10.0.2.2:6000");

    SEND(TCP, LEFT_OTHER, 7000, RIGHT_ADDRESS, 8080, TH_SYN);
    INSIDE_SEES("10.0.2.1:7000 > 10.0.1.2:80");
    SEND(TCP, LEFT_HOST, 80, RIGHT_ADDRESS, 7000, TH_SYN | TH_ACK);
    INSIDE_SEES("10.0.2.1:8080 > 10.0.1.3:7000");

    SEND(TCP, LEFT_OTHER, 8080, RIGHT_HOST, 1, TH_SYN);
    CHECK(outside_port(&rig) != 8080);
    command_run(rig.router, "no nat forward tcp:8080:10.0.1.2:80");
    CHECK_INT(translations(&rig), 1);
    simulation_free(rig.sim);
}

TEST(two_inside_hosts_reach_each_other_by_their_mappings)
{
    struct ip_rig rig = start();
    SEND(UDP, LEFT_HOST, 5000, RIGHT_HOST, 3478);
    SEND(UDP, LEFT_OTHER, 5000, RIGHT_HOST, 3478);
    uint16_t other = outside_port(&rig);
    SEND(UDP, LEFT_HOST, 5000, RIGHT_ADDRESS, other);
    INSIDE_SEES("10.0.2.1:5000 > 10.0.1.3:5000");
    SEND(UDP, LEFT_OTHER, 5000, RIGHT_ADDRESS, 5000);
    INSIDE_SEES(word_printf("10.0.2.1:%u > 10.0.1.2:5000", other).text);
    simulation_free(rig.sim);
}

static void check_lasts(const struct ip_rig *rig, nanos_t time)
{
    simulation_advance(rig->sim, time - SECOND);
    CHECK_INT(translations(rig), 1);
    simulation_advance(rig->sim, SECOND);
    CHECK_INT(translations(rig), 0);
}

static void shake_hands(struct ip_rig rig)
{
    SEND(TCP, LEFT_HOST, 5000, RIGHT_HOST, 80, TH_SYN);
    SEND(TCP, RIGHT_HOST, 80, RIGHT_ADDRESS, 5000, TH_SYN | TH_ACK);
    SEND(TCP, LEFT_HOST, 5000, RIGHT_HOST, 80, TH_ACK);
}

TEST(each_kind_of_connection_lasts_as_long_as_its_rfc_asks)
{
    struct ip_rig rig = start();
    SEND(ICMP, LEFT_HOST, 7, RIGHT_HOST, 0, ICMP_ECHO);
    check_lasts(&rig, 60 * SECOND);
    SEND(UDP, LEFT_HOST, 5000, RIGHT_HOST, 53);
    simulation_advance(rig.sim, 200 * SECOND);
    SEND(UDP, LEFT_HOST, 5000, RIGHT_HOST, 53);
    check_lasts(&rig, 300 * SECOND);
    SEND(UDP, RIGHT_HOST, 54, RIGHT_ADDRESS, 5000);
    INSIDE_SEES("nothing");

    SEND(TCP, LEFT_HOST, 5000, RIGHT_HOST, 80, TH_SYN);
    check_lasts(&rig, 240 * SECOND);
    shake_hands(rig);
    SEND(TCP, LEFT_HOST, 5000, RIGHT_HOST, 80, TH_FIN | TH_ACK);
    check_lasts(&rig, 7440 * SECOND);
    shake_hands(rig);
    SEND(TCP, LEFT_HOST, 5000, RIGHT_HOST, 80, TH_FIN | TH_ACK);
    SEND(TCP, RIGHT_HOST, 80, RIGHT_ADDRESS, 5000, TH_FIN | TH_ACK);
    check_lasts(&rig, 240 * SECOND);
    shake_hands(rig);
    SEND(TCP, RIGHT_HOST, 80, RIGHT_ADDRESS, 5000, TH_RST);
    check_lasts(&rig, 240 * SECOND);
    CHECK_INT(node_next_deadline(rig.router), NEVER);
    simulation_free(rig.sim);
}

static void keep_line(void *text, const char *line)
{
    text_printf(text, "%s\n", line);
}

TEST(a_full_table_refuses_newcomers_and_keeps_its_users)
{
    struct ip_rig rig = start();
    struct text log = {0};
    rig.router->log = (struct log){.write = keep_line, .context = &log};
    command_run(rig.router, "set conntrack-limit 3");
    for (uint16_t port = 5000; port < 5100; port++)
        SEND(UDP, LEFT_HOST, port, RIGHT_HOST, 53);
    OUTSIDE_SEES("nothing");
    CHECK_INT(count_drops(rig.router, DROP_NAT_TABLE_FULL), 97);
    CHECK_TEXT(text_string(&log),
               "warning: the table of connections (NAT and filter) is full at 3, "
               "so new ones are refused; set conntrack-limit raises it\n");

    simulation_advance(rig.sim, 299 * SECOND);
    SEND(UDP, LEFT_OTHER, 1, RIGHT_HOST, 53);
    INSIDE_SEES("10.0.1.1 > 10.0.1.3 icmp 3/13 0");
    SEND(UDP, RIGHT_HOST, 53, RIGHT_ADDRESS, 5000);
    INSIDE_SEES("10.0.2.2:53 > 10.0.1.2:5000");
    simulation_advance(rig.sim, SECOND);
    SEND(UDP, LEFT_OTHER, 1, RIGHT_HOST, 53);
    OUTSIDE_SEES("10.0.2.1:1 > 10.0.2.2:53");
    simulation_free(rig.sim);
    text_free(&log);
}

TEST(the_routers_own_ping_and_an_inside_hosts_do_not_mix)
{
    struct ip_rig rig = start();
    struct running_command *ping = command_start(rig.router, "ping 10.0.2.2 -count 1 -json");
    simulation_settle(rig.sim);
    uint16_t own = load_be16(ip_payload(sent_ip(rig.right, 0)).next + ICMP_REST_AT);
    SEND(ICMP, LEFT_HOST, own, RIGHT_HOST, 0, ICMP_ECHO);
    CHECK(load_be16(ip_payload(sent_ip(rig.right, 0)).next + ICMP_REST_AT) != own);
    SEND(ICMP, RIGHT_HOST, 0, RIGHT_ADDRESS, own, ICMP_ECHO_REPLY);
    INSIDE_SEES("nothing");
    command_stop(ping);

    /* The other way round, it is the router's next identifier that steps aside. */
    uint16_t next = (uint16_t)(own + 1);
    SEND(ICMP, LEFT_OTHER, next, RIGHT_HOST, 0, ICMP_ECHO);
    cable_forget(rig.right);
    ping = command_start(rig.router, "ping 10.0.2.2 -count 1 -json");
    simulation_settle(rig.sim);
    struct reader request = ip_payload(sent_ip(rig.right, 0));
    CHECK(load_be16(request.next + ICMP_REST_AT) != next);
    uint8_t reply[MTU_DEFAULT];
    memcpy(reply, request.next, request.left);
    store_be32(reply, 0);
    store_be16(reply + ICMP_CHECKSUM_AT, checksum(reply, request.left));
    spec_send(&rig, (struct ip_spec){RIGHT_HOST, RIGHT_ADDRESS, ICMP,
                                     .payload = reader_of(reply, request.left)});
    CHECK_INT(json_get_integer(await_reply(rig.sim, ping), "received"), 1);
    command_stop(ping);
    simulation_free(rig.sim);
}

TEST(translations_end_with_the_outside_address)
{
    struct ip_rig rig = start();
    SEND(UDP, LEFT_HOST, 5000, RIGHT_HOST, 53);
    command_run(rig.router, "ifconfig mod eth1 -addr 10.0.2.9/24");
    CHECK_INT(translations(&rig), 0);
    SEND(UDP, LEFT_HOST, 5000, RIGHT_HOST, 53);
    OUTSIDE_SEES("10.0.2.9:5000 > 10.0.2.2:53");
    command_run(rig.router, "no nat outside eth1");
    CHECK_INT(translations(&rig), 0);
    SEND(UDP, LEFT_HOST, 5000, RIGHT_HOST, 53);
    OUTSIDE_SEES("10.0.1.2:5000 > 10.0.2.2:53");
    simulation_free(rig.sim);
}

TEST(mistaken_forwards_are_named)
{
    struct ip_rig rig = start();
    command_run(rig.router, "nat forward udp:53:10.0.1.2:53");
    static const char *const mistakes[][2] = {
        {"tcp:80:10.0.1.2", "is not tcp|udp:PORT:IP:PORT"},
        {"tcp:80:10.0.1.2:80:1", "is not tcp|udp:PORT:IP:PORT"},
        {"icmp:80:10.0.1.2:80", "use tcp or udp"},
        {"tcp:0:10.0.1.2:80", "'0' is not a port"},
        {"tcp:80:10.0.1.2:65536", "'65536' is not a port"},
        {"tcp:80:224.0.0.1:80", "no host can have"},
        {"tcp:80:0.0.0.0:80", "no host can have"},
        {"udp:53:10.0.1.3:53", "no nat forward udp:53:10.0.1.2:53"},
    };
    for (size_t i = 0; i < ARRAY_SIZE(mistakes); i++)
        CHECK_CONTAINS(command_error(rig.router, "nat forward %s", mistakes[i][0]), mistakes[i][1]);
    simulation_free(rig.sim);
}
