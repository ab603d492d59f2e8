#include "protocols/routing/slot_set.h"

#include "base/memory.h"

static uint64_t bit_of(uint32_t slot)
{
    return (uint64_t)1 << slot % 64;
}

void slot_set_add(struct slot_set *set, uint32_t slot)
{
    if (slot / 64 >= set->word_count) {
        uint32_t word_count = 2 * (slot / 64 + 1);
        set->words = xreallocarray(set->words, word_count, sizeof *set->words);
        while (set->word_count < word_count)
            set->words[set->word_count++] = 0;
    }
    set->count += !(set->words[slot / 64] & bit_of(slot));
    set->words[slot / 64] |= bit_of(slot);
}

bool slot_set_has(const struct slot_set *set, uint32_t slot)
{
    return slot / 64 < set->word_count && set->words[slot / 64] & bit_of(slot);
}

bool slot_set_remove(struct slot_set *set, uint32_t slot)
{
    if (!slot_set_has(set, slot))
        return false;
    set->words[slot / 64] &= ~bit_of(slot);
    set->count--;
    return true;
}

uint32_t slot_set_next(const struct slot_set *set, uint32_t from)
{
    uint64_t wanted = ~(bit_of(from) - 1);
    for (uint32_t word = from / 64; word < set->word_count; word++, wanted = UINT64_MAX)
        if (set->words[word] & wanted)
            return word * 64 + (uint32_t)__builtin_ctzll(set->words[word] & wanted);
    return NO_SLOT;
}

uint32_t slot_set_take(struct slot_set *set)
{
    uint32_t slot = slot_set_next(set, set->cursor);
    if (slot == NO_SLOT)
        slot = slot_set_next(set, 0);
    slot_set_remove(set, slot);
    set->cursor = slot + 1;
    return slot;
}

void slot_set_clear(struct slot_set *set)
{
    free(set->words);
    *set = (struct slot_set){0};
}
