/*
 * Divides what a node reaches among the fragments of its LSP (ISO 10589, 7.3.4). An entry stays in
 * the fragment that it is in. Fragments travel separately, so an entry that moved would be missing
 * at a router that has only one of the two new ones.
 */
#pragma once

#include "protocols/isis/database/lsdb.h"
#include "protocols/isis/wire/reach.h"

typedef VECTOR(struct reach) reach_list_t;

struct placed_reach {
    struct reach reach;
    unsigned fragment;
};

struct fragment_plan {
    VECTOR(struct placed_reach) placed; /* in the order that the database has them */
    reach_list_t unplaced;              /* new, or pushed out of a fragment */
    size_t next_placed, next_unplaced;
};

/* Finds where the database has each of a node's `wanted` entries. Without one, all are new. */
struct fragment_plan fragments_plan(const struct lsdb *lsdb, isis_id_t node,
                                    const reach_list_t *wanted);
/* Writes a fragment's own entries, and then new ones while they fit. Call it for 0, 1 and so on. */
void fragments_fill(struct fragment_plan *plan, unsigned fragment, struct writer *writer);
bool fragments_are_done(const struct fragment_plan *plan);
void fragments_free(struct fragment_plan *plan);
