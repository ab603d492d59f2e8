/* Monotonic time in nanoseconds, from the system or from a simulator. */
#pragma once

#include <time.h>

#include "base/macros.h"

typedef int64_t nanos_t;

#define MICROSECOND ((nanos_t)1000)
#define MILLISECOND ((nanos_t)1000000)
#define SECOND ((nanos_t)1000000000)
#define MINUTE (60 * SECOND)
#define DAY (86400 * SECOND)
#define NEVER INT64_MAX

/* A simulated clock: it moves only when its owner changes `now`. */
struct clock {
    nanos_t now;
    uint64_t seed; /* for the random numbers of the nodes that are made on it */
};

/* A NULL clock is the system's, which all processes on a machine share. */
nanos_t clock_now(const struct clock *clock);

/* What to add to a system clock reading to get nanoseconds since 1970. */
nanos_t clock_epoch_offset(void);

static inline struct timespec nanos_to_timespec(nanos_t time)
{
    return (struct timespec){.tv_sec = time / SECOND, .tv_nsec = time % SECOND};
}

static inline double nanos_to_seconds(nanos_t time)
{
    return (double)time / (double)SECOND;
}
