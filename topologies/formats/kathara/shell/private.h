/* What the parts of the shell reader share. */
#pragma once

#include "topologies/formats/kathara/shell/shell.h"

/* These bound the work that loops, recursion and doubling variables can ask for. */
enum { SHELL_DEPTH_MAX = 32, SHELL_WORK_MAX = 8 << 20, SHELL_NAMES_MAX = 256 };

enum truth { TRUTH_YES, TRUTH_NO, TRUTH_UNKNOWN };

struct variable {
    char *name;
    char *value; /* NULL if only running the script can tell */
};

struct function {
    char *name;
    size_t body;
};

struct shell {
    const struct shell_script *script;
    const char *text;
    size_t at;
    size_t resume;  /* where the line after this one starts, if here-documents lie between */
    size_t counted; /* `line` is the line of this place */
    unsigned line, depth;
    size_t work;
    bool ended;       /* by `exit` or a mistake */
    bool returned;    /* from the function that is being followed */
    enum truth runs;  /* whether the commands at this place do */
    char **arguments; /* of that function, or NULL */
    VECTOR(struct variable) variables;
    VECTOR(struct function) functions;
    char *marks; /* for each byte, the MARK_ that says what takes its place; or 0 to keep it */
};

enum { MARK_GONE = 1, MARK_TRUE, MARK_FALSE };

/* words.c */
unsigned shell_line(struct shell *shell);
void shell_give_up(struct shell *shell, const char *reason);
void shell_skip_blanks(struct shell *shell);
/* Also over comments, line ends and here-documents. */
void shell_skip_lines(struct shell *shell);
bool shell_at_word(const struct shell *shell);
/* Adds the fields of the next word. False if they cannot be known. */
bool shell_word(struct shell *shell, bool splits, strings_t *fields);
/* After "<<". Returns the document, to be freed, and clears `known` if it cannot be known. */
char *shell_document(struct shell *shell, bool *known);

/* builtins.c */
size_t shell_name_length(const char *text);
void shell_assign(struct shell *shell, const char *name, size_t length, const char *value);
/* Of the text between $(( and )). */
bool shell_calculate(struct shell *shell, const char *text, int64_t *result);
/* Of a variable or an argument; NULL if it cannot be known. */
const char *shell_value(const struct shell *shell, const char *name, size_t length);
/* For `seq` and {1..4}. */
bool shell_count(const char *first, const char *last, strings_t *numbers);
/* False if the command is no builtin whose result follows from the text. */
bool shell_builtin(struct shell *shell, const struct shell_command *command, enum truth *result);

/* command.c */
enum truth shell_simple_command(struct shell *shell, bool is_piped);
/* Reads one redirection, if there is one here. `command` takes the strings. */
bool shell_redirection(struct shell *shell, struct shell_command *command);

/* shell.c */
enum truth shell_call(struct shell *shell, size_t body, char **arguments);
