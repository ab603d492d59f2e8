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

/* Empties the bucket, so that it is next allowed at this time. */
static inline void pace_put_off(struct pace *pace, nanos_t time)
{
    pace->spent_until = time + (pace->burst - 1) * pace->interval;
}

/* Makes a timer fire by `deadline`, and never later than it would have. */
static inline void timer_start_by(struct timer *timer, nanos_t deadline)
{
    if (deadline < timer->deadline)
        timer_start_at(timer, deadline);
}
