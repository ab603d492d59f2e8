/* ping, traceroute, gnc and explain, on the line a - r1 - r2 - b. */
#include "tests/unit/support/rigs/ip_check.h"

struct line {
    struct simulation *sim;
    struct node *a, *r1, *r2, *b;
    struct cable *first, *middle;
};

static struct line line_new(void)
{
    struct simulation *sim = simulation_new();
    struct line line = {sim, ip_node(sim, "a"), ip_node(sim, "r1"), ip_node(sim, "r2"),
                        ip_node(sim, "b")};
    line.first = simulation_join(sim, line.a, "10.0.1.2/24", line.r1, "10.0.1.1/24");
    line.middle = simulation_join(sim, line.r1, "10.0.2.1/24", line.r2, "10.0.2.2/24");
    simulation_join(sim, line.r2, "10.0.3.1/24", line.b, "10.0.3.2/24");
    command_run(line.a, "route add -gw 10.0.1.1");
    command_run(line.r1, "route add -net 10.0.0.0/16 -gw 10.0.2.2");
    command_run(line.r2, "route add -net 10.0.0.0/16 -gw 10.0.2.1");
    command_run(line.b, "route add -gw 10.0.3.1");
    simulation_settle(sim);
    return line;
}

static const json_t *ask(struct line *line, struct node *node, const char *command)
{
    return await_reply(line->sim, command_start(node, "%s -json", command));
}

static const char *failure_of(struct line *line, const char *command)
{
    return json_get_text(ask(line, line->a, command), "error", "");
}

static void check_hops(const json_t *reply, const char *expected)
{
    struct text hops = {0};
    size_t i;
    const json_t *hop;
    json_array_foreach (json_object_get(reply, "hops"), i, hop) {
        CHECK_INT(json_get_integer(hop, "ttl"), i + 1);
        text_printf(&hops, "%s%s", i ? " " : "", json_get_text(hop, "address", "*"));
    }
    CHECK_TEXT(text_string(&hops), expected);
    text_free(&hops);
}

TEST(ping_times_the_round_trip)
{
    struct line line = line_new();
    command_run(line.r2, "ifconfig mod eth0 -delay 20ms");
    const json_t *reply = ask(&line, line.a, "ping 10.0.3.2");
    const json_t *rtt = json_object_get(reply, "rtt_ms");
    CHECK_INT(json_get_integer(reply, "received"), 4);
    /* The first probe waits for an ARP reply that is delayed too. */
    CHECK_NEAR(json_get_real(rtt, "min"), 20, 0.01);
    CHECK_NEAR(json_get_real(rtt, "avg"), 25, 0.01);
    CHECK_NEAR(json_get_real(rtt, "max"), 40, 0.01);
    CHECK_NEAR(json_get_real(reply, "longest_gap_ms"), 1000, 0.01);
    simulation_free(line.sim);
}

TEST(ping_keeps_its_schedule_through_an_outage)
{
    struct line line = line_new();
    struct running_command *ping =
        command_start(line.a, "ping 10.0.3.2 -count 100 -interval 1ms -json");
    simulation_advance(line.sim, 10500 * MICROSECOND);
    line.first->cut = true;
    simulation_advance(line.sim, 30 * MILLISECOND);
    line.first->cut = false;
    const json_t *reply = await_reply(line.sim, ping);
    CHECK_INT(json_get_integer(reply, "sent"), 100);
    CHECK_INT(json_get_integer(reply, "received"), 70);
    CHECK_NEAR(json_get_real(reply, "longest_gap_ms"), 31, 0.01);
    simulation_free(line.sim);
}

TEST(ping_outlasts_its_sequence_numbers)
{
    struct ip_rig rig = ip_rig_new();
    struct running_command *ping =
        command_start(rig.router, "ping -66000 127.0.0.1 -interval 1ms -json");
    const json_t *reply = await_reply(rig.sim, ping);
    CHECK_INT(json_get_integer(reply, "received"), 66000);
    CHECK_INT(json_get_integer(reply, "duplicates"), 0);
    simulation_free(rig.sim);
}

TEST(ping_says_why_it_failed)
{
    struct line line = line_new();
    command_run(line.r1, "ifconfig mod eth1 -mtu 576");
    command_run(line.r2, "ifconfig mod eth0 -mtu 576");
    CHECK_TEXT(failure_of(&line, "ping -1 10.0.3.2 -size 65507"), "");
    CHECK_TEXT(failure_of(&line, "ping -1 8.8.8.8"),
               "no reply from 8.8.8.8: network unreachable from 10.0.1.1");
    CHECK_CONTAINS(failure_of(&line, "ping -1 10.0.3.9"), "host unreachable from 10.0.2.2");
    CHECK_CONTAINS(failure_of(&line, "ping -1 10.0.1.9"), "host unreachable from 10.0.1.2");
    CHECK_CONTAINS(failure_of(&line, "ping -1 10.0.3.2 -ttl 2"),
                   "time to live exceeded from 10.0.2.2");
    CHECK_CONTAINS(failure_of(&line, "ping -1 10.0.3.2 -size 549 -df"), "MTU 576 from 10.0.1.1");
    CHECK_CONTAINS(failure_of(&line, "ping -1 10.0.3.2 -size 1473 -df"), "MTU of eth0, 1500");
    CHECK_CONTAINS(failure_of(&line, "ping -1 10.0.3.2 -via 8.8.8.8"), "network unreachable");
    CHECK_CONTAINS(failure_of(&line, "ping -1 8.8.8.8 -via 127.0.0.1"), "network unreachable");
    CHECK_CONTAINS(command_error(line.a, "ping 10.0.3.2 -src 1.2.3.4"), "not the address");
    simulation_free(line.sim);
}

TEST(an_interrupted_ping_sums_up)
{
    struct line line = line_new();
    struct running_command *ping = command_start(line.a, "ping -100 10.0.3.2");
    simulation_advance(line.sim, 1500 * MILLISECOND);
    command_stop(ping);
    CHECK_CONTAINS(text_string(&ping->output),
                   "64 bytes from 10.0.3.2: seq=2 ttl=62 time=0.000 ms\n"
                   "10.0.3.2: 2 sent, 2 received, 0% lost\n");
    simulation_advance(line.sim, 60 * SECOND);
    CHECK_INT(node_next_deadline(line.a), NEVER);
    simulation_free(line.sim);
}

TEST(a_ping_by_a_waypoint_may_pass_its_sender_again)
{
    struct line line = line_new();
    command_run(line.r2, "ifconfig mod eth0 -delay 5ms");
    simulation_loopback(line.r1, "10.0.0.1/32");
    const json_t *reply = ask(&line, line.r1, "ping -2 10.0.1.2 -via 10.0.3.1 -src 10.0.0.1");
    CHECK_INT(json_get_integer(reply, "received"), 2);
    CHECK_NEAR(json_get_real(json_object_get(reply, "rtt_ms"), "min"), 5, 0.01);
    simulation_free(line.sim);
}

TEST(traceroute_lists_the_hops)
{
    struct line line = line_new();
    check_hops(ask(&line, line.a, "traceroute 10.0.3.2"), "10.0.1.1 10.0.2.2 10.0.3.2");
    check_hops(ask(&line, line.a, "traceroute 10.0.3.2 -icmp"), "10.0.1.1 10.0.2.2 10.0.3.2");
    check_hops(ask(&line, line.a, "traceroute 10.0.1.2"), "10.0.1.2");
    check_hops(ask(&line, line.r1, "traceroute 10.0.9.9 -max 4"),
               "10.0.2.2 10.0.2.1 10.0.2.2 10.0.2.1");
    CHECK_CONTAINS(failure_of(&line, "traceroute 10.0.9.9"), "gave up after 64 hops");
    CHECK_CONTAINS(failure_of(&line, "traceroute 10.0.3.9"), "host unreachable from 10.0.2.2");

    command_run(line.r2, "ifconfig mod eth0 -loss 100%%");
    const json_t *reply = ask(&line, line.a, "traceroute 10.0.3.2");
    check_hops(reply, "10.0.1.1 * * * *");
    CHECK_CONTAINS(json_get_text(reply, "error", ""), "silent");
    simulation_free(line.sim);
}

TEST(a_late_last_answer_belongs_to_the_hop_that_was_asked)
{
    struct line line = line_new();
    check_hops(ask(&line, line.a, "traceroute 10.0.3.9"), "10.0.1.1 10.0.2.2 10.0.2.2");
    check_hops(ask(&line, line.a, "traceroute 10.0.1.9 -icmp"), "10.0.1.2");

    ask(&line, line.a, "ping -1 10.0.3.2");
    command_run(line.b, "ifconfig mod eth0 -delay 500ms");
    check_hops(ask(&line, line.a, "traceroute 10.0.3.2 -timeout 100ms"),
               "10.0.1.1 10.0.2.2 10.0.3.2");
    simulation_free(line.sim);
}

TEST(gnc_chats_and_escapes_what_it_hears)
{
    struct line line = line_new();
    struct running_command *client = command_start(line.a, "gnc -u 10.0.3.2 5000");
    session_input(client->session, "anyone?");
    simulation_settle(line.sim);
    CHECK_CONTAINS(text_string(&client->output), "port unreachable from 10.0.3.2");

    struct running_command *server = command_start(line.b, "gnc -u -l 5000");
    session_input(client->session, "hello \033[2J");
    simulation_settle(line.sim);
    session_input(server->session, "hi");
    simulation_settle(line.sim);
    CHECK_CONTAINS(text_string(&server->output), ": hello \\x1b[2J\n");
    CHECK_CONTAINS(text_string(&client->output), "10.0.3.2:5000: hi\n");
    command_stop(client);
    command_stop(server);
    simulation_free(line.sim);
}

/* The cause, or the verdict when there is none. */
static const char *fate(struct line *line, const char *packet)
{
    const json_t *reply = await_reply(
        line->sim, command_start(line->r1, "explain %s -in eth0 -src 10.0.1.2 -json", packet));
    return json_get_text(reply, "cause", json_get_text(reply, "verdict", ""));
}

TEST(explain_names_each_cause)
{
    struct line line = line_new();
    CHECK_TEXT(fate(&line, "10.0.3.2"), "forward");
    CHECK_TEXT(fate(&line, "10.0.2.1"), "deliver");
    CHECK_TEXT(fate(&line, "8.8.8.8"), "no_route");
    CHECK_TEXT(fate(&line, "127.0.0.1"), "martian");
    CHECK_TEXT(fate(&line, "10.0.2.9"), "no_arp");
    CHECK_TEXT(fate(&line, "10.0.3.2 -size 1501"), "forward");
    CHECK_TEXT(fate(&line, "10.0.3.2 -size 1501 -df"), "mtu");
    command_run(line.r1, "class add ssh -dst ( -port 22 -prot 6 )");
    command_run(line.r1, "filter add deny ssh");
    CHECK_TEXT(fate(&line, "10.0.3.2 -prot 6 -port 22"), "filter");
    CHECK_TEXT(fate(&line, "10.0.3.2 -prot 6 -port 23"), "forward");
    command_run(line.r1, "ifconfig mod eth1 -loss 100%%");
    CHECK_TEXT(fate(&line, "10.0.3.2"), "loss");
    line.middle->cut = true;
    simulation_settle(line.sim);
    CHECK_TEXT(fate(&line, "10.0.3.2"), "link_down");
    command_run(line.r1, "set forwarding off");
    CHECK_TEXT(fate(&line, "10.0.3.2"), "not_forwarding");

    const json_t *own = ask(&line, line.a, "explain 10.0.3.2");
    CHECK_TEXT(json_get_text(own, "source", ""), "10.0.1.2");
    CHECK_TEXT(json_get_text(json_object_get(own, "route"), "prefix", ""), "0.0.0.0/0");
    CHECK_TEXT(json_get_text(json_object_get(own, "nexthop"), "gateway", ""), "10.0.1.1");
    simulation_free(line.sim);
}
