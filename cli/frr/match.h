/* Finds the statement that a line is, as FRR's command matcher would. */
#pragma once

#include "base/command/grammar.h"
#include "cli/frr/statements/statements.h"

enum { FRR_WORDS_MAX = 128, FRR_EXPECTED_MAX = 96 };

/* A line without its `no`. FRR knows no quotes, and no comment after a statement. */
struct frr_words {
    bool negated;
    size_t count;
    const char *items[FRR_WORDS_MAX];
};

struct frr_match {
    const struct statement *statement; /* NULL if there is none */
    bool ambiguous;
    struct frr_words words;           /* with keywords spelled out */
    const char *roles[FRR_WORDS_MAX]; /* each word's keyword, or the name of its argument */
    uint8_t ranks[FRR_WORDS_MAX];     /* how well it fits there */
    bool ends_early;                  /* as a `no` line may */
};

/* The furthest word that any pattern reached, and what could have stood there. It starts zeroed. */
struct frr_survey {
    size_t furthest;
    size_t count;
    const char *expected[FRR_EXPECTED_MAX]; /* keywords, and names of arguments */
};

/* Cuts the line up in place. False if it has too many words. A comment has none. */
bool frr_split(char *line, struct frr_words *words);
/* Appends the words, with their `no`. */
void frr_join(const struct frr_words *words, struct text *out);

/* The block around this one. */
enum block block_parent(enum block block);
/* Tries one block alone, and adds to the survey. */
bool frr_match_in(struct grammars *grammars, enum block block, const struct frr_words *words,
                  struct frr_match *match, struct frr_survey *survey);
/* Tries `*block` and then those around it, and leaves in `*block` the one that took the line. */
bool frr_match_from(struct grammars *grammars, enum block *block, const struct frr_words *words,
                    struct frr_match *match, struct frr_survey *survey);

/* The word that has this role, or NULL. */
const char *frr_word(const struct frr_match *match, const char *role);
/* Such as "an IPv4 address", for a name in a survey. */
const char *frr_describe_role(const char *role);

/* guess.c. Says why a block takes no such line, and what was probably meant. */
void frr_explain_mistake(struct grammars *grammars, enum block block, const struct frr_words *words,
                         struct text *out);
