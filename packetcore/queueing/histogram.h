/*
 * How durations are spread, in buckets that widen as they go: 32 for each doubling, so a percentile
 * is within 2% of the truth. It has memory only for the range of durations that it has met.
 */
#pragma once

#include "base/event/clock.h"

/* It starts zeroed. */
struct histogram {
    uint64_t total;
    uint64_t *buckets;   /* of the durations above zero; the rest of `total` are zero */
    unsigned first, end; /* the numbers of those that exist */
};

void histogram_add_positive(struct histogram *histogram, nanos_t duration, uint64_t count);

static inline void histogram_add(struct histogram *histogram, nanos_t duration, uint64_t count)
{
    if (duration > 0)
        histogram_add_positive(histogram, duration, count);
    else
        histogram->total += count;
}

/* The least duration that `fraction` of the samples do not exceed; 0 without samples. */
nanos_t histogram_percentile(const struct histogram *histogram, double fraction);

void histogram_merge(struct histogram *histogram, const struct histogram *other);
/* Leaves what was added since `earlier` was copied from it. */
void histogram_subtract(struct histogram *histogram, const struct histogram *earlier);

/* Leaves it empty and usable. */
void histogram_free(struct histogram *histogram);
