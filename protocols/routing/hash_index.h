/*
 * Finds the items of an array by their hashes. It keeps each hash beside the item's ID, so in a
 * large table a search for something new misses the cache once, and growing reads no item at all.
 */
#pragma once

#include "base/macros.h"

/* An item stands in the first free slot from its hash on (linear probing). */
struct hash_slot {
    uint32_t hash;
    uint32_t id; /* 0 in a free slot */
};

/* It starts zeroed, and free(index.slots) ends it. */
struct hash_index {
    struct hash_slot *slots;
    uint32_t count, capacity;
};

void hash_index_add(struct hash_index *index, uint32_t hash, uint32_t id);
/* It must be there. */
void hash_index_remove(struct hash_index *index, uint32_t hash, uint32_t id);

/* Gives in turn the IDs that have this hash, and then 0. `*probes` starts at 0. */
static inline uint32_t hash_index_next(const struct hash_index *index, uint32_t hash,
                                       uint32_t *probes)
{
    while (index->count) {
        struct hash_slot slot = index->slots[(hash + (*probes)++) & (index->capacity - 1)];
        if (!slot.id || slot.hash == hash)
            return slot.id;
    }
    return 0;
}

/* Asks for the memory that a search will read. */
static inline void hash_index_prefetch(const struct hash_index *index, uint32_t hash)
{
    if (index->count)
        __builtin_prefetch(&index->slots[hash & (index->capacity - 1)]);
}
