/* TCP against a scripted peer. The expected segments are those that the RFCs ask for. */
#include "base/text/json.h"
#include "protocols/icmp/icmp.h"
#include "protocols/tcp/state.h"
#include "tests/unit/support/command.h"
#include "tests/unit/support/relay.h"
#include "tests/unit/support/rigs/tcp_rig.h"
#include "tests/unit/support/test.h"

#define SEND(rig, ...) tcp_peer_send(rig, (struct segment){__VA_ARGS__})
/* With ACK set and a wide window. */
#define SAY(rig, ...) SEND(rig, .flags = ACK, .window = UINT16_MAX, __VA_ARGS__)
#define HEARS(rig, expected) CHECK_TEXT(tcp_peer_hears(rig), expected)
#define HEARS_AFTER(rig, time, expected) CHECK_TEXT(tcp_peer_hears_after(rig, time), expected)

static const uint8_t zeros[20000];

static struct tcp_rig *rig_with(struct tcp_options options, struct segment syn)
{
    options.algorithm = TCP_NEWRENO;
    struct tcp_rig *rig = tcp_rig_new(options);
    tcp_peer_connect(rig, syn);
    REQUIRE(rig->user.connection);
    return rig;
}

static struct tcp_rig *open_rig(void)
{
    return rig_with((struct tcp_options){0}, (struct segment){0});
}

/* The node sends them, and the peer ignores them for now. */
static void write_bytes_of(struct tcp_rig *rig, size_t length)
{
    CHECK_INT(tcp_write(rig->user.connection, zeros, length), length);
    tcp_peer_hears(rig);
}

static struct word unread(const struct tcp_rig *rig)
{
    struct reader bytes = tcp_peek(rig->user.connection);
    return word_printf("%.*s", (int)bytes.left, bytes.next);
}

static struct tcp_rig *calling_rig(struct tcp_options options)
{
    struct tcp_rig *rig = tcp_rig_new(options);
    struct tcp_ends ends = {.remote = address_from_ip4(LEFT_HOST), .remote_port = PEER_PORT};
    rig->user.connection =
        tcp_connect(rig->tcp, ends, &options, &tcp_user_handlers, &rig->user, NULL);
    HEARS(rig, "SYN ECE CWR 0");
    return rig;
}

TEST(a_closed_port_answers_with_a_reset_but_never_to_one)
{
    struct tcp_rig *rig = tcp_rig_new((struct tcp_options){0});
    rig->node_port = 81;
    SEND(rig, .flags = SYN, .data = DATA("abc"));
    SAY(rig, .ack = 77);
    SEND(rig, .flags = RST);
    HEARS(rig, "RST 0 ack 4; RST 77");
    CHECK_INT(count_drops(rig->node, DROP_TCP_NO_PORT), 3);
    tcp_rig_free(rig);
}

TEST(broken_segments_are_counted_and_not_answered)
{
    struct tcp_rig *rig = tcp_rig_new((struct tcp_options){0});
    uint8_t syn[SEGMENT_HEADER_MIN] = {0, 9, 0, NODE_PORT, [12] = 0x50, SYN};
    struct ip_spec spec = {LEFT_HOST, LEFT_ADDRESS, IP_PROTOCOL_TCP, .payload = {syn, sizeof syn}};
    inject_ip(rig->cable, spec);
    syn[12] = 0x60;
    inject_ip(rig->cable, spec);
    HEARS(rig, "");
    CHECK_INT(count_drops(rig->node, DROP_TCP_BAD_CHECKSUM), 1);
    CHECK_INT(count_drops(rig->node, DROP_TCP_MALFORMED), 1);
    tcp_rig_free(rig);
}

TEST(a_repeated_syn_gets_the_same_syn_ack)
{
    struct tcp_rig *rig = tcp_rig_new((struct tcp_options){0});
    SEND(rig, .flags = SYN);
    HEARS(rig, "SYN 0 ack 1");
    uint32_t iss = rig->node_iss;
    HEARS_AFTER(rig, SECOND / 2, "");
    SEND(rig, .flags = SYN);
    HEARS(rig, "SYN 0 ack 1");
    HEARS_AFTER(rig, SECOND / 2, "SYN 0 ack 1");
    CHECK_INT(rig->node_iss, iss);
    SAY(rig, .seq = 1, .ack = 5);
    HEARS(rig, "RST 5");
    SAY(rig, .seq = 1, .ack = 1, .data = DATA("hi"));
    CHECK_TEXT(unread(rig).text, "hi");
    tcp_rig_free(rig);
}

TEST(a_fin_that_overtakes_data_waits_for_it)
{
    struct tcp_rig *rig = open_rig();
    SEND(rig, .seq = 4, .ack = 1, .flags = ACK | FIN, .data = DATA("def"));
    HEARS(rig, "1 ack 1");
    CHECK(!tcp_peer_has_closed(rig->user.connection));
    CHECK_INT(rig->user.connection->state, ESTABLISHED);
    SAY(rig, .seq = 1, .ack = 1, .data = DATA("abc"));
    HEARS(rig, "1 ack 8");
    CHECK_TEXT(unread(rig).text, "abcdef");
    CHECK(tcp_peer_has_closed(rig->user.connection));

    tcp_shutdown(rig->user.connection);
    HEARS(rig, "FIN 1 ack 8");
    SAY(rig, .seq = 8, .ack = 2);
    CHECK(rig->user.ended && !rig->user.problem.text[0] && !rig->tcp->connections);
    tcp_rig_free(rig);
}

TEST(gaps_and_duplicates_are_reported_by_sack)
{
    struct tcp_rig *rig =
        rig_with((struct tcp_options){0}, (struct segment){.sack_permitted = true});
    SAY(rig, .seq = 21, .ack = 1, .data = DATA("uvw"));
    SAY(rig, .seq = 11, .ack = 1, .data = DATA("klmno"));
    HEARS(rig, "1 ack 1 sack 21-24; 1 ack 1 sack 11-16 sack 21-24");
    SAY(rig, .seq = 1, .ack = 1, .data = DATA("abcdefghijkl"));
    SAY(rig, .seq = 1, .ack = 1, .data = DATA("ab"));
    HEARS(rig, "1 ack 16 sack 21-24; 1 ack 16 sack 1-3 sack 21-24");
    SAY(rig, .seq = 14, .ack = 1, .data = DATA("nopqrst"));
    HEARS(rig, "1 ack 24");
    CHECK_TEXT(unread(rig).text, "abcdefghijklmnopqrstuvw");
    tcp_rig_free(rig);
}

TEST(an_ack_waits_for_a_second_segment_but_not_for_long)
{
    struct tcp_rig *rig = open_rig();
    SAY(rig, .seq = 1, .ack = 1, .data = DATA("a"));
    HEARS_AFTER(rig, 39 * MILLISECOND, "");
    HEARS_AFTER(rig, 2 * MILLISECOND, "1 ack 2");
    SAY(rig, .seq = 2, .ack = 1, .data = DATA("b"));
    SAY(rig, .seq = 3, .ack = 1, .data = DATA("c"));
    HEARS(rig, "1 ack 4");
    tcp_rig_free(rig);
}

static unsigned last_window(struct tcp_rig *rig)
{
    unsigned window = UINT32_MAX;
    for (struct segment segment; tcp_peer_receive(rig, &segment);)
        window = segment.window;
    return window;
}

/* The zero window leaves on an ACK alone, on the answer to a probe, and on data. */
TEST(reading_reopens_a_zero_window_however_it_was_announced)
{
    for (int way = 0; way < 3; way++) {
        struct tcp_rig *rig = rig_with((struct tcp_options){4096}, (struct segment){0});
        for (uint32_t seq = 1; seq < 4096; seq += 512)
            SAY(rig, .seq = seq, .ack = 1, .data = {zeros, 512});
        if (way == 1)
            SAY(rig, .seq = 4097, .ack = 1, .data = DATA("x"));
        if (way == 2)
            tcp_write(rig->user.connection, "x", 1);
        CHECK_INT(last_window(rig), 0);
        tcp_consume(rig->user.connection, 10);
        HEARS(rig, "");
        tcp_consume(rig->user.connection, 2000);
        CHECK_INT(last_window(rig), 2010);
        tcp_rig_free(rig);
    }
}

TEST(a_zero_window_is_probed_for_as_long_as_the_peer_answers)
{
    struct tcp_rig *rig = open_rig();
    SEND(rig, .seq = 1, .ack = 1, .flags = ACK, .window = 0);
    tcp_write(rig->user.connection, zeros, 2001);
    HEARS(rig, "");
    HEARS_AFTER(rig, 201 * MILLISECOND, "1+1");
    for (int minute = 0; minute < 10; minute++) {
        SEND(rig, .seq = 1, .ack = 1, .flags = ACK, .window = 0);
        CHECK_CONTAINS(tcp_peer_hears_after(rig, 60 * SECOND), "1+1");
    }
    SAY(rig, .seq = 1, .ack = 1);
    HEARS(rig, "1+1; 2+1000; 1002+1000");
    CHECK_INT(rig->user.connection->counts.timeouts, 0);
    tcp_rig_free(rig);
}

TEST(only_true_duplicates_cause_a_fast_retransmit)
{
    struct tcp_rig *rig = open_rig();
    write_bytes_of(rig, 8000);
    for (uint16_t window = 50000; window < 50005; window++)
        SEND(rig, .seq = 1, .ack = 1, .flags = ACK, .window = window);
    for (uint32_t seq = 1; seq < 7; seq++)
        SAY(rig, .seq = seq, .ack = 1, .data = DATA("x"));
    SAY(rig, .seq = 7, .ack = 1);
    SAY(rig, .seq = 7, .ack = 1);
    HEARS(rig, "8001 ack 3; 8001 ack 5; 8001 ack 7");
    SAY(rig, .seq = 7, .ack = 1);
    HEARS(rig, "1+1000");
    CHECK_INT(rig->user.connection->congestion.ssthresh, 4000);

    /* A partial ACK repairs the next hole at once, and the window is not halved again. */
    SAY(rig, .seq = 7, .ack = 3001);
    HEARS(rig, "3001+1000");
    SAY(rig, .seq = 7, .ack = 8001);
    CHECK_INT(rig->user.connection->congestion.cwnd, 4000);
    tcp_rig_free(rig);
}

TEST(sack_repairs_several_holes_in_one_round_trip)
{
    struct tcp_rig *rig =
        rig_with((struct tcp_options){0}, (struct segment){.sack_permitted = true});
    write_bytes_of(rig, 10000);
    SAY(rig, .seq = 1, .ack = 1, .sack_count = 2, .sacks = {{1001, 2001}, {20001, 90001}});
    HEARS(rig, "");
    SAY(rig, .seq = 1, .ack = 1, .sack_count = 2, .sacks = {{3001, 4001}, {5001, 10001}});
    HEARS(rig, "1+1000; 2001+1000; 4001+1000");
    tcp_rig_free(rig);
}

TEST(a_lost_retransmission_needs_no_timeout_and_a_withdrawn_sack_does)
{
    struct tcp_rig *rig =
        rig_with((struct tcp_options){0}, (struct segment){.sack_permitted = true});
    write_bytes_of(rig, 14000);
    SAY(rig, .seq = 1, .ack = 1, .sack_count = 1, .sacks = {{1001, 5001}});
    HEARS(rig, "1+1000");
    SAY(rig, .seq = 1, .ack = 1, .sack_count = 1, .sacks = {{1001, 10001}});
    HEARS(rig, "10001+1000; 11001+1000; 12001+1000; 13001+1000");
    SAY(rig, .seq = 1, .ack = 1, .sack_count = 1, .sacks = {{1001, 12001}});
    HEARS(rig, "1+1000");
    SAY(rig, .seq = 1, .ack = 1001);
    HEARS_AFTER(rig, 201 * MILLISECOND, "1001+1000");
    tcp_rig_free(rig);
}

TEST(the_timer_restarts_with_each_new_ack_and_stops_with_the_last)
{
    struct tcp_rig *rig = open_rig();
    write_bytes_of(rig, 10000);
    for (uint32_t ack = 1001; ack <= 10001; ack += 1000) {
        HEARS_AFTER(rig, 150 * MILLISECOND, "");
        SAY(rig, .seq = 1, .ack = ack);
    }
    const struct tcp_connection *idle = rig->user.connection;
    CHECK(!timer_running(&idle->timer) && !rig->tcp->buffer_total && sizeof *idle <= 480);
    tcp_rig_free(rig);
}

TEST(the_timeout_doubles_until_it_gives_up)
{
    struct tcp_rig *rig = calling_rig((struct tcp_options){0});
    for (nanos_t wait = SECOND; wait <= 32 * SECOND; wait *= 2) {
        HEARS_AFTER(rig, wait - 1, "");
        HEARS_AFTER(rig, 1, "SYN ECE CWR 0");
    }
    simulation_advance(rig->sim, 120 * SECOND);
    CHECK_CONTAINS(rig->user.problem.text, "no answer for");
    tcp_rig_free(rig);
}

TEST(a_retransmitted_segment_gives_no_round_trip)
{
    struct tcp_rig *rig = calling_rig((struct tcp_options){0});
    simulation_advance(rig->sim, 100 * MILLISECOND);
    SEND(rig, .ack = 1, .flags = SYN | ACK, .window = 9000);
    CHECK(rig->user.connected);
    write_bytes_of(rig, 1072);
    HEARS_AFTER(rig, 299 * MILLISECOND, "");
    HEARS_AFTER(rig, MILLISECOND, "1+536");
    SAY(rig, .seq = 1, .ack = 1073);
    CHECK_INT(rig->user.connection->rtt.srtt * MICROSECOND, 100 * MILLISECOND);
    CHECK_INT(tcp_rto(rig->user.connection), 600 * MILLISECOND);
    tcp_rig_free(rig);
}

TEST(guessed_resets_syns_and_data_are_only_challenged)
{
    struct tcp_rig *rig = open_rig();
    SEND(rig, .seq = 500000, .flags = RST);
    HEARS(rig, "");
    SEND(rig, .seq = 2, .flags = RST);
    SEND(rig, .seq = 1, .flags = SYN);
    SAY(rig, .seq = 1, .ack = 2, .data = DATA("too new"));
    SAY(rig, .seq = 1, .ack = (uint32_t)-70000, .data = DATA("too old"));
    HEARS(rig, "1 ack 1; 1 ack 1; 1 ack 1; 1 ack 1");
    for (int i = 0; i < 50; i++)
        SEND(rig, .seq = 2, .flags = RST);
    CHECK_INT(rig->cable->frames.count - rig->frames_read, 6);
    CHECK(!rig->user.ended && !unread(rig).text[0]);
    SEND(rig, .seq = 1, .flags = RST);
    CHECK_TEXT(rig->user.problem.text, "connection reset by the peer");
    tcp_rig_free(rig);
}

TEST(both_sides_open_and_close_at_once)
{
    struct tcp_rig *rig = calling_rig((struct tcp_options){0});
    SEND(rig, .flags = SYN);
    HEARS(rig, "SYN 0 ack 1");
    SEND(rig, .ack = 1, .flags = SYN | ACK, .window = 9000);
    CHECK(rig->user.connected);
    tcp_shutdown(rig->user.connection);
    HEARS(rig, "FIN 1 ack 1");
    SEND(rig, .seq = 1, .ack = 1, .flags = FIN | ACK, .window = 9000);
    HEARS(rig, "2 ack 2");
    CHECK_INT(rig->user.connection->state, CLOSING);
    SAY(rig, .seq = 2, .ack = 2);
    SEND(rig, .seq = 2, .flags = RST);
    simulation_advance(rig->sim, 50 * SECOND);
    SEND(rig, .seq = 1, .ack = 2, .flags = FIN | ACK);
    HEARS_AFTER(rig, 59 * SECOND, "2 ack 2");
    CHECK_INT(rig->user.connection->state, TIME_WAIT);
    simulation_advance(rig->sim, SECOND);
    CHECK(!rig->tcp->connections && !rig->user.problem.text[0]);
    tcp_rig_free(rig);
}

TEST(a_scaled_window_limits_the_sender)
{
    struct tcp_rig *rig =
        rig_with((struct tcp_options){0}, (struct segment){.scales = true, .scale = 3});
    SEND(rig, .seq = 1, .ack = 1, .flags = ACK, .window = 300);
    tcp_write(rig->user.connection, zeros, 5000);
    HEARS(rig, "1+1000; 1001+1000");
    HEARS_AFTER(rig, 100 * MILLISECOND, "");
    SAY(rig, .seq = 1, .ack = 2001);
    CHECK_INT(last_window(rig) << 7, 4 << 20);
    tcp_rig_free(rig);
}

TEST(marks_are_echoed_and_halve_the_window_once)
{
    struct tcp_rig *rig = rig_with((struct tcp_options){0}, (struct segment){.flags = ECE | CWR});
    SAY(rig, .seq = 1, .ack = 1, .ecn = ECN_CONGESTION, .data = DATA("a"));
    SAY(rig, .seq = 2, .ack = 1, .data = DATA("b"));
    HEARS_AFTER(rig, SECOND / 10, "ECE 1 ack 2; ECE 1 ack 3");
    SEND(rig, .seq = 3, .ack = 1, .flags = ACK | CWR, .window = UINT16_MAX, .data = DATA("c"));
    HEARS_AFTER(rig, SECOND / 20, "1 ack 4");

    write_bytes_of(rig, 12000);
    for (uint32_t ack = 1001; ack <= 7001; ack += 1000)
        SEND(rig, .seq = 4, .ack = ack, .flags = ACK | ECE, .window = UINT16_MAX);
    HEARS(rig, "CWR 10001+1000; 11001+1000");
    CHECK_INT(rig->user.connection->congestion.cwnd, 5000);
    tcp_rig_free(rig);
}

/* Quotes the IP header and eight bytes of the last frame, with its sequence number moved. */
static void send_icmp(struct tcp_rig *rig, uint8_t code, uint16_t mtu, uint32_t moved)
{
    uint8_t message[ICMP_HEADER_LENGTH + IP_HEADER_LENGTH + 8] = {ICMP_UNREACHABLE, code};
    const struct sent_frame *last = &rig->cable->frames.items[rig->cable->frames.count - 1];
    uint8_t *seq = message + sizeof message - 4;
    memcpy(message + ICMP_HEADER_LENGTH, last->bytes + ETHER_HEADER_LENGTH, IP_HEADER_LENGTH + 8);
    store_be32(seq, load_be32(seq) + moved);
    store_be16(message + 6, mtu);
    store_be16(message + ICMP_CHECKSUM_AT, checksum(message, sizeof message));
    inject_ip(rig->cable, (struct ip_spec){LEFT_HOST, LEFT_ADDRESS, IP_PROTOCOL_ICMP,
                                           .payload = {message, sizeof message}});
}

TEST(icmp_lowers_the_mss_and_ends_only_a_handshake)
{
    struct tcp_rig *rig = open_rig();
    write_bytes_of(rig, 1000);
    send_icmp(rig, UNREACHABLE_TOO_BIG, 440, 1000);
    send_icmp(rig, UNREACHABLE_HOST, 0, 0);
    HEARS(rig, "");
    CHECK_TEXT(tcp_trouble(rig->user.connection), "host unreachable from 10.0.1.2");
    send_icmp(rig, UNREACHABLE_TOO_BIG, 440, 0);
    HEARS(rig, "1+400; 401+400; 801+200");
    command_run(rig->node, "ifconfig mod eth0 -mtu 340");
    CHECK_CONTAINS(tcp_peer_hears_after(rig, 201 * MILLISECOND), "1+300");
    tcp_rig_free(rig);

    rig = calling_rig((struct tcp_options){0});
    send_icmp(rig, UNREACHABLE_HOST, 0, 0);
    CHECK_TEXT(rig->user.problem.text, "host unreachable from 10.0.1.2");
    tcp_rig_free(rig);
}

TEST(a_flood_of_syns_is_bounded_and_keeps_nobody_out)
{
    struct tcp_rig *rig = open_rig();
    for (rig->peer_port = 5000; rig->peer_port < 6200; rig->peer_port++)
        SEND(rig, .flags = SYN);
    CHECK_INT(HASH_COUNT(rig->tcp->connections), 1 + 1024);
    tcp_peer_connect(rig, (struct segment){0});
    CHECK_INT(tcp_ends_of(rig->user.connection)->remote_port, 6200);
    tcp_rig_free(rig);

    rig = open_rig();
    command_run(rig->node, "set tcp-connections 1");
    rig->peer_port++;
    SEND(rig, .flags = SYN);
    CHECK_CONTAINS(tcp_peer_hears(rig), "RST");
    CHECK_CONTAINS(command_error(rig->node, "gnc 10.0.1.2 7"), "limit of 1 TCP connections");
    tcp_rig_free(rig);
}

static const char *queue_of_answers(const struct tcp_rig *rig)
{
    return verdict_on(rig->node->core, IP_PROTOCOL_TCP, LEFT_ADDRESS, rig->node_port).queue->name;
}

TEST(options_set_the_ttl_and_the_queue_of_the_answers)
{
    struct tcp_rig *rig = calling_rig((struct tcp_options){.ttl = 1, .control = true, .iface = 1});
    CHECK_INT(rig->cable->frames.items[0].bytes[ETHER_HEADER_LENGTH + IP_TTL_AT], 1);
    CHECK_TEXT(queue_of_answers(rig), "control");
    SEND(rig, .ack = 1, .flags = RST | ACK);
    CHECK_TEXT(rig->user.problem.text, "connection refused");
    CHECK_TEXT(queue_of_answers(rig), "default");
    tcp_rig_free(rig);
}
