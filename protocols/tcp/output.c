/* The sending side: what was lost goes first, then new data, as far as both windows allow. */
#include "protocols/tcp/state.h"

/* Path MTU discovery (RFC 1191, 6.4). The window keeps its number of segments. */
void tcp_lower_mtu(struct tcp_connection *c, unsigned mtu)
{
    struct congestion *congestion = &c->congestion;
    uint32_t mss = tcp_mss_within(c->ends.remote.family, mtu);
    if (mss >= congestion->mss || !is_synchronized(c))
        return;
    congestion->cwnd = MAX(congestion->cwnd / congestion->mss, 1) * mss;
    congestion->mss = mss;
    tcp_presume_all_lost(c);
    tcp_schedule(c, 0);
}

void tcp_transmit(struct tcp_connection *c, struct segment *segment)
{
    struct core *core = c->tcp->node->core;
    segment->ends = c->ends;
    core_lock(core);
    struct tcp_departure departure = tcp_send_segment(c->tcp, segment, &c->options);
    core_unlock(core);
    if (departure.mtu)
        tcp_lower_mtu(c, departure.mtu);
    else if (departure.refusal && c->state != TIME_WAIT)
        tcp_set_trouble(c, xasprintf("cannot send: %s", drop_meaning(departure.refusal)));
}

void tcp_refuse(struct tcp *tcp, const struct segment *segment)
{
    core_lock(tcp->node->core);
    tcp_send_reset_for(tcp, segment);
    core_unlock(tcp->node->core);
}

/* After a window probe, `nxt` is beyond the window, and the peer would ignore the segment. */
uint32_t tcp_bare_seq(const struct tcp_connection *c)
{
    return is_synchronized(c) ? seq_min(c->snd.nxt, c->snd.una + c->snd.wnd) : c->snd.nxt;
}

/* The number after the last byte written, which is also that of the FIN. */
static uint32_t end_of_data(const struct tcp_connection *c)
{
    return c->snd.una + buffer_length(c->snd.buffer);
}

static void send_range(struct tcp_connection *c, struct seq_range range, struct segment segment)
{
    uint32_t data_end = seq_min(range.end, end_of_data(c));
    segment.seq = range.start;
    segment.data = reader_of(buffer_contents(c->snd.buffer).next + (range.start - c->snd.una),
                             data_end - range.start);
    if (segment.data.left && data_end == end_of_data(c))
        segment.flags |= PSH;
    if (range.end != data_end)
        segment.flags |= FIN;
    tcp_add_ack(c, &segment);
    tcp_transmit(c, &segment);
}

/* An ACK could be for either copy, so it says nothing about the round trip (Karn's rule). */
static void retransmit(struct tcp_connection *c, struct seq_range range)
{
    if (!c->sacks || c->rtt.timed_seq - range.start < range_length(range))
        c->rtt.timed_at = NEVER;
    if (c->recovery.urgent)
        c->retransmit_at = tcp_now(c) + tcp_rto(c);
    c->recovery.high_rxt = range.end;
    c->counts.retransmits++;
    send_range(c, range, (struct segment){0});
}

/* Only new data may be marked by ECN, and a window probe may not (RFC 3168, 6.1.4 to 6.1.6). */
static void send_new(struct tcp_connection *c, struct seq_range range)
{
    struct segment segment = {0};
    if (c->ecn && c->snd.wnd && unsent_bytes(c)) {
        segment = (struct segment){.ecn = ECN_CAPABLE, .flags = c->snd.cwr ? CWR : 0};
        c->snd.cwr = false;
    }
    if (!flight_size(c))
        c->retransmit_at = NEVER; /* it was the timer for a probe */
    if (range_length(range) < c->congestion.mss)
        c->snd.short_end = range.end;
    if (seq_after(range.end, end_of_data(c)))
        tcp_enter(c, c->state == ESTABLISHED ? FIN_WAIT_1 : LAST_ACK);
    c->snd.nxt = range.end;
    tcp_time_segment(c, range.start);
    send_range(c, range, segment);
    if (c->handlers && c->handlers->writable)
        tcp_schedule(c, NEWS_WRITABLE);
}

/* One segment of `range` that fits the peer's window. A FIN needs no room. */
static struct seq_range first_segment(const struct tcp_connection *c, struct seq_range range)
{
    uint32_t limit = seq_min(range.start + c->congestion.mss, c->snd.una + c->snd.wnd);
    limit = seq_max(limit, range.start);
    if (seq_before(limit, end_of_data(c)))
        range.end = seq_min(range.end, limit);
    return range;
}

static struct seq_range next_lost(const struct tcp_connection *c)
{
    const struct recovery *r = &c->recovery;
    struct seq_range hole =
        ranges_first_gap(r->sacked, (struct seq_range){r->high_rxt, r->lost_end});
    return first_segment(c, hole);
}

static struct seq_range next_new(const struct tcp_connection *c)
{
    uint32_t end = may_send_new_data(c) ? end_of_data(c) + c->snd.closed : c->snd.nxt;
    return first_segment(c, (struct seq_range){c->snd.nxt, end});
}

/*
 * Short segments waste the network (RFC 9293, 3.8.6.2.1). One that the window cuts short waits for
 * more room. One that has all the data waits while an earlier short one is in flight (Nagle).
 */
static bool is_worth_sending(const struct tcp_connection *c, struct seq_range range)
{
    uint32_t length = range_length(range);
    if (!length || length >= c->congestion.mss)
        return length;
    if (length < unsent_bytes(c))
        return length >= c->snd.max_wnd / 2;
    return c->options.no_delay || c->snd.closed || !seq_after(c->snd.short_end, c->snd.una);
}

/* After a pause, the window says nothing about the network any more (RFC 5681, 4.1). */
static void restart_if_idle(struct tcp_connection *c)
{
    if (flight_size(c) || tcp_now(c) - c->progress_at <= tcp_rto(c))
        return;
    c->congestion.cwnd = MIN(c->congestion.cwnd, initial_window(c->congestion.mss));
    c->congestion.epoch = 0;
}

static void send_data(struct tcp_connection *c)
{
    restart_if_idle(c);
    for (uint32_t pipe = tcp_pipe(c);;) {
        struct seq_range range = next_lost(c);
        bool lost = range_length(range);
        if (!lost && !is_worth_sending(c, range = next_new(c)))
            return;
        if (pipe + MIN(range_length(range), c->congestion.mss) > c->congestion.cwnd &&
            !(lost && c->recovery.urgent)) {
            c->snd.limited_end = c->snd.nxt;
            return;
        }
        if (lost)
            retransmit(c, range);
        else
            send_new(c, range);
        c->recovery.urgent = false;
        pipe += range_length(range);
        if (pipe + c->congestion.mss > c->congestion.cwnd)
            c->snd.limited_end = c->snd.nxt;
    }
}

/*
 * The ACK that opens a window may be lost, so the sender asks again and again, with one byte
 * (RFC 9293, 3.8.6.1). A window that is only small is filled after all.
 */
void tcp_probe_window(struct tcp_connection *c)
{
    struct seq_range one = {c->snd.una, c->snd.una + 1};
    c->rtt.timed_at = NEVER;
    if (flight_size(c))
        send_range(c, one, (struct segment){0});
    else
        send_new(c, c->snd.wnd ? next_new(c) : one);
}

void tcp_output(struct tcp_connection *c)
{
    if (c->state == CLOSED)
        return;
    if (is_synchronized(c))
        send_data(c);
    c->recovery.urgent = false;
    if (c->rcv.ack_due)
        tcp_send_ack(c, NULL);
    tcp_set_timers(c);
}
