/*
 * A server that takes time over each packet: a link with a rate, or the scheduler.
 *
 * It keeps its own time. A packet starts when the one before it ended, however late the thread that
 * notices has woken, and fractions of a nanosecond carry over, so a rate is exact in the long run.
 */
#pragma once

#include "base/text/units.h"

struct pacer {
    struct rate rate;
    nanos_t least;   /* that any packet takes */
    nanos_t free_at; /* when the latest packet is through */
    uint64_t remainder;
};

static inline bool pacer_limits(const struct pacer *pacer)
{
    return pacer->rate.per_second || pacer->least;
}

static inline void pacer_serve(struct pacer *pacer, nanos_t start, uint32_t length)
{
    nanos_t duration = 0;
    if (pacer->rate.per_second) {
        uint64_t units = pacer->rate.in_packets ? 1 : (uint64_t)length * 8;
        uint64_t work = units * SECOND + pacer->remainder;
        duration = (nanos_t)(work / pacer->rate.per_second);
        pacer->remainder = work % pacer->rate.per_second;
    }
    pacer->free_at = start + MAX(duration, pacer->least);
}

/* Also ends the packet in service, which an old and very low rate might keep for hours. */
static inline void pacer_set(struct pacer *pacer, struct rate rate, nanos_t least, nanos_t now)
{
    *pacer = (struct pacer){.rate = rate, .least = least, .free_at = now};
}
