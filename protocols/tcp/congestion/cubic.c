/*
 * CUBIC (RFC 9438). NewReno needs thousands of round trips to refill a long, fast path. CUBIC makes
 * the window a function of the time t since the last loss instead:
 *
 *     W(t) = C * (t - K)^3 + W_max
 *
 * W_max is the window at which that loss happened. The curve climbs quickly towards it, flattens
 * there at time K, and then climbs ever faster to look for more room.
 */
#include <math.h>

#include "protocols/tcp/congestion/congestion.h"

#define C 0.4F
#define BETA 0.7F /* what is left of the window after a loss */
/* Growing by this much in a round trip gives NewReno's average window, in spite of BETA (4.3). */
#define ALPHA (3 * (1 - BETA) / (1 + BETA))

static float segments(const struct congestion *state, uint32_t bytes)
{
    return (float)bytes / (float)state->mss;
}

/* Figure 1. */
static float w_cubic(const struct congestion *state, nanos_t time)
{
    float from_plateau = (float)nanos_to_seconds(time - state->epoch) - state->k;
    return C * from_plateau * from_plateau * from_plateau + state->w_max;
}

/* Figure 2: K is chosen so that the curve starts at the present window. */
static void begin_epoch(struct congestion *state, float cwnd, nanos_t now)
{
    state->epoch = now;
    state->w_est = cwnd;
    state->w_max = MAX(state->w_max, cwnd);
    state->k = cbrtf((state->w_max - cwnd) / C);
}

/* In segments, for an ACK that covers this `share` of the window. */
static float growth(struct congestion *state, float cwnd, float share, nanos_t now, nanos_t rtt)
{
    /* On a short path NewReno would be faster, so CUBIC follows an estimate of it (4.3). */
    state->w_est += (state->w_est < state->cwnd_prior ? ALPHA : 1) * share;
    if (w_cubic(state, now) < state->w_est)
        return MAX(state->w_est - cwnd, 0);

    /* Otherwise it aims at where the curve will be in one round trip (4.4 and 4.5). */
    float target = MIN(MAX(w_cubic(state, now + rtt), cwnd), 1.5F * cwnd);
    return (target - cwnd) * share;
}

static void on_ack(struct congestion *state, uint32_t acked, nanos_t now, nanos_t rtt)
{
    if (state->cwnd < state->ssthresh) {
        slow_start(state, acked);
        return;
    }
    float cwnd = segments(state, state->cwnd), share = MIN(segments(state, acked) / cwnd, 1);
    if (!state->epoch)
        begin_epoch(state, cwnd, now);
    state->credit += growth(state, cwnd, share, now, rtt) * (float)state->mss;
    state->cwnd += (uint32_t)state->credit;
    state->credit -= floorf(state->credit);
}

/* 4.6. A loss below the last W_max suggests a new flow, so it leaves that one more room (4.7). */
static void on_congestion(struct congestion *state, uint32_t flight)
{
    float cwnd = segments(state, state->cwnd);
    state->w_max = cwnd < state->w_max ? cwnd * (1 + BETA) / 2 : cwnd;
    state->cwnd_prior = cwnd;
    state->ssthresh = MAX((uint32_t)((float)flight * BETA), 2 * state->mss);
    state->cwnd = state->ssthresh;
    state->epoch = 0;
}

/* 4.8: the next curve starts from its plateau, wherever slow start ends. */
static void on_timeout(struct congestion *state, uint32_t flight)
{
    on_congestion(state, flight);
    state->cwnd = state->mss;
    state->w_max = 0;
}

const struct congestion_algorithm cubic = {on_ack, on_congestion, on_timeout};
