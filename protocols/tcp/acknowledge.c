/* What an ACK tells the sender: which bytes have arrived, and how many more the peer will take. */
#include "protocols/tcp/state.h"

/* The window in a SYN is not scaled (RFC 7323, 2.2). */
static uint32_t window_of(const struct tcp_connection *c, const struct segment *segment)
{
    return (uint32_t)segment->window << (segment->flags & SYN ? 0 : c->snd.scale);
}

void tcp_set_send_window(struct tcp_connection *c, const struct segment *segment)
{
    c->snd.wnd = window_of(c, segment);
    c->snd.wl1 = segment->seq;
    c->snd.wl2 = segment->ack;
    c->snd.max_wnd = MAX(c->snd.max_wnd, c->snd.wnd);
}

/* A segment that was overtaken must not bring an old window back (RFC 9293, 3.10.7.4). */
static void update_window(struct tcp_connection *c, const struct segment *segment)
{
    bool was_zero = !c->snd.wnd;
    if (!seq_before(segment->seq, c->snd.wl1) || seq_after(segment->ack, c->snd.wl2))
        tcp_set_send_window(c, segment);
    /* What was sent into a closed window was thrown away. */
    if (was_zero && c->snd.wnd) {
        tcp_presume_all_lost(c);
        c->recovery.backoff = 0;
        c->retransmit_at = NEVER;
    }
    /* A peer that answers probes may keep its window closed for ever, if we have an owner. */
    if (!c->snd.wnd && !c->released)
        c->progress_at = tcp_now(c);
}

/* All five conditions of RFC 5681, section 2. An answer to a window probe does not count. */
static bool is_duplicate(const struct tcp_connection *c, const struct segment *segment)
{
    return flight_size(c) && !segment_length(segment) && segment->ack == c->snd.una &&
           window_of(c, segment) == c->snd.wnd && c->snd.wnd;
}

/* Blocks that are not within the flight are old, report duplicates (RFC 2883), or are lies. */
static void take_sacks(struct tcp_connection *c, const struct segment *segment)
{
    for (unsigned i = 0; i < segment->sack_count; i++) {
        uint32_t start = segment->sacks[i].start - c->snd.una;
        uint32_t end = segment->sacks[i].end - c->snd.una;
        if (0 < start && start < end && end <= flight_size(c))
            ranges_add(&c->recovery.sacked, segment->sacks[i]);
    }
}

static void advance(struct tcp_connection *c, uint32_t acked)
{
    uint32_t data = MIN(acked, buffer_length(c->snd.buffer)); /* without a FIN */
    buffer_consume(&c->snd.buffer, &c->tcp->buffer_total, data);
    c->counts.acknowledged += data;
    uint32_t una = c->snd.una += acked;

    /* Marks that stayed behind would seem to lie ahead once the numbers wrap round. */
    ranges_remove_before(&c->recovery.sacked, una);
    c->recovery.high_rxt = seq_max(c->recovery.high_rxt, una);
    c->recovery.lost_end = seq_max(c->recovery.lost_end, una);
    c->snd.short_end = seq_max(c->snd.short_end, una);
    c->snd.limited_end = seq_max(c->snd.limited_end, una - 1);

    /* tcp_set_timers starts it afresh if more is in flight (RFC 6298, 5.2 and 5.3). */
    c->retransmit_at = NEVER;
    c->progress_at = tcp_now(c);
    tcp_set_trouble(c, NULL);
    tcp_schedule(c, NEWS_WRITABLE);
}

static bool timed_segment_has_arrived(const struct tcp_connection *c)
{
    uint32_t seq = c->rtt.timed_seq;
    return c->rtt.timed_at != NEVER &&
           (seq_before(seq, c->snd.una) ||
            ranges_overlap(c->recovery.sacked, (struct seq_range){seq, seq + 1}));
}

static void take_ack_of_fin(struct tcp_connection *c)
{
    if (c->state == FIN_WAIT_1)
        tcp_enter(c, FIN_WAIT_2);
    else
        tcp_enter(c, c->state == CLOSING ? TIME_WAIT : CLOSED);
}

void tcp_take_ack(struct tcp_connection *c, const struct segment *segment)
{
    if (seq_before(segment->ack, c->snd.una) || c->state == TIME_WAIT)
        return;
    uint32_t acked = segment->ack - c->snd.una;
    if (!c->sacks && is_duplicate(c, segment))
        c->recovery.duplicates++;
    if (acked)
        advance(c, acked);
    if (c->sacks)
        take_sacks(c, segment);
    if (timed_segment_has_arrived(c))
        tcp_sample_rtt(c);
    update_window(c, segment);
    tcp_control_congestion(c, segment, acked);
    if (fin_is_in_flight(c) && !flight_size(c))
        take_ack_of_fin(c);
}
