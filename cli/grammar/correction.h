/* Guesses the command that a wrong line was meant to be, and tries each guess on the grammar. */
#pragma once

#include "cli/grammar/match.h"

/* The expected keyword that `word` most resembles, or NULL. */
const char *correction_nearest_keyword(const struct survey *survey, const char *word);

/* Whether the word is `show`, or `sho` for short, with which other routers begin a question. */
bool correction_is_show(const char *word);

/* A line that matches a command, for the caller to free; NULL if there is no good guess. */
char *correction_find(const struct matcher *matcher, const struct survey *survey);
