/*
 * Sequence numbers, and sets of ranges of them. A receiver keeps one set for what came out of
 * order, and a sender one for what the peer reported by SACK.
 */
#pragma once

#include "base/macros.h"

/* Sequence numbers wrap round, so they are compared by their difference (RFC 9293, 3.4). */
static inline bool seq_before(uint32_t a, uint32_t b)
{
    return (int32_t)(a - b) < 0;
}

static inline bool seq_after(uint32_t a, uint32_t b)
{
    return seq_before(b, a);
}

static inline uint32_t seq_min(uint32_t a, uint32_t b)
{
    return seq_before(a, b) ? a : b;
}

static inline uint32_t seq_max(uint32_t a, uint32_t b)
{
    return seq_before(a, b) ? b : a;
}

/* From `start` up to, but without, `end`. */
struct seq_range {
    uint32_t start, end;
};

static inline uint32_t range_length(struct seq_range range)
{
    return range.end - range.start;
}

enum { RANGES_MAX = 1024 };

/* In order, and no two touch. NULL is the empty set. */
struct seq_ranges {
    unsigned count, capacity;
    struct seq_range items[];
};

static inline unsigned ranges_count(const struct seq_ranges *set)
{
    return set ? set->count : 0;
}

/* False if that would take more than RANGES_MAX ranges. */
bool ranges_add(struct seq_ranges **set, struct seq_range range);
void ranges_remove_before(struct seq_ranges **set, uint32_t seq);
void ranges_clear(struct seq_ranges **set);

/* The index of the first range that ends after `seq`; the count if there is none. */
unsigned ranges_find(const struct seq_ranges *set, uint32_t seq);
/* How many numbers of `range` are in the set. */
uint32_t ranges_overlap(const struct seq_ranges *set, struct seq_range range);
/* The first stretch of `range` that is not in the set. It may be empty. */
struct seq_range ranges_first_gap(const struct seq_ranges *set, struct seq_range range);
