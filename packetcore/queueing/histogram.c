#include "packetcore/queueing/histogram.h"

#include <math.h>
#include <string.h>

#include "base/memory.h"

enum {
    STEP_BITS = 5,
    STEPS = 1 << STEP_BITS,
    DURATION_BITS = 40, /* 18 minutes */
    BUCKETS = (DURATION_BITS - STEP_BITS + 1) * STEPS,
};

/* Like a floating-point number: how far the duration is shifted, then its leading bits. */
static unsigned bucket_of(uint64_t duration)
{
    if (duration >> DURATION_BITS)
        return BUCKETS - 1;
    unsigned shift = 63 - STEP_BITS - (unsigned)__builtin_clzll(duration | STEPS);
    return shift * STEPS + (unsigned)(duration >> shift);
}

static nanos_t middle_of(unsigned bucket)
{
    unsigned shift = bucket < STEPS ? 0 : bucket / STEPS - 1;
    return ((nanos_t)(bucket - shift * STEPS) << shift) + ((nanos_t)1 << shift) / 2;
}

/* Widens the range of buckets that exist, by whole doublings, until it has this one. */
static uint64_t *widen(struct histogram *histogram, unsigned bucket)
{
    struct histogram old = *histogram;
    unsigned first = bucket - bucket % STEPS, end = first + STEPS;
    histogram->first = old.buckets ? MIN(first, old.first) : first;
    histogram->end = MAX(end, old.end);
    uint64_t *buckets = xcalloc(histogram->end - histogram->first, sizeof *buckets);
    if (old.buckets)
        memcpy(buckets + (old.first - histogram->first), old.buckets,
               (old.end - old.first) * sizeof *buckets);
    free(old.buckets);
    return histogram->buckets = buckets;
}

static uint64_t *count_in(struct histogram *histogram, unsigned bucket)
{
    bool exists = histogram->buckets && bucket >= histogram->first && bucket < histogram->end;
    uint64_t *buckets = likely(exists) ? histogram->buckets : widen(histogram, bucket);
    return &buckets[bucket - histogram->first];
}

void histogram_add_positive(struct histogram *histogram, nanos_t duration, uint64_t count)
{
    *count_in(histogram, bucket_of((uint64_t)duration)) += count;
    histogram->total += count;
}

nanos_t histogram_percentile(const struct histogram *histogram, double fraction)
{
    uint64_t may_exceed = histogram->total - (uint64_t)ceil(fraction * (double)histogram->total);
    uint64_t longer = 0;
    for (unsigned bucket = histogram->end; bucket-- > histogram->first;) {
        longer += histogram->buckets[bucket - histogram->first];
        if (longer > may_exceed)
            return middle_of(bucket);
    }
    return 0;
}

void histogram_merge(struct histogram *histogram, const struct histogram *other)
{
    histogram->total += other->total;
    for (unsigned bucket = other->first; bucket < other->end; bucket++)
        *count_in(histogram, bucket) += other->buckets[bucket - other->first];
}

void histogram_subtract(struct histogram *histogram, const struct histogram *earlier)
{
    histogram->total -= earlier->total;
    for (unsigned bucket = earlier->first; bucket < earlier->end; bucket++)
        *count_in(histogram, bucket) -= earlier->buckets[bucket - earlier->first];
}

void histogram_free(struct histogram *histogram)
{
    free(histogram->buckets);
    *histogram = (struct histogram){0};
}
