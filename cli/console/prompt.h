/* A line editor on GNU readline, with history and completion. A process has one at most. */
#pragma once

#include "base/command/command.h"

struct prompt_config {
    const char *text;         /* such as "r1> " */
    const char *history_file; /* NULL keeps history in memory only */
    /* Offers what could stand at the end of `line`, which ends at the cursor. */
    void (*complete)(void *context, const char *line, struct completions *completions);
    /* Answers a typed `?` with text to show. May be NULL. */
    void (*explain)(void *context, const char *line, struct text *out);
    /* Called when `fd` is readable, to print with prompt_print; false ends the input. May be NULL.
     */
    bool (*background)(void *context);
    int fd;
    void *context;
};

struct prompt;

struct prompt *prompt_open(const struct prompt_config *config);
void prompt_close(struct prompt *prompt);

/* For the lines to come. */
void prompt_set_text(struct prompt *prompt, const char *text);

/* The next line, which the caller frees; NULL at the end of input. Ctrl-C starts the line afresh.
 */
char *prompt_read(struct prompt *prompt);

/* Prints a line above the one being typed. */
void prompt_print(struct prompt *prompt, const char *line);

/* Whether standard input and output are both a terminal. If not, lines are read as they are. */
bool prompt_is_possible(void);
/* Standard input that has been read ahead, for whoever reads it between prompts. */
struct lines *prompt_input(struct prompt *prompt);
