/* What is wrong with a file, gathered so that one run reports all of it. */
#pragma once

#include "base/memory.h"
#include "base/text/text.h"

struct problem {
    unsigned line; /* 0 for the file as a whole */
    bool warning;
    char *text;
};

/* Start with {.file = path}. */
struct problems {
    const char *file;
    VECTOR(struct problem) list; /* the first few hundred */
    size_t errors;
};

void problem(struct problems *problems, unsigned line, const char *format, ...) PRINTF_LIKE(3);
void problem_warn(struct problems *problems, unsigned line, const char *format, ...) PRINTF_LIKE(3);

/* Prints "error: FILE:LINE: ..." lines on standard error, in the file's order. */
void problems_print(const struct problems *problems);
void problems_free(struct problems *problems);
