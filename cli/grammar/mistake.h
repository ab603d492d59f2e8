/* Puts into words why a line matched no command: the word at fault, what was expected, a guess. */
#pragma once

#include "cli/grammar/match.h"

void mistake_explain(const struct matcher *matcher, const struct survey *survey,
                     struct error *error);
