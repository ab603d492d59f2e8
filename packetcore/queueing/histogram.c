#include "packetcore/queueing/histogram.h"

#include <math.h>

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

static uint64_t *buckets_of(struct histogram *histogram)
{
    if (!histogram->buckets)
        histogram->buckets = xcalloc(BUCKETS, sizeof *histogram->buckets);
    return histogram->buckets;
}

void histogram_add_positive(struct histogram *histogram, nanos_t duration, uint64_t count)
{
    buckets_of(histogram)[bucket_of((uint64_t)duration)] += count;
    histogram->total += count;
}

nanos_t histogram_percentile(const struct histogram *histogram, double fraction)
{
    uint64_t may_exceed = histogram->total - (uint64_t)ceil(fraction * (double)histogram->total);
    uint64_t longer = 0;
    for (unsigned bucket = BUCKETS - 1; histogram->buckets && bucket > 0; bucket--) {
        longer += histogram->buckets[bucket];
        if (longer > may_exceed)
            return middle_of(bucket);
    }
    return 0;
}

void histogram_merge(struct histogram *histogram, const struct histogram *other)
{
    histogram->total += other->total;
    for (unsigned bucket = 0; other->buckets && bucket < BUCKETS; bucket++)
        buckets_of(histogram)[bucket] += other->buckets[bucket];
}

void histogram_subtract(struct histogram *histogram, const struct histogram *earlier)
{
    histogram->total -= earlier->total;
    for (unsigned bucket = 0; earlier->buckets && bucket < BUCKETS; bucket++)
        buckets_of(histogram)[bucket] -= earlier->buckets[bucket];
}

void histogram_free(struct histogram *histogram)
{
    free(histogram->buckets);
    *histogram = (struct histogram){0};
}
