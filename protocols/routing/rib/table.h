/*
 * Where the RIB keeps its routes: one sorted sequence, cut into pages so that an insertion moves
 * little. An IPv4 route costs 24 bytes and an IPv6 route 36. A lookup is two binary searches, and a
 * walk needs no sorting.
 */
#pragma once

#include "protocols/routing/rib/route.h"

struct entry {
    uint32_t head; /* the first word of the address; a page of IPv6 routes keeps the others */
    uint8_t length;
    uint8_t source, preference;
    uint8_t epoch; /* of its source, when it was last offered */
    uint32_t metric;
    uint32_t attributes; /* their index */
    struct path_set *paths;
};

/* The routes of one prefix, the most preferred first. Any change to the table ends them. */
struct candidates {
    struct prefix prefix;
    struct entry *items;
    size_t count;
};

/* A place in the table. Zeroed, it is the beginning. */
struct cursor {
    size_t page, entry;
};

/* It starts zeroed. */
struct table {
    VECTOR(struct page) pages;
    size_t count;
    struct cursor finger; /* where table_find_near last ended; only a guess after a change */
    /* For IPv4, then IPv6. It lets a longest match skip the lengths that nobody uses. */
    uint32_t count_by_length[2][128 + 1];
};

struct candidates table_find(const struct table *table, struct prefix prefix);
/*
 * The same, and quick if the prefix is the last one again or follows it closely. Only for the
 * thread that changes the table.
 */
struct candidates table_find_near(struct table *table, const struct prefix *prefix);
/* Fills in the entry's `head` and `length`, and returns the prefix's routes. */
struct candidates table_insert(struct table *table, const struct prefix *prefix,
                               const struct entry *entry);
void table_remove(struct table *table, struct prefix prefix, const struct entry *entry);
void table_free(struct table *table);

/*
 * Steps to the next shorter prefix that has routes and covers `candidates->prefix`. False if there
 * is none. TABLE_FOREACH_COVER is the usual way to call it.
 */
bool table_next_cover(const struct table *table, struct candidates *candidates);

/* Visits the prefixes that cover `inner`, itself included, from the longest to the shortest. */
#define TABLE_FOREACH_COVER(each, table, inner)                            \
    for (struct candidates each = {{(inner).address, (inner).length + 1}}; \
         table_next_cover(table, &(each));)

/* Counts by source the prefixes of a family, each for its first entry that `works` accepts. */
void table_count_best(const struct table *table, enum family family,
                      bool (*works)(const struct entry *), size_t counts[ROUTE_SOURCE_COUNT]);

/* At `prefix`, or where it would be. */
struct cursor table_seek(const struct table *table, struct prefix prefix);
/* Steps over the routes of one prefix. False at the end. */
bool table_next(const struct table *table, struct cursor *cursor, struct candidates *candidates);
/* The same within one family. */
bool table_next_in(const struct table *table, struct cursor *cursor, enum family family,
                   struct candidates *candidates);
/* The same, but it skips whole pages that have no route of these sources. */
bool table_next_of(const struct table *table, struct cursor *cursor, uint32_t sources,
                   struct candidates *candidates);

/* Where a walk goes on after `prefix`, however the table changes meanwhile. */
static inline struct prefix prefix_successor(struct prefix prefix)
{
    return (struct prefix){prefix.address, prefix.length + 1};
}

/* The prefix with which a family begins. */
static inline struct prefix default_prefix(enum family family)
{
    return (struct prefix){{.family = family}};
}
