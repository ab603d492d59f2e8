#include "packetcore/classify/rule_index.h"

enum { WORD_BITS = 64 };

struct axis {
    size_t count;        /* of intervals */
    uint32_t *starts;    /* of each, ascending from 0 */
    uint64_t *sets;      /* `words` words for each */
    uint16_t *summaries; /* for each, which words of its set are not zero */
};

_Static_assert(RULE_INDEX_SPAN <= 16 * WORD_BITS, "a summary has a bit for each word of a set");

struct rule_index {
    size_t words;
    struct axis axes[FIELD_COUNT];
    bool is_plain; /* no rule asks for established connections, or for IPv6 alone */
};

/* No branch depends on the value, so random flows cost no mispredictions. */
static inline size_t interval_of(const struct axis *axis, uint32_t value)
{
    size_t found = 0;
    for (size_t left = axis->count; left > 1; left -= left / 2)
        found = axis->starts[found + left / 2] <= value ? found + left / 2 : found;
    return found;
}

static int compare_starts(const void *a, const void *b)
{
    uint32_t left = *(const uint32_t *)a, right = *(const uint32_t *)b;
    return (left > right) - (left < right);
}

static void cut_intervals(struct axis *axis, enum field field, const struct rule *rules,
                          size_t count)
{
    size_t cuts = 2 * count + 1;
    uint32_t *starts = xcalloc(cuts, sizeof *starts);
    for (size_t i = 0; i < count; i++) {
        starts[2 * i] = rules[i].class.ranges[field].low;
        starts[2 * i + 1] = rules[i].class.ranges[field].high + 1; /* 0 for an open end */
    }
    qsort(starts, cuts, sizeof *starts, compare_starts);

    axis->count = 1;
    for (size_t i = 1; i < cuts; i++)
        if (starts[i] != starts[axis->count - 1])
            starts[axis->count++] = starts[i];
    axis->starts = starts;
}

/* Flips each rule's bit where its range starts and ends, then carries the flips forward. */
static void fill_sets(struct axis *axis, size_t words, enum field field, const struct rule *rules,
                      size_t count)
{
    axis->sets = xcalloc(axis->count * words, sizeof *axis->sets);
    axis->summaries = xcalloc(axis->count, sizeof *axis->summaries);
    for (size_t i = 0; i < count; i++) {
        struct range range = rules[i].class.ranges[field];
        uint64_t *column = axis->sets + i / WORD_BITS, bit = (uint64_t)1 << i % WORD_BITS;
        column[interval_of(axis, range.low) * words] ^= bit;
        if (range.high != UINT32_MAX)
            column[interval_of(axis, range.high + 1) * words] ^= bit;
    }
    for (size_t interval = 0; interval < axis->count; interval++) {
        for (size_t word = 0; word < words; word++) {
            size_t at = interval * words + word;
            if (interval > 0)
                axis->sets[at] ^= axis->sets[at - words];
            if (axis->sets[at])
                axis->summaries[interval] |= (uint16_t)(1U << word);
        }
    }
}

struct rule_index *rule_index_new(const struct rule *rules, size_t count)
{
    struct rule_index *index = NEW(struct rule_index);
    index->words = (count + WORD_BITS - 1) / WORD_BITS;
    for (enum field field = 0; field < FIELD_COUNT; field++) {
        cut_intervals(&index->axes[field], field, rules, count);
        fill_sets(&index->axes[field], index->words, field, rules, count);
    }
    index->is_plain = index->axes[FIELD_ESTABLISHED].count == 1;
    for (size_t i = 0; i < count; i++)
        index->is_plain &= rules[i].class.ranges[FIELD_FAMILY].low <= FAMILY_IP4;
    return index;
}

void rule_index_free(struct rule_index *index)
{
    for (enum field field = 0; field < FIELD_COUNT; field++) {
        free(index->axes[field].starts);
        free(index->axes[field].sets);
        free(index->axes[field].summaries);
    }
    free(index);
}

/* `fields` is a constant in each copy, so the loops unroll and the searches overlap. */
static ALWAYS_INLINE int match(const struct rule_index *index, const uint32_t *values,
                               unsigned fields)
{
    const uint64_t *sets[FIELD_COUNT];
    unsigned candidates = UINT16_MAX;
#pragma GCC unroll 8
    for (unsigned field = 0; field < fields; field++) {
        const struct axis *axis = &index->axes[field];
        size_t interval = interval_of(axis, values[field]);
        candidates &= axis->summaries[interval];
        if (!candidates)
            return -1;
        sets[field] = axis->sets + interval * index->words;
    }
    for (; candidates; candidates &= candidates - 1) {
        int word = __builtin_ctz(candidates);
        uint64_t shared = UINT64_MAX;
#pragma GCC unroll 8
        for (unsigned field = 0; field < fields; field++)
            shared &= sets[field][word];
        if (shared)
            return word * WORD_BITS + __builtin_ctzll(shared);
    }
    return -1;
}

int rule_index_match(const struct rule_index *index, const uint32_t *values, unsigned fields)
{
    if (fields != FIELD_COUNT_IP4)
        return match(index, values, FIELD_COUNT);
    return index->is_plain ? match(index, values, FIELD_ESTABLISHED)
                           : match(index, values, FIELD_COUNT_IP4);
}
