/*
 * The three-way handshake (RFC 9293, 3.5). Each side picks its first sequence number and has it
 * acknowledged. The two SYNs also settle the segment size, window scaling, SACK and ECN.
 */
#include "protocols/tcp/state.h"

enum { SCALE_MAX = 14 };

/* A clock, so that old segments do not fit, plus a secret, against guessing (RFC 6528). */
static uint32_t initial_sequence_number(const struct tcp_connection *c)
{
    uint64_t offset = hash_bytes(c->tcp->secret, &c->ends, sizeof c->ends);
    return (uint32_t)(offset + (uint64_t)(tcp_now(c) / (4 * MICROSECOND)));
}

void tcp_open(struct tcp_connection *c, enum tcp_state state, unsigned mtu)
{
    uint32_t iss = initial_sequence_number(c);
    c->snd = (struct send_side){.una = iss, .nxt = iss + 1, .short_end = iss, .limited_end = iss};
    c->recovery = (struct recovery){.high_rxt = iss + 1, .lost_end = iss + 1};
    c->rcv.mss = (uint16_t)tcp_mss_within(c->ends.remote.family, mtu);
    c->congestion = (struct congestion){.mss = c->rcv.mss, .ssthresh = SSTHRESH_UNSET};
    while (c->options.buffer_size >> c->rcv.scale > UINT16_MAX)
        c->rcv.scale++;
    c->scales = true;
    c->sacks = c->tcp->sack;
    c->ecn = c->tcp->ecn;
    c->rtt.timed_at = NEVER;
    tcp_time_segment(c, iss);
    tcp_enter(c, state);
}

void tcp_send_syn(struct tcp_connection *c)
{
    struct segment syn = {.seq = c->snd.una,
                          .flags = SYN,
                          .window = (uint16_t)MIN(c->options.buffer_size, UINT16_MAX),
                          .mss = c->rcv.mss,
                          .scales = c->scales,
                          .scale = c->rcv.scale,
                          .sack_permitted = c->sacks};
    if (c->state == SYN_RECEIVED) {
        syn.flags |= ACK;
        syn.ack = c->rcv.nxt;
    }
    if (c->ecn)
        syn.flags |= syn.flags & ACK ? ECE : ECE | CWR; /* RFC 3168, 6.1.1 */
    tcp_transmit(c, &syn);
    tcp_set_timers(c);
}

/* An option is used only if both SYNs carry it. Data on a SYN is left for the peer to resend. */
static void take_syn(struct tcp_connection *c, const struct segment *syn)
{
    c->rcv.nxt = c->rcv.acknowledged = syn->seq + 1;
    c->rcv.edge = c->rcv.nxt + MIN(c->options.buffer_size, UINT16_MAX);

    uint32_t mss = syn->mss ? syn->mss : tcp_default_mss(c->ends.remote.family);
    c->congestion.mss = MIN(c->congestion.mss, MAX(mss, tcp_mss_within(c->ends.remote.family, 0)));
    c->scales = syn->scales;
    c->snd.scale = MIN(syn->scale, SCALE_MAX);
    if (!c->scales)
        c->rcv.scale = 0;
    c->sacks = c->sacks && syn->sack_permitted;
    c->ecn = c->ecn && (syn->flags & (ECE | CWR)) == (syn->flags & ACK ? ECE : ECE | CWR);
}

void tcp_establish(struct tcp_connection *c, const struct segment *segment)
{
    c->snd.una = segment->ack;
    tcp_set_send_window(c, segment);
    /* After a lost SYN it starts with care (RFC 5681, 3.1; RFC 6298, 5.7). */
    c->congestion.cwnd = c->counts.timeouts ? c->congestion.mss : initial_window(c->congestion.mss);
    c->recovery.backoff = 0;
    if (c->rtt.timed_at != NEVER)
        tcp_sample_rtt(c);
    c->retransmit_at = NEVER;
    c->progress_at = tcp_now(c);
    tcp_set_trouble(c, NULL);
    tcp_enter(c, ESTABLISHED);
    tcp_schedule(c, NEWS_OPEN | NEWS_WRITABLE);
}

static void answer_syn(struct tcp *tcp, const struct segment *syn, struct tcp_options options)
{
    /* Without a way back it answers all the same, since a route may come before the next try. */
    struct tcp_ends ends = syn->ends;
    unsigned mtu;
    tcp_find_path(tcp, &ends, &options, &mtu, NULL);

    struct tcp_connection *c = tcp_connection_new(tcp, &syn->ends, options);
    if (!c) {
        tcp_refuse(tcp, syn);
        return;
    }
    c->passive = true;
    tcp_open(c, SYN_RECEIVED, mtu);
    take_syn(c, syn);
    tcp_send_syn(c);
}

/* 3.10.7.2. The port may have closed while the segment waited in the inbox. */
void tcp_arrives_in_listen(struct tcp *tcp, const struct segment *segment)
{
    const struct tcp_port *port = tcp_find_port(tcp, segment->ends.local_port);
    if (!port || segment->flags & ACK) {
        tcp_refuse(tcp, segment);
        return;
    }
    if ((segment->flags & (SYN | RST | FIN)) != SYN)
        return;
    struct tcp_listener listener = port->listener;
    if (listener.admit && !listener.admit(listener.context, &segment->ends, &listener.options))
        tcp_refuse(tcp, segment);
    else
        answer_syn(tcp, segment, listener.options);
}

/* 3.10.7.3. */
void tcp_arrives_in_syn_sent(struct tcp_connection *c, const struct segment *segment)
{
    bool acknowledges = segment->flags & ACK;
    if (acknowledges && segment->ack != c->snd.nxt) {
        tcp_refuse(c->tcp, segment);
        return;
    }
    if (segment->flags & RST && acknowledges)
        tcp_fail(c, "connection refused");
    if ((segment->flags & (SYN | RST)) != SYN)
        return;

    take_syn(c, segment);
    if (acknowledges) {
        tcp_establish(c, segment);
        tcp_send_ack(c, NULL);
    } else {
        /* Both sides opened at once. */
        tcp_enter(c, SYN_RECEIVED);
        tcp_send_syn(c);
    }
}
