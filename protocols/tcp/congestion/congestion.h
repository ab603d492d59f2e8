/*
 * Congestion control decides how many bytes may be in the network at once: the congestion window,
 * cwnd. Below the threshold ssthresh the window doubles in each round trip, which is "slow start".
 * The algorithms differ in how it grows above that, and in how far it falls.
 *
 * Finding losses and repairing them is the same for all, and is in ../recovery.c.
 */
#pragma once

#include "base/event/clock.h"

#define SSTHRESH_UNSET UINT32_MAX

struct congestion {
    uint32_t cwnd, ssthresh; /* in bytes */
    uint32_t mss;            /* the most data that a segment carries */
    float credit;            /* growth, in bytes, that has not been added to cwnd yet */

    /* CUBIC's. Windows are in segments. */
    nanos_t epoch; /* when this stretch of growth began; 0 begins a new one */
    float w_max, w_est, cwnd_prior, k;
};

struct congestion_algorithm {
    /* New data was acknowledged, and the window is in full use. */
    void (*on_ack)(struct congestion *state, uint32_t acked, nanos_t now, nanos_t rtt);
    /* A loss or an ECN mark, once a window at most. `flight` is what was outstanding. */
    void (*on_congestion)(struct congestion *state, uint32_t flight);
    /* The retransmission timer ran out. */
    void (*on_timeout)(struct congestion *state, uint32_t flight);
};

extern const struct congestion_algorithm newreno, cubic;

/* RFC 6928. */
static inline uint32_t initial_window(uint32_t mss)
{
    return MIN(10 * mss, MAX(2 * mss, 14600));
}

/* One ACK may stand for two segments (RFC 3465, 2.2). */
static inline void slow_start(struct congestion *state, uint32_t acked)
{
    state->cwnd = MIN(state->cwnd + MIN(acked, 2 * state->mss), state->ssthresh);
}
