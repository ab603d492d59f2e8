/* What is wrong with a file, gathered so that one run reports all of it. */
#pragma once

#include "base/memory.h"
#include "base/text/text.h"

/* Where something was said, in a lab of several files. */
struct place {
    const char *file; /* as problems_enter returned it */
    unsigned line;
};

struct problem {
    const char *file; /* NULL for the main one */
    unsigned line;    /* 0 for the file as a whole */
    bool warning;
    char *text;
};

/* Start with {.file = path}. */
struct problems {
    const char *file;
    VECTOR(struct problem) list; /* the first few hundred */
    size_t errors, unlisted_warnings;
    const char *within; /* the file of the problems to come; NULL for the main one */
    VECTOR(char *) files;
    VECTOR(char *) notes; /* what is neither wrong nor should pass in silence, a line each */
};

/* Sets `within`, and returns that copy of the name. It lasts as long as the problems. */
const char *problems_enter(struct problems *problems, const char *file);
/* Adds a word, once, to the note with this heading. */
void problems_note_word(struct problems *problems, const char *heading, const char *word);
void problems_print_notes(const struct problems *problems);

void problem(struct problems *problems, unsigned line, const char *format, ...) PRINTF_LIKE(3);
void problem_warn(struct problems *problems, unsigned line, const char *format, ...) PRINTF_LIKE(3);

/* Prints "error: FILE:LINE: ..." lines on standard error, in the file's order. */
void problems_print(const struct problems *problems);
void problems_free(struct problems *problems);
