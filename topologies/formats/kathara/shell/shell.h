/*
 * Reads a shell script as bash would, and runs nothing. Each simple command goes to a handler, with
 * its words expanded. Variables, `for`, `if`, `case` and functions are followed as far as the text
 * alone decides them. What depends on a program's result is handed over as uncertain.
 *
 * What remains is the script without the commands that the handler has dealt with. Its lines keep
 * their numbers, so a real shell can run it and name the right line in an error.
 */
#pragma once

#include "topologies/model/problems.h"

typedef VECTOR(char *) strings_t;
void strings_free(strings_t *strings);

struct shell_command {
    char **words; /* at least one, and NULL after the last */
    size_t count;
    const char *input;  /* a here-document, or NULL */
    const char *output; /* the file after > or >>, or NULL */
    bool appends;
    bool uncertain; /* its words, or whether it runs at all, cannot be known from the text */
    unsigned line;
};

enum verdict {
    VERDICT_DONE,     /* the handler did what it says, so it leaves the script */
    VERDICT_FAILED,   /* it would have failed, and leaves the script too */
    VERDICT_HARMLESS, /* it stays, but is no reason to run the script */
    VERDICT_PROGRAM,  /* it stays, and only running it can tell what it does */
};

struct shell_script {
    const char *text;
    const strings_t *environment; /* NAME=VALUE; may be NULL */
    enum verdict (*handle)(void *context, const struct shell_command *command);
    void *context;
    struct problems *problems; /* for mistakes of syntax */
};

/* `remains` may be NULL. */
void shell_read(const struct shell_script *script, struct text *remains);

/* The words with spaces between them, to be freed. */
char *shell_join(char *const *words);
/* `choices` are words with a space after each. `word` may be NULL. */
bool is_one_of(const char *word, const char *choices);
