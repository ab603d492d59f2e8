/*
 * A command's grammar (see base/command/command.h) as a tree. Parts that follow one another form a
 * chain through `next`; a choice or a set holds one chain for each of its branches.
 */
#pragma once

#include "base/command/command.h"

enum part_kind {
    PART_KEYWORD,
    PART_ARGUMENT,
    PART_CHOICE, /* one branch */
    PART_SET,    /* branches in any order: options, or one branch that repeats */
};

struct branch {
    struct part *first;
    bool required, repeats; /* in a set */
};

struct part {
    enum part_kind kind;
    char *name;
    bool optional; /* a choice that may be left out */
    VECTOR(struct branch) branches;
    struct part *next;
};

/* A set keeps one bit for each branch. */
enum { SET_BRANCHES_MAX = 64 };

/*
 * The grammars compiled so far. It starts zeroed. They are found by their text and point to nothing
 * of a command, so a plug-in may take its commands away at any time.
 */
struct grammars {
    struct compiled_grammar *by_text;
};

const struct part *grammars_get(struct grammars *grammars, const char *text);
void grammars_free(struct grammars *grammars);

/* Whether `word` is a keyword with which the chain can begin. */
bool chain_begins_with(const struct part *chain, const char *word);

/* NULL if the command declares none of that name. */
const struct argument *argument_find(const struct command *command, const char *name);
