/* One connection: the RFC's transmission control block, with its names (RFC 9293, 3.3.1). */
#pragma once

#include <uthash.h>

#include "protocols/tcp/congestion/congestion.h"
#include "protocols/tcp/datapath/segment.h"
#include "protocols/tcp/stream/buffer.h"

/* RFC 9293, 3.3.2. LISTEN is a port's state, and no connection has it. */
enum tcp_state {
    CLOSED,
    SYN_SENT,
    SYN_RECEIVED,
    ESTABLISHED,
    CLOSE_WAIT,
    FIN_WAIT_1,
    CLOSING,
    LAST_ACK,
    FIN_WAIT_2,
    TIME_WAIT,
};

/* What the owner has yet to be told. */
enum { NEWS_OPEN = 1, NEWS_READABLE = 2, NEWS_WRITABLE = 4, NEWS_ENDED = 8 };

/*
 *      acknowledged | in flight | may be sent | must wait
 *                  una         nxt        una + wnd
 */
struct send_side {
    struct stream_buffer *buffer; /* from `una` on */
    uint32_t una, nxt, wnd;
    uint32_t wl1, wl2;    /* the seq and ack of the segment that set `wnd` */
    uint32_t max_wnd;     /* the largest that the peer has offered */
    uint32_t short_end;   /* of the last segment that was not full */
    uint32_t limited_end; /* `nxt`, when cwnd last held data back */
    uint8_t scale;
    bool closed; /* a FIN follows the buffer */
    bool cwr;    /* the next new data says that cwnd was reduced */
};

struct receive_side {
    struct stream_buffer *buffer; /* the unread bytes, which end at `nxt` */
    struct seq_ranges *early;     /* what has come beyond `nxt` */
    uint32_t nxt;
    uint32_t edge;         /* RCV.NXT + RCV.WND, the furthest that was ever offered */
    uint32_t acknowledged; /* `nxt`, when an ACK last left */
    uint32_t latest;       /* the seq of the last early segment */
    uint32_t fin;          /* its number, if `fin_seen` */
    uint16_t mss;          /* the one that we announced */
    uint8_t scale;
    bool fin_seen : 1, closed : 1; /* closed: the FIN and all before it have come */
    bool ece : 1;                  /* ACKs echo a congestion mark */
    bool ack_due : 1;
    bool pushed : 1; /* the last data in order was a short segment with PSH */
};

enum recovery_phase { NO_RECOVERY, FAST_RECOVERY, TIMEOUT_RECOVERY };

/*
 * Of the bytes that SACK has not reported:
 *
 *      lost and sent again | lost | presumed on their way
 *     una              high_rxt  lost_end                nxt
 */
struct recovery {
    struct seq_ranges *sacked;
    uint32_t high_rxt, lost_end;
    uint32_t point; /* `nxt`, when congestion was last noticed; recovery ends there */
    uint32_t watched_rxt, watched_nxt; /* `high_rxt` and `nxt` at one earlier moment */
    uint32_t duplicates;               /* ACKs in a row, from a peer without SACK */
    uint8_t phase;                     /* an enum recovery_phase */
    uint8_t backoff;                   /* how often the timeout has been doubled */
    bool reduced;                      /* cwnd was cut for the data before `point` */
    bool urgent;                       /* one retransmission may leave whatever cwnd says */
};

/* RFC 6298. One segment at a time is timed. */
struct round_trip {
    nanos_t timed_at; /* NEVER while none is */
    uint32_t timed_seq;
    int32_t srtt, rttvar, latest; /* in microseconds; 0 before the first sample */
};

struct tcp_connection {
    /* The data path reads these three, and the first two only change under the lock. */
    UT_hash_handle hh;
    struct tcp_ends ends;
    struct tcp_options options;

    enum tcp_state state : 8;
    uint8_t news;
    bool passive : 1, released : 1, has_work : 1, expendable : 1;
    bool scales : 1, sacks : 1, ecn : 1; /* offered, and after the handshake agreed */

    struct tcp *tcp;
    const struct tcp_handlers *handlers; /* NULL before it is accepted and once it is given back */
    void *context;
    char *trouble; /* the last sign of it; once CLOSED, the cause of failure */
    STAILQ_ENTRY(tcp_connection) in_work;
    TAILQ_ENTRY(tcp_connection) in_expendable;

    struct send_side snd;
    struct receive_side rcv;
    struct recovery recovery;
    struct congestion congestion;
    struct round_trip rtt;
    struct tcp_counts counts;

    struct timer timer;            /* runs to the earliest deadline */
    nanos_t retransmit_at, ack_at; /* NEVER while stopped */
    nanos_t progress_at;           /* since when it has been waiting for the peer */
    nanos_t challenges_spent_until;
};

static inline bool is_synchronized(const struct tcp_connection *c)
{
    return c->state >= ESTABLISHED;
}

static inline bool fin_is_in_flight(const struct tcp_connection *c)
{
    return c->state == FIN_WAIT_1 || c->state == CLOSING || c->state == LAST_ACK;
}

static inline bool may_send_new_data(const struct tcp_connection *c)
{
    return c->state == ESTABLISHED || c->state == CLOSE_WAIT;
}

static inline uint32_t flight_size(const struct tcp_connection *c)
{
    return c->snd.nxt - c->snd.una;
}

static inline uint32_t unsent_bytes(const struct tcp_connection *c)
{
    uint32_t written = buffer_length(c->snd.buffer);
    return is_synchronized(c) ? written - MIN(written, flight_size(c)) : written;
}
