/*
 * When to run SPF after a change (RFC 8405): at once for the first, soon for those that probably
 * belong to the same failure, and seldom in a storm. The RFC's learn and hold-down timers only move
 * the state along, so two timestamps stand in for them and nothing ticks.
 */
#pragma once

#include "base/event/clock.h"

struct spf_delays {
    nanos_t initial, short_wait, long_wait;
    nanos_t time_to_learn; /* from the first change until long waits begin */
    nanos_t hold_down;     /* without a change, until all is quiet again */
};

/* Far shorter than the RFC's examples, which suit networks with slow links. */
#define SPF_DELAYS_DEFAULT                                                            \
    {                                                                                 \
        .initial = 0, .short_wait = 20 * MILLISECOND, .long_wait = 200 * MILLISECOND, \
        .time_to_learn = 200 * MILLISECOND, .hold_down = 500 * MILLISECOND            \
    }

enum spf_backoff_state { SPF_QUIET, SPF_SHORT_WAIT, SPF_LONG_WAIT };

/* It starts zeroed. */
struct spf_backoff {
    nanos_t learning_until, held_until;
};

enum spf_backoff_state spf_backoff_state(const struct spf_backoff *backoff, nanos_t now);
/* The state in words, such as "short wait". */
const char *spf_backoff_name(const struct spf_backoff *backoff, nanos_t now);

/* Notes a change, and returns how long SPF may wait for it. */
nanos_t spf_backoff_event(struct spf_backoff *backoff, const struct spf_delays *delays,
                          nanos_t now);
