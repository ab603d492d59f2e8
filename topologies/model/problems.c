#include "topologies/model/problems.h"

#include <stdio.h>
#include <string.h>

enum { PROBLEMS_KEPT = 200, PROBLEM_LENGTH_MAX = 600 };

static __attribute__((format(printf, 4, 0))) void
note(struct problems *problems, unsigned line, bool warning, const char *format, va_list arguments)
{
    size_t kept = warning ? problems->list.count : problems->errors++;
    if (kept >= PROBLEMS_KEPT)
        return;

    struct text raw = {0}, shown = {0};
    text_vprintf(&raw, format, arguments);
    text_append_escaped(&shown, text_string(&raw), MIN(raw.length, PROBLEM_LENGTH_MAX));
    text_free(&raw);

    size_t at = problems->list.count;
    struct problem noted = {line, warning, text_take(&shown)};
    VECTOR_PUSH(&problems->list, noted);
    for (; at > 0 && problems->list.items[at - 1].line > line; at--)
        problems->list.items[at] = problems->list.items[at - 1];
    problems->list.items[at] = noted;
}

void problem(struct problems *problems, unsigned line, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    note(problems, line, false, format, arguments);
    va_end(arguments);
}

void problem_warn(struct problems *problems, unsigned line, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    note(problems, line, true, format, arguments);
    va_end(arguments);
}

void problems_print(const struct problems *problems)
{
    const char *file = problems->file;
    if (file && strcmp(file, "-") == 0)
        file = "standard input";

    VECTOR_FOREACH (item, &problems->list) {
        fputs(item->warning ? "warning: " : "error: ", stderr);
        if (file && item->line)
            fprintf(stderr, "%s:%u: ", file, item->line);
        else if (file && !strstr(item->text, file))
            fprintf(stderr, "%s: ", file);
        fprintf(stderr, "%s\n", item->text);
    }
    if (problems->errors > PROBLEMS_KEPT)
        fprintf(stderr, "error: and %zu more\n", problems->errors - PROBLEMS_KEPT);
}

void problems_free(struct problems *problems)
{
    VECTOR_FOREACH (item, &problems->list)
        free(item->text);
    free(problems->list.items);
    *problems = (struct problems){.file = problems->file};
}
