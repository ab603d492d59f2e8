/*
 * SEGMENT ARRIVES (RFC 9293, 3.10.7), in the RFC's steps.
 *
 * A stranger who guesses a sequence number must not be able to end a connection or add data to it.
 * So a doubtful segment gets a "challenge ACK" (RFC 5961), which only the real peer sees. If that
 * has indeed lost the connection, it answers with a reset whose number is exact.
 */
#include "protocols/tcp/state.h"

enum { CHALLENGES_A_SECOND = 10 };

/* Limited, so that two confused ends cannot keep each other busy (RFC 5961, 7). */
static void challenge(struct tcp_connection *c)
{
    nanos_t now = tcp_now(c);
    nanos_t after = MAX(c->challenges_spent_until, now) + SECOND / CHALLENGES_A_SECOND;
    if (after > now + SECOND)
        return;
    c->challenges_spent_until = after;
    if (c->state == SYN_RECEIVED) {
        c->rtt.timed_at = NEVER;
        tcp_send_syn(c);
    } else {
        tcp_send_ack(c, NULL);
    }
}

/* A segment at the very edge passes, so that its ACK is heard when the window is zero. */
static bool is_acceptable(const struct tcp_connection *c, const struct segment *segment)
{
    uint32_t length = segment_length(segment), window = c->rcv.edge - c->rcv.nxt;
    return segment->seq - c->rcv.nxt <= window || c->rcv.nxt - segment->seq < length;
}

/* First: the sequence number. What comes again is acknowledged again, since that ACK was lost. */
static void answer_unacceptable(struct tcp_connection *c, const struct segment *segment)
{
    struct seq_range range = {segment->seq, segment->seq + segment_length(segment)};
    bool is_repeat = range_length(range) && !(segment->flags & SYN) &&
                     c->rcv.nxt - range.end <= c->options.buffer_size;
    if (!is_repeat || !is_synchronized(c)) {
        challenge(c);
        return;
    }
    if (c->state == TIME_WAIT && segment->flags & FIN)
        c->progress_at = tcp_now(c);
    tcp_send_ack(c, &range);
}

/* Second: RST. TIME-WAIT ignores it, or old segments could outlive the wait (RFC 1337). */
static void take_reset(struct tcp_connection *c, const struct segment *segment)
{
    if (c->state == TIME_WAIT)
        return;
    if (segment->seq != c->rcv.nxt) {
        if (segment->seq - c->rcv.nxt < c->rcv.edge - c->rcv.nxt)
            challenge(c);
    } else if (c->rcv.closed && fin_is_in_flight(c) && !tcp_unacknowledged(c)) {
        tcp_enter(c, CLOSED);
    } else {
        tcp_fail(c, is_synchronized(c) ? "connection reset by the peer" : "connection refused");
    }
}

/* Fifth: ACK. Returns whether the segment goes on to its data. */
static bool check_ack(struct tcp_connection *c, const struct segment *segment)
{
    if (c->state == SYN_RECEIVED && segment->ack != c->snd.nxt) {
        tcp_refuse(c->tcp, segment);
        return false;
    }
    if (c->state == SYN_RECEIVED)
        tcp_establish(c, segment);
    /* It acknowledges what was never sent, or is older than any window (RFC 5961, 5.2). */
    if (c->snd.nxt - segment->ack > flight_size(c) + c->snd.max_wnd) {
        challenge(c);
        return false;
    }
    tcp_take_ack(c, segment);
    return c->state != CLOSED;
}

/* When both sides open at once, the peer's SYN comes again with the ACK that we wait for. */
static bool ends_simultaneous_open(const struct tcp_connection *c, const struct segment *segment)
{
    return c->state == SYN_RECEIVED && (segment->flags & (SYN | ACK | RST)) == (SYN | ACK) &&
           segment->seq + 1 == c->rcv.nxt;
}

/* 3.10.7.4. Its fourth step is the test for SYN, and the last three are in receive.c. */
static void arrives_in_other_states(struct tcp_connection *c, const struct segment *segment)
{
    if (segment->flags & RST)
        take_reset(c, segment);
    else if (ends_simultaneous_open(c, segment))
        check_ack(c, segment);
    else if (!is_acceptable(c, segment))
        answer_unacceptable(c, segment);
    else if (segment->flags & SYN)
        challenge(c);
    else if (segment->flags & ACK && check_ack(c, segment))
        tcp_take_data(c, segment);
}

/* A SYN beyond all the old numbers may use the ports again at once (3.6.1). */
static bool reopens(const struct tcp_connection *c, const struct segment *segment)
{
    return c->state == TIME_WAIT && (segment->flags & (SYN | ACK | RST)) == SYN &&
           !seq_before(segment->seq, c->rcv.nxt) && tcp_find_port(c->tcp, c->ends.local_port);
}

void tcp_segment_arrives(void *context, const gpacket_t *packet)
{
    struct tcp *tcp = context;
    struct segment segment;
    tcp_parse_packet(packet, &segment);
    struct tcp_connection *c = tcp_find_connection(tcp, &segment.ends);
    if (c && reopens(c, &segment))
        tcp_enter(c, CLOSED);
    if (!c || c->state == CLOSED) {
        tcp_arrives_in_listen(tcp, &segment);
        return;
    }
    if (c->state == SYN_SENT)
        tcp_arrives_in_syn_sent(c, &segment);
    else
        arrives_in_other_states(c, &segment);
    tcp_output(c);
}

/*
 * An ICMP error must quote a number that is in flight (RFC 5927, 4.1). It ends a handshake, as in
 * Linux. An open connection only notes it, because the routes may heal (RFC 5461).
 */
void tcp_report_arrives(struct tcp *tcp, const struct tcp_report *report)
{
    struct tcp_connection *c = tcp_find_connection(tcp, &report->ends);
    if (!c || report->seq - c->snd.una >= flight_size(c))
        return;
    if (report->mtu) {
        tcp_lower_mtu(c, report->mtu);
        return;
    }
    tcp_set_trouble(c, xasprintf("%s from %s", report->what.text, ADDRESS_TEXT(report->from)));
    if (c->state == SYN_SENT)
        tcp_fail(c, "%s", c->trouble);
}
