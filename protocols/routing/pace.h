/* Doing a thing at once when it is rare, and in batches when it is not. */
#pragma once

#include "base/event/timer.h"

/* A token bucket: `burst` times at once, then once an interval. */
struct pace {
    nanos_t interval;
    int burst;
    nanos_t spent_until;
};

/* When it is next allowed, which may be in the past. */
static inline nanos_t pace_next(const struct pace *pace)
{
    return pace->spent_until - (pace->burst - 1) * pace->interval;
}

static inline void pace_spend(struct pace *pace, nanos_t now)
{
    pace->spent_until = MAX(pace->spent_until, now) + pace->interval;
}

/*
 * Link-state protocols flood in rounds. The first few run at once, so news of a failure is never
 * held up. Later ones are spaced out, so that in a storm each wake-up of a neighbour brings a
 * batch.
 */
#define FLOOD_INTERVAL (20 * MILLISECOND)
#define FLOOD_INTERVAL_MAX (300 * MILLISECOND)
#define FLOOD_PACE ((struct pace){.interval = FLOOD_INTERVAL, .burst = 6})

/* Ends a round, and returns when the next may flood. `factor` is from spf_delay_factor. */
static inline nanos_t flood_round_ended(struct pace *pace, bool flooded, nanos_t factor,
                                        nanos_t now)
{
    pace->interval = MIN(FLOOD_INTERVAL * factor, FLOOD_INTERVAL_MAX);
    if (flooded)
        pace_spend(pace, now);
    return pace_next(pace);
}

/* Makes a timer fire by `deadline`, and never later than it would have. */
static inline void timer_start_by(struct timer *timer, nanos_t deadline)
{
    if (deadline < timer->deadline)
        timer_start_at(timer, deadline);
}
