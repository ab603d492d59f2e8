/*
 * Matches the words of a line against a node's commands, by backtracking through each grammar.
 *
 * A line that is right pays for nothing else. A line that is wrong or unfinished is then surveyed:
 * matched again while noting the furthest word that any command reached and what could have stood
 * there. Errors, abbreviations, completion and `?` are all read from that survey.
 */
#pragma once

#include "base/command/call.h"
#include "base/command/grammar.h"
#include "base/text/words.h"

/* Bounds the depth of the search. Free text counts as one, however many words it has. */
enum { MATCH_VALUES_MAX = 256 };

/* It starts zeroed but for `node`, and serves one line after another. */
struct matcher {
    const struct node *node;
    struct grammars grammars;
    struct grammars *shared_grammars; /* used in place of its own, if set */
    const struct text *names;         /* likewise in place of the lab's list of names */
    bool ignores_names;               /* a node's name is no address */

    const char *line; /* the caller's */
    struct words words;
    size_t count;                /* how many of the words to match */
    VECTOR(char *) made_strings; /* values that span several words */

    /* What matched. */
    const struct command *command;
    void *context;
    VECTOR(struct value) values;
    bool verbatim; /* the last value is the rest of the line, whatever is in it */
};

/* Something that could stand at the furthest word: with neither field, the end of the line. */
struct expectation {
    const char *keyword;
    const struct argument *argument;
    const struct command *command;
    void *context;
};

struct survey {
    size_t furthest;
    VECTOR(struct expectation) expected;
    const struct command *flawed; /* one that got there, and whose declaration is faulty */
    bool excluded;                /* the furthest word is an option that an earlier one rules out */
};

/* Takes a new line. Fails on an open quote, but holds the words even so. */
bool matcher_load(struct matcher *matcher, const char *line, struct error *error);
void matcher_free(struct matcher *matcher);

bool matcher_is_quoted(const struct matcher *matcher, size_t index);
/* An unquoted dash and a letter. */
bool matcher_is_option(const struct matcher *matcher, size_t index);

/* Finds the first command that takes all the words. */
bool matcher_match(struct matcher *matcher);

/* The caller frees `expected.items`. */
struct survey matcher_survey(struct matcher *matcher);

/*
 * If the furthest word abbreviates just one expected keyword, spells it out and returns true.
 * Keywords that only lengthen another do not count: "rou" is route, although there is route-map.
 * Options are never abbreviated, so that a new one cannot break a script.
 */
bool matcher_expand(struct matcher *matcher, const struct survey *survey);

/*
 * If options stand where a value belongs, as in `ping -count 3 10.0.0.1`, moves them to the end of
 * the line and returns true. The line then matches, or gets further than it did.
 */
bool matcher_postpone_options(struct matcher *matcher, const struct survey *survey);
