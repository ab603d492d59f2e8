/*
 * A hash table of tuples, for other protocols too. Every translated packet looks here, so it keeps
 * at least half of its buckets empty, where uthash would let chains grow to ten.
 */
#pragma once

#include "protocols/conntrack/tuple.h"

/* Part of a larger structure. */
struct keyed {
    struct tuple key;
    struct keyed *next;
};

/* It starts zeroed, and holds no memory while it is empty. */
struct tuple_index {
    struct keyed **buckets;
    size_t size, count;
};

uint64_t tuple_hash(const struct tuple *tuple);

struct keyed *index_find(const struct tuple_index *index, const struct tuple *key);
/* Brings the entries for a batch into the cache side by side, and not one miss after another. */
void index_prefetch(const struct tuple_index *index, const struct batch *batch, size_t entry_size);
void index_add(struct tuple_index *index, struct keyed *entry);
void index_remove(struct tuple_index *index, struct keyed *entry);

/* An index as a set, which keeps a key until it has been released as often as it was held. */
void index_hold(struct tuple_index *set, const struct tuple *key);
void index_release(struct tuple_index *set, const struct tuple *key);
