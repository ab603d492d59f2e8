/*
 * A set of small numbers, at a bit each, which also serves as a work list. A link-state database
 * gives each entry such a number, its slot, so a list of entries to send costs almost no memory.
 */
#pragma once

#include "base/macros.h"

#define NO_SLOT UINT32_MAX

/* It starts zeroed. */
struct slot_set {
    uint64_t *words;
    uint32_t word_count, count;
    uint32_t cursor;
};

void slot_set_add(struct slot_set *set, uint32_t slot);
/* Returns whether it was a member. */
bool slot_set_remove(struct slot_set *set, uint32_t slot);
bool slot_set_has(const struct slot_set *set, uint32_t slot);
/* The least member that is at least `from`, or NO_SLOT. */
uint32_t slot_set_next(const struct slot_set *set, uint32_t from);
/* Removes and returns a member of a set that has one. It goes round, so that none starves. */
uint32_t slot_set_take(struct slot_set *set);
void slot_set_clear(struct slot_set *set);
