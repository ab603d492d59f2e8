/* Transfers over a - r - b on the simulated clock, measured against theory. */
#include <math.h>

#include "base/text/json.h"
#include "packetcore/observe/printer.h"
#include "protocols/tcp/congestion/congestion.h"
#include "tests/unit/support/command.h"
#include "tests/unit/support/rigs/tcp_rig.h"
#include "tests/unit/support/test.h"

struct line {
    struct simulation *sim;
    struct node *a, *r, *b;
};

/* The options are those of the router's links towards b and towards a. */
static struct line line_new(const char *forward, const char *back)
{
    struct simulation *sim = simulation_new();
    struct line line = {sim, tcp_node(sim, "a"), tcp_node(sim, "r"), tcp_node(sim, "b")};
    simulation_join(sim, line.a, "10.0.1.2/24", line.r, "10.0.1.1/24");
    simulation_join(sim, line.r, "10.0.2.1/24", line.b, "10.0.2.2/24");
    simulation_settle(sim);
    command_run(line.a, "route add -net 0.0.0.0/0 -gw 10.0.1.1");
    command_run(line.b, "route add -net 0.0.0.0/0 -gw 10.0.2.1");
    command_run(line.r, "ifconfig mod eth1 %s", forward);
    command_run(line.r, "ifconfig mod eth0 %s", back);
    command_run(line.b, "sink add 9000 -tcp");
    return line;
}

static const json_t *await_reply(struct line line, struct running_command *command)
{
    for (int tenths = 0; tenths < 6000 && !command->ended; tenths++)
        simulation_advance(line.sim, SECOND / 10);
    REQUIRE(command->ended);
    return command_reply(command);
}

static const json_t *transfer(struct line line, const char *options)
{
    return await_reply(line, command_start(line.a, "tcpgen 10.0.2.2 %s -json", options));
}

static const json_t *first_row(struct node *node, const char *command, const char *key)
{
    return json_array_get(json_object_get(command_json(node, "%s", command), key), 0);
}

/* Each run is measured once slow start is forgotten. */
TEST(newreno_follows_the_mathis_formula)
{
    static const struct {
        double loss;
        int seconds;
    } runs[] = {{0.001, 80}, {0.005, 40}, {0.01, 40}, {0.02, 60}};
    for (size_t i = 0; i < ARRAY_SIZE(runs); i++) {
        struct line line =
            line_new(word_printf("-delay 25ms -loss %g%%", runs[i].loss * 100).text, "-delay 25ms");
        command_run(line.a, "ifconfig mod eth0 -mtu 540");
        struct running_command *flow = command_start(line.a, "tcpgen 10.0.2.2 -cc reno -time 1h");
        simulation_advance(line.sim, 5 * SECOND);
        command_run(line.b, "sink clear");
        simulation_advance(line.sim, runs[i].seconds * SECOND);
        double measured =
            json_get_real(first_row(line.b, "sink show", "sinks"), "bytes") / runs[i].seconds;
        CHECK_NEAR(measured / (500 / 0.05 * sqrt(1.5 / runs[i].loss)), 1, 0.3);
        command_stop(flow);
        simulation_free(line.sim);
    }
}

TEST(two_equal_flows_fill_a_link_and_share_it_evenly)
{
    for (const char *const *cc = tcp_algorithm_names; *cc; cc++) {
        struct line line = line_new("-rate 4mbit -delay 20ms -limit 20", "-delay 20ms");
        struct running_command *first =
            command_start(line.a, "tcpgen 10.0.2.2 -cc %s -time 30s -json", *cc);
        simulation_advance(line.sim, SECOND / 2);
        const json_t *late = transfer(line, word_printf("-cc %s -time 30s", *cc).text);
        double early = json_get_real(await_reply(line, first), "bytes");
        double both = early + json_get_real(late, "bytes");
        CHECK_NEAR(early / both, 0.5, 0.07);
        CHECK_NEAR(both * 8 / (0.5 + json_get_real(late, "seconds")) / (4e6 * 1460 / 1514), 1,
                   0.04);
        simulation_free(line.sim);
    }
}

/* RFC 9438, 4.2: it is back at the window of the loss after K = cbrt(W_max * 0.3 / 0.4) seconds. */
TEST(cubic_follows_its_curve)
{
    struct congestion state = {.cwnd = 1000000, .mss = 1000};
    cubic.on_congestion(&state, state.cwnd);
    CHECK_NEAR(state.cwnd, 700000, 1);
    for (nanos_t now = SECOND; now < 16 * SECOND; now += SECOND / 10) {
        for (uint32_t acks = state.cwnd / 1000, i = 0; i < acks; i++)
            cubic.on_ack(&state, 1000, now + SECOND / 10 * i / acks, SECOND / 10);
        double t = nanos_to_seconds(now) - 0.9;
        CHECK_NEAR(state.cwnd / 1000.0, 0.4 * pow(t - cbrt(750), 3) + 1000, 5);
    }
}

TEST(codel_ends_bufferbloat_and_ecn_spares_the_losses)
{
    struct line line = line_new("-rate 4mbit -delay 10ms -limit 300", "-delay 10ms");
    struct running_command *flow = command_start(line.a, "tcpgen 10.0.2.2 -time 1h");
    simulation_advance(line.sim, 10 * SECOND);
    CHECK(json_get_real(first_row(line.a, "tcp show", "connections"), "latest_rtt_ms") > 500);

    command_run(line.r, "qdisc add codel -ecn");
    command_run(line.r, "ifconfig mod eth1 -qdisc codel");
    simulation_advance(line.sim, 20 * SECOND);
    const json_t *before = first_row(line.a, "tcp show", "connections");
    simulation_advance(line.sim, 5 * SECOND);
    const json_t *after = first_row(line.a, "tcp show", "connections");
    CHECK(json_get_real(after, "rtt_ms") < 50);
    CHECK_INT(json_get_integer(after, "retransmits"), json_get_integer(before, "retransmits"));
    CHECK(json_get_real(after, "bytes_acked") - json_get_real(before, "bytes_acked") > 2e6);
    command_stop(flow);
    simulation_free(line.sim);
}

static void keep(void *context, struct tcp_connection *connection)
{
    ((struct tcp_user *)context)->connection = connection;
}

/* Every second packet to b takes a slower link. */
static void add_detour(struct line line)
{
    simulation_join(line.sim, line.r, "10.0.3.1/24", line.b, "10.0.3.2/24");
    simulation_settle(line.sim);
    command_run(line.r, "ifconfig mod eth2 -delay 30ms");
    command_run(line.r, "set ecmp packet");
    command_run(line.r, "route add -net 10.0.2.2/32 -gw 10.0.2.2");
    command_run(line.r, "route add -net 10.0.2.2/32 -gw 10.0.3.2");
}

/* The reader is slow and its buffer small, so the window closes often. */
TEST(every_byte_arrives_over_a_bad_path)
{
    for (int seed = 1; seed <= 12; seed++) {
        struct word bad = word_printf("-delay 9ms -jitter 8ms -loss 8%% -seed %d", seed);
        struct line line = line_new(word_printf("%s -mtu 300", bad.text).text, bad.text);
        struct tcp_user user = {0};
        struct tcp_listener listener = {
            "test", {seed % 3 ? 9000 : 0}, .accept = keep, .context = &user};
        struct tcp *tcp = node_module(line.b, &tcp_module);
        tcp_listen(tcp, 7, &listener, NULL);
        add_detour(line);
        command_run(line.a, "set tcp-sack %s", seed % 2 ? "on" : "off");
        struct running_command *flow =
            command_start(line.a, "tcpgen 10.0.2.2 -port 7 -bytes 100000");

        size_t count = 0, right = 0;
        for (int step = 0; step < 2000 && count < 100000; step++) {
            uint8_t bytes[1500];
            simulation_advance(line.sim, SECOND / 4);
            size_t length = user.connection ? tcp_read(user.connection, bytes, sizeof bytes) : 0;
            for (size_t i = 0; i < length; i++)
                right += bytes[i] == count++ % 251;
        }
        CHECK_INT(right, 100000);
        simulation_advance(line.sim, 60 * SECOND);
        REQUIRE(flow->ended && flow->outcome == OUTCOME_DONE);
        CHECK(tcp_peer_has_closed(user.connection));
        tcp_close(user.connection);
        tcp_unlisten(tcp, 7);
        simulation_free(line.sim);
    }
}

TEST(the_tools_count_report_and_plot)
{
    struct line line = line_new("-delay 5ms -rate 8mbit", "-delay 5ms");
    struct running_command *plot = command_start(line.a, "tcp show -csv -count 2");
    const json_t *reply = transfer(line, "-bytes 300000 -cc reno");
    CHECK_INT(json_get_integer(reply, "bytes"), 300000);
    CHECK_NEAR(json_get_real(reply, "seconds"), 0.34, 0.04);
    CHECK_INT(json_get_integer(first_row(line.b, "sink show", "sinks"), "bytes"), 300000);
    CHECK_CONTAINS(text_string(&plot->output),
                   "time_s,local,remote,state,cc,phase,mss,cwnd,ssthresh,");
    CHECK_CONTAINS(text_string(&plot->output), ",10.0.2.2:9000,established,reno,slow-start,1460,");
    CHECK_CONTAINS(command_run(line.b, "tcp show"), "*:9000 listen, sink\n");
    CHECK_CONTAINS(command_run(line.b, "config show"), "sink add 9000 -tcp\n");

    struct running_command *stuck = command_start(line.a, "tcpgen 10.0.2.2 -time 1s -json");
    simulation_advance(line.sim, SECOND / 2);
    command_run(line.r, "ifconfig mod eth1 -loss 100%%");
    CHECK_CONTAINS(json_get_text(await_reply(line, stuck), "error", ""), "takes no more data");
    command_run(line.r, "ifconfig mod eth1 -loss 0");

    command_run(line.b, "sink del 9000");
    CHECK_TEXT(json_get_text(transfer(line, "-time 1s"), "error", ""),
               "10.0.2.2 port 9000: connection refused");
    CHECK_CONTAINS(command_error(line.r, "tcpgen 10.9.9.9 -time 1s"), "no route to 10.9.9.9");
    CHECK_CONTAINS(command_error(line.r, "tcpgen 10.0.1.255 -time 1s"), "a broadcast");
    simulation_free(line.sim);
}

TEST(trace_shows_options_and_data)
{
    struct tcp_rig *rig = tcp_rig_new((struct tcp_options){0});
    struct text line = {0};
    tcp_peer_connect(rig, (struct segment){.scales = true, .sack_permitted = true});
    tcp_write(rig->user.connection, "hello", 5);
    simulation_settle(rig->sim);
    VECTOR_FOREACH (frame, &rig->cable->frames)
        print_frame(rig->node, frame->bytes, frame->length, &line);
    CHECK_CONTAINS(text_string(&line), "TCP 80 > 4000 SYN ACK seq ");
    CHECK_CONTAINS(text_string(&line),
                   "ack 4294967281 window 65535 mss 1460 scale 7 sack-permitted");
    CHECK_CONTAINS(text_string(&line), " window 32768 data 5");
    text_free(&line);
    tcp_rig_free(rig);
}

TEST(gnc_chats_and_delivers_what_was_typed_before_it_ended)
{
    struct line line = line_new("-delay 5ms", "-delay 5ms");
    struct running_command *server = command_start(line.b, "gnc -l 7");
    CHECK_CONTAINS(command_error(line.b, "gnc -l 7"), "TCP port 7 is taken by gnc");
    session_input(server->session, "welcome");
    struct running_command *client = command_start(line.a, "gnc 10.0.2.2 7 -send hello");
    simulation_advance(line.sim, 2 * SECOND);
    CHECK_TEXT(text_string(&client->output), "10.0.2.2:7: welcome\n");
    CHECK_CONTAINS(text_string(&server->output), ": hello\nThe peer has closed");
    CHECK(client->ended && server->ended);

    server = command_start(line.b, "gnc -l 7");
    client = command_start(line.a, "gnc 10.0.2.2 7");
    session_input(client->session, "piped\a");
    command_stop(client);
    simulation_advance(line.sim, SECOND);
    CHECK_CONTAINS(text_string(&server->output), ": piped\\x07\nThe peer has closed");
    simulation_free(line.sim);
}
