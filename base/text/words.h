/*
 * Command lines as words. Spaces and tabs separate words, quotes of either kind keep them
 * together, and # at the start of a word begins a comment. Inside double quotes \" and \\ stand
 * for the character; any other backslash stays. Nothing is ever expanded.
 */
#pragma once

#include "base/error.h"
#include "base/text/text.h"

struct span {
    size_t start, end;
};

struct words {
    size_t count;
    char **items;
    struct span *spans; /* where each word stands in the line, with its quotes */
};

/* Fails on an open quote, which then runs to the end of the line. Free the words either way. */
bool words_split(const char *line, struct words *words, struct error *error);
void words_free(struct words *words);

/* Appends `word`, quoted if words_split would otherwise not give it back. */
void words_append_quoted(struct text *line, const char *word);
