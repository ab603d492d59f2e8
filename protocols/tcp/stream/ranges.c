#include "protocols/tcp/stream/ranges.h"

#include <string.h>

#include "base/memory.h"

unsigned ranges_find(const struct seq_ranges *set, uint32_t seq)
{
    unsigned low = 0, high = ranges_count(set);
    while (low < high) {
        unsigned middle = (low + high) / 2;
        if (seq_after(set->items[middle].end, seq))
            high = middle;
        else
            low = middle + 1;
    }
    return low;
}

static struct seq_ranges *with_room(struct seq_ranges *set)
{
    unsigned count = ranges_count(set), capacity = MAX(2 * count, 4);
    if (set && count < set->capacity)
        return set;
    set = xreallocarray(set, 1, sizeof *set + capacity * sizeof set->items[0]);
    set->count = count;
    set->capacity = capacity;
    return set;
}

/* Moves the ranges from index `from` onwards to index `to`. */
static void move_tail(struct seq_ranges *set, unsigned from, unsigned to)
{
    memmove(set->items + to, set->items + from, (set->count - from) * sizeof set->items[0]);
    set->count = set->count - from + to;
}

bool ranges_add(struct seq_ranges **set, struct seq_range range)
{
    struct seq_ranges *ranges = *set = with_room(*set);
    unsigned first = ranges_find(ranges, range.start - 1), last = first;
    for (; last < ranges->count && !seq_after(ranges->items[last].start, range.end); last++) {
        range.start = seq_min(range.start, ranges->items[last].start);
        range.end = seq_max(range.end, ranges->items[last].end);
    }
    if (first == last && ranges->count == RANGES_MAX)
        return false;
    move_tail(ranges, last, first + 1);
    ranges->items[first] = range;
    return true;
}

void ranges_remove_before(struct seq_ranges **set, uint32_t seq)
{
    unsigned first = ranges_find(*set, seq);
    if (!*set || first == (*set)->count) {
        ranges_clear(set);
        return;
    }
    move_tail(*set, first, 0);
    (*set)->items[0].start = seq_max((*set)->items[0].start, seq);
}

void ranges_clear(struct seq_ranges **set)
{
    free(*set);
    *set = NULL;
}

uint32_t ranges_overlap(const struct seq_ranges *set, struct seq_range range)
{
    uint32_t sum = 0;
    for (unsigned i = ranges_find(set, range.start);
         i < ranges_count(set) && seq_before(set->items[i].start, range.end); i++)
        sum += seq_min(set->items[i].end, range.end) - seq_max(set->items[i].start, range.start);
    return sum;
}

struct seq_range ranges_first_gap(const struct seq_ranges *set, struct seq_range range)
{
    unsigned next = ranges_find(set, range.start);
    if (next < ranges_count(set) && !seq_after(set->items[next].start, range.start))
        range.start = set->items[next++].end;
    if (next < ranges_count(set))
        range.end = seq_min(range.end, set->items[next].start);
    return (struct seq_range){range.start, seq_max(range.start, range.end)};
}
