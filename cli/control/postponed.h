/*
 * The lines of a configuration that came too early, such as a route before its interface. They are
 * tried again after the others, in rounds, for as long as a round gets any of them through.
 */
#pragma once

#include "base/memory.h"

struct postponed_line {
    char *text;
    size_t number;
    char *refusal; /* NULL if it only waits for an earlier member of its list */
};

typedef VECTOR(struct postponed_line) postponed_lines_t;

/* It starts zeroed. */
struct postponed {
    postponed_lines_t round, next_round;
    size_t taken;         /* of this round */
    unsigned held_lists;  /* a bit for each kind of list of which a member waits */
    bool interfaces_wait; /* for the first round */
};

void postponed_add(struct postponed *postponed, const char *text, size_t number,
                   const char *refusal);
/*
 * Whether the line must wait untried: it would overtake an earlier member of its list, or start a
 * protocol before the addresses that give it its ID. `rest` is the text that follows it.
 */
bool postponed_holds_back(const struct postponed *postponed, const char *text, const char *rest);
/* The next line to try, valid until the next call. NULL once a round gets none through. */
const struct postponed_line *postponed_take(struct postponed *postponed);
/* After that: the first line that is still refused, or NULL. */
const struct postponed_line *postponed_first_left(const struct postponed *postponed);
void postponed_free(struct postponed *postponed);
