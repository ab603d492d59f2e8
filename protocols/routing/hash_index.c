#include "protocols/routing/hash_index.h"

#include <string.h>

#include "base/memory.h"

enum { CAPACITY_MIN = 8 };

static uint32_t wrap(const struct hash_index *index, uint32_t place)
{
    return place & (index->capacity - 1);
}

/* The first place from `hash` on that has this ID. */
static uint32_t place_of(const struct hash_index *index, uint32_t hash, uint32_t id)
{
    uint32_t place = wrap(index, hash);
    while (index->slots[place].id != id)
        place = wrap(index, place + 1);
    return place;
}

/*
 * In place, since fresh memory is dear. Each run of slots is placed again from its beginning, so
 * that no item is put behind one that has yet to move.
 */
static void grow(struct hash_index *index)
{
    uint32_t old = index->capacity, first_free = old ? place_of(index, 0, 0) : 0;
    index->capacity = MAX(2 * old, CAPACITY_MIN);
    index->slots = xreallocarray(index->slots, index->capacity, sizeof *index->slots);
    memset(index->slots + old, 0, (index->capacity - old) * sizeof *index->slots);
    for (uint32_t i = 0; i < old; i++) {
        struct hash_slot *place = &index->slots[(first_free + i) & (old - 1)], slot = *place;
        *place = (struct hash_slot){0};
        if (slot.id)
            index->slots[place_of(index, slot.hash, 0)] = slot;
    }
}

void hash_index_add(struct hash_index *index, uint32_t hash, uint32_t id)
{
    if (index->count++ == index->capacity / 4 * 3)
        grow(index);
    index->slots[place_of(index, hash, 0)] = (struct hash_slot){hash, id};
}

/* A search ends at a free slot, so later items that were placed past the gap move back into it. */
void hash_index_remove(struct hash_index *index, uint32_t hash, uint32_t id)
{
    uint32_t gap = place_of(index, hash, id);
    for (uint32_t at = wrap(index, gap + 1); index->slots[at].id; at = wrap(index, at + 1)) {
        if (wrap(index, at - index->slots[at].hash) >= wrap(index, at - gap)) {
            index->slots[gap] = index->slots[at];
            gap = at;
        }
    }
    index->slots[gap] = (struct hash_slot){0};
    index->count--;
}
