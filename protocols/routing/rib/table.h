/*
 * Where the RIB keeps its routes: one sorted sequence, cut into pages so that an insertion moves
 * little. A route costs 24 bytes, a lookup is two binary searches, and a walk needs no sorting.
 */
#pragma once

#include "base/memory.h"
#include "base/net/address.h"

struct entry {
    ip4_t address;
    uint8_t length;
    uint8_t source;
    uint8_t epoch; /* of its source, when it was last offered */
    uint32_t metric, backup_metric;
    struct path_set *paths;
};

/* The routes of one prefix, by source and then by metric. Any change to the table ends them. */
struct candidates {
    struct entry *items;
    size_t count;
};

/* It starts zeroed. */
struct table {
    VECTOR(struct page) pages;
    size_t count;
    size_t count_by_length[33]; /* lets a longest match skip the lengths that nobody uses */
};

static inline struct prefix4 entry_prefix(const struct entry *entry)
{
    return (struct prefix4){entry->address, entry->length};
}

struct candidates table_find(const struct table *table, struct prefix4 prefix);
void table_insert(struct table *table, const struct entry *entry);
void table_remove(struct table *table, const struct entry *entry);
void table_free(struct table *table);

/* A place in the table. Zeroed, it is the beginning. */
struct cursor {
    size_t page, entry;
};

/* At `prefix`, or where it would be. */
struct cursor table_seek(const struct table *table, struct prefix4 prefix);
/* Steps over the routes of one prefix. False at the end. */
bool table_next(const struct table *table, struct cursor *cursor, struct candidates *candidates);
