/* "Did you mean": finds the known name nearest to a mistyped one. */
#pragma once

#include "base/macros.h"

/* Start with {.typed = word}, offer each known name, then read `best`. */
struct suggestion {
    const char *typed;
    const char *best; /* NULL when nothing offered was near */
    size_t distance;
};

void suggestion_offer(struct suggestion *suggestion, const char *name);

struct hint {
    char text[128];
};

/* "; did you mean 'NAME'?", or an empty string, to end an error with. */
struct hint suggestion_hint(const struct suggestion *suggestion);
