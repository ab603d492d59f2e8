/* Seeded random numbers (SplitMix64): repeatable, fast, and not for secrets. */
#pragma once

#include "base/macros.h"

struct random {
    uint64_t state; /* any seed will do */
};

/* Spreads each bit of the input over the whole result; also a good hash of an integer. */
static inline uint64_t hash_mix(uint64_t value)
{
    value = (value ^ value >> 30) * 0xbf58476d1ce4e5b9;
    value = (value ^ value >> 27) * 0x94d049bb133111eb;
    return value ^ value >> 31;
}

static inline uint64_t hash_bytes(uint64_t seed, const void *bytes, size_t length)
{
    for (size_t i = 0; i < length; i++)
        seed = (seed ^ ((const uint8_t *)bytes)[i]) * 0x100000001b3;
    return hash_mix(seed + length);
}

static inline uint64_t random_next(struct random *random)
{
    return hash_mix(random->state += 0x9e3779b97f4a7c15);
}

/* From 0 to bound - 1. */
static inline uint32_t random_below(struct random *random, uint32_t bound)
{
    return (uint32_t)((random_next(random) >> 32) * bound >> 32);
}

/* At least 0 and less than 1. */
static inline double random_fraction(struct random *random)
{
    return (double)(random_next(random) >> 11) * 0x1p-53;
}
