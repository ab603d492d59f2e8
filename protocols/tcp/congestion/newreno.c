/*
 * NewReno (RFC 5681 and 6582): add one segment to the window in each round trip, and halve it when
 * the network is congested. A plot of the window is a sawtooth.
 *
 * With a loss rate p, the window averages sqrt(3 / 2p) segments. That is the Mathis formula:
 *
 *     throughput = MSS / RTT * 1.22 / sqrt(p)
 */
#include "protocols/tcp/congestion/congestion.h"

/* A whole window of acknowledged bytes is one round trip, and earns one segment (RFC 5681, 3.1). */
static void on_ack(struct congestion *state, uint32_t acked, nanos_t now, nanos_t rtt)
{
    (void)now;
    (void)rtt;
    if (state->cwnd < state->ssthresh) {
        slow_start(state, acked);
        return;
    }
    state->credit += (float)state->mss * (float)MIN(acked, state->cwnd) / (float)state->cwnd;
    if (state->credit >= (float)state->mss) {
        state->credit -= (float)state->mss;
        state->cwnd += state->mss;
    }
}

/* Equation 4. */
static void on_congestion(struct congestion *state, uint32_t flight)
{
    state->ssthresh = MAX(flight / 2, 2 * state->mss);
    state->cwnd = state->ssthresh;
}

/* Nothing is getting through, so start again from one segment. */
static void on_timeout(struct congestion *state, uint32_t flight)
{
    on_congestion(state, flight);
    state->cwnd = state->mss;
}

const struct congestion_algorithm newreno = {on_ack, on_congestion, on_timeout};
