/* The round trip and the retransmission timeout (RFC 6298), and a connection's other deadlines. */
#include "base/text/units.h"
#include "protocols/tcp/state.h"

#define RTO_INITIAL SECOND
#define RTO_AFTER_LOST_SYN (3 * SECOND)
#define RTO_MAX (60 * SECOND)
/* R2 of RFC 9293, 3.8.3: how long a peer may stay silent. */
#define GIVE_UP_AFTER (180 * SECOND)
/* Twice the longest life of a segment. Also how long FIN-WAIT-2 lasts without an owner. */
#define TWO_MSL (60 * SECOND)

enum { BACKOFF_MAX = 16 };

/* 2.3, with `rto_min` in the place of G, so that a steady path leaves time for a delayed ACK. */
nanos_t tcp_rto(const struct tcp_connection *c)
{
    nanos_t rto = c->rtt.srtt * MICROSECOND + MAX(c->tcp->rto_min, 4 * MICROSECOND * c->rtt.rttvar);
    if (!c->rtt.srtt)
        rto = is_synchronized(c) && c->counts.timeouts ? RTO_AFTER_LOST_SYN : RTO_INITIAL;
    return MIN(MIN(rto, RTO_MAX) << c->recovery.backoff, RTO_MAX);
}

void tcp_time_segment(struct tcp_connection *c, uint32_t seq)
{
    if (c->rtt.timed_at != NEVER)
        return;
    c->rtt.timed_at = tcp_now(c);
    c->rtt.timed_seq = seq;
}

/* 2.2 and 2.3. Only a fresh sample ends the doubling. */
void tcp_sample_rtt(struct tcp_connection *c)
{
    struct round_trip *rtt = &c->rtt;
    nanos_t elapsed = MIN(tcp_now(c) - rtt->timed_at, GIVE_UP_AFTER);
    int32_t sample = rtt->latest = (int32_t)MAX(elapsed / MICROSECOND, 1);
    if (rtt->srtt) {
        rtt->rttvar += (abs(rtt->srtt - sample) - rtt->rttvar) / 4;
        rtt->srtt += (sample - rtt->srtt) / 8;
    } else {
        rtt->srtt = sample;
        rtt->rttvar = sample / 2;
    }
    rtt->timed_at = NEVER;
    c->recovery.backoff = 0;
}

static nanos_t expires_at(const struct tcp_connection *c)
{
    if (c->state == TIME_WAIT || (c->state == FIN_WAIT_2 && c->released))
        return c->progress_at + TWO_MSL;
    return c->retransmit_at == NEVER ? NEVER : c->progress_at + GIVE_UP_AFTER;
}

/* With data to send and none in flight, the same timer leads to a window probe. */
void tcp_set_timers(struct tcp_connection *c)
{
    if (!flight_size(c) && !unsent_bytes(c)) {
        c->retransmit_at = NEVER;
    } else if (c->retransmit_at == NEVER) {
        c->progress_at = tcp_now(c);
        c->retransmit_at = c->progress_at + tcp_rto(c);
    }
    nanos_t deadline = MIN(MIN(c->retransmit_at, c->ack_at), expires_at(c));
    if (deadline != c->timer.deadline)
        timer_start_at(&c->timer, deadline);
}

static void expire(struct tcp_connection *c)
{
    if (c->state == TIME_WAIT)
        tcp_enter(c, CLOSED);
    else
        tcp_fail(c, "no answer for %s%s%s", duration_word(GIVE_UP_AFTER).text,
                 c->trouble ? ": " : "", c->trouble ? c->trouble : "");
}

/* 5.4 to 5.6. A closed window is no sign of congestion. */
static void time_out(struct tcp_connection *c)
{
    c->recovery.backoff = (uint8_t)MIN(c->recovery.backoff + 1, BACKOFF_MAX);
    c->retransmit_at = tcp_now(c) + tcp_rto(c);
    if (is_synchronized(c) && (!flight_size(c) || !c->snd.wnd)) {
        tcp_probe_window(c);
        return;
    }
    c->counts.timeouts++;
    if (is_synchronized(c)) {
        tcp_recover_from_timeout(c);
        return;
    }
    c->counts.retransmits++;
    c->rtt.timed_at = NEVER;
    tcp_send_syn(c);
}

void tcp_timer_fires(void *context)
{
    struct tcp_connection *c = context;
    nanos_t now = tcp_now(c);
    if (now >= expires_at(c)) {
        expire(c);
        return;
    }
    if (now >= c->ack_at)
        c->rcv.ack_due = true;
    if (now >= c->retransmit_at)
        time_out(c);
    tcp_output(c);
}
