/*
 * Finding losses, and telling congestion control.
 *
 * A segment counts as lost once three later ones have arrived; fewer may only have overtaken it.
 * With SACK the peer says which those are, and all holes are repaired in one round trip (RFC 6675).
 * Without it, each duplicate ACK stands for one, and a round trip repairs one hole (RFC 6582).
 *
 * Either way the sender estimates the bytes that are still in the network, the "pipe", and sends
 * while that is less than cwnd. This has the effect of RFC 5681's inflated window, and of limited
 * transmit (RFC 3042), while cwnd itself shows the plain sawtooth.
 */
#include "protocols/tcp/state.h"

enum { DUP_THRESH = 3 };

static const struct congestion_algorithm *algorithm_of(const struct tcp_connection *c)
{
    return c->options.algorithm == TCP_NEWRENO ? &newreno : &cubic;
}

uint32_t tcp_pipe(const struct tcp_connection *c)
{
    const struct recovery *r = &c->recovery;
    struct seq_range resent = {c->snd.una, r->high_rxt}, on_way = {r->lost_end, c->snd.nxt};
    uint32_t pipe = range_length(resent) - ranges_overlap(r->sacked, resent) +
                    range_length(on_way) - ranges_overlap(r->sacked, on_way);
    uint64_t arrived =
        r->phase == TIMEOUT_RECOVERY ? 0 : (uint64_t)r->duplicates * c->congestion.mss;
    return pipe - (uint32_t)MIN(pipe, arrived);
}

void tcp_presume_all_lost(struct tcp_connection *c)
{
    c->recovery.high_rxt = c->recovery.watched_rxt = c->snd.una;
    c->recovery.lost_end = c->snd.nxt;
    c->recovery.duplicates = 0;
    c->rtt.timed_at = NEVER;
}

/* What left while earlier segments were only presumed lost does not count (RFC 5681, 3.2). */
static uint32_t flight_within_cwnd(const struct tcp_connection *c)
{
    return MIN(flight_size(c), c->congestion.cwnd);
}

static void note_reduction(struct tcp_connection *c)
{
    c->recovery.point = c->snd.nxt;
    c->recovery.reduced = true;
    c->snd.cwr = c->ecn;
}

static void reduce_window(struct tcp_connection *c)
{
    algorithm_of(c)->on_congestion(&c->congestion, flight_within_cwnd(c));
    note_reduction(c);
}

/* Several losses and marks in one window are one sign of congestion. */
static bool has_reduced_for_una(const struct tcp_connection *c)
{
    return c->recovery.reduced && seq_before(c->snd.una, c->recovery.point);
}

void tcp_recover_from_timeout(struct tcp_connection *c)
{
    if (has_reduced_for_una(c))
        c->congestion.cwnd = c->congestion.mss;
    else
        algorithm_of(c)->on_timeout(&c->congestion, flight_within_cwnd(c));
    c->congestion.epoch = 0;
    note_reduction(c);
    c->recovery.phase = TIMEOUT_RECOVERY;
    /* A peer that asks for a byte which it reported has thrown its data away (RFC 2018, 8). */
    if (ranges_overlap(c->recovery.sacked, (struct seq_range){c->snd.una, c->snd.una + 1}))
        ranges_clear(&c->recovery.sacked);
    tcp_presume_all_lost(c);
}

/* Where the holes end that have enough SACKed data above them: IsLost of RFC 6675, section 4. */
static uint32_t end_of_losses(const struct tcp_connection *c)
{
    const struct seq_ranges *sacked = c->recovery.sacked;
    uint32_t above = 0;
    for (unsigned count = ranges_count(sacked), i = count; i-- > 0;) {
        above += range_length(sacked->items[i]);
        if (above > (DUP_THRESH - 1) * c->congestion.mss || count - i >= DUP_THRESH)
            return sacked->items[i].start;
    }
    return c->snd.una;
}

/* In fast recovery, an ACK for only a part of the flight points at the next hole (RFC 6582). */
static uint32_t end_of_losses_without_sack(struct tcp_connection *c, uint32_t acked)
{
    struct recovery *r = &c->recovery;
    if (acked && r->phase == FAST_RECOVERY) {
        r->duplicates -= MIN(r->duplicates, (acked - 1) / c->congestion.mss);
        r->urgent = true;
    } else if (acked) {
        r->duplicates = 0;
    }
    bool lost = r->phase == FAST_RECOVERY || r->duplicates >= DUP_THRESH;
    return c->snd.una + (lost ? MIN(flight_size(c), c->congestion.mss) : 0);
}

static void begin_fast_recovery(struct tcp_connection *c)
{
    if (!has_reduced_for_una(c))
        reduce_window(c);
    c->recovery.point = c->snd.nxt;
    c->recovery.watched_rxt = c->snd.una;
    c->recovery.phase = FAST_RECOVERY;
    c->recovery.urgent = true;
}

/* It was, if it is still missing when data that left after it has arrived. */
static bool retransmission_was_lost(struct tcp_connection *c)
{
    struct recovery *r = &c->recovery;
    if (seq_after(r->watched_rxt, c->snd.una))
        return ranges_overlap(r->sacked, (struct seq_range){r->watched_nxt, c->snd.nxt}) >
               c->congestion.mss;
    r->watched_rxt = r->high_rxt;
    r->watched_nxt = c->snd.nxt;
    return false;
}

static void find_losses(struct tcp_connection *c, uint32_t acked)
{
    struct recovery *r = &c->recovery;
    uint32_t end = c->sacks ? end_of_losses(c) : end_of_losses_without_sack(c, acked);
    if (end == c->snd.una)
        return;
    r->lost_end = seq_max(r->lost_end, end);
    if (r->phase == NO_RECOVERY) {
        begin_fast_recovery(c);
    } else if (retransmission_was_lost(c)) {
        /* That is a second sign of congestion (RFC 5681, 4.3). */
        r->high_rxt = c->snd.una;
        reduce_window(c);
        begin_fast_recovery(c);
    }
}

/* A window that is not in full use has not been tested, and does not grow (RFC 7661). */
static void grow_window(struct tcp_connection *c, uint32_t acked)
{
    if (seq_after(c->snd.una, c->snd.limited_end))
        c->congestion.epoch = 0;
    else
        algorithm_of(c)->on_ack(&c->congestion, acked, tcp_now(c), c->rtt.srtt * MICROSECOND);
}

void tcp_control_congestion(struct tcp_connection *c, const struct segment *segment, uint32_t acked)
{
    struct recovery *r = &c->recovery;
    bool may_grow = r->phase == TIMEOUT_RECOVERY || !r->reduced;
    if (r->phase != NO_RECOVERY && !seq_before(c->snd.una, r->point))
        r->phase = NO_RECOVERY;
    if (r->reduced && seq_after(c->snd.una, r->point))
        r->reduced = false;

    find_losses(c, acked);
    /* A mark is answered like a loss, but there is nothing to send again (RFC 3168, 6.1.2). */
    if (c->ecn && (segment->flags & (ECE | SYN)) == ECE && !r->reduced) {
        algorithm_of(c)->on_congestion(&c->congestion,
                                       MIN(flight_size(c) + acked, c->congestion.cwnd));
        note_reduction(c);
    } else if (acked && may_grow && r->phase != FAST_RECOVERY) {
        grow_window(c, acked);
    }
}
