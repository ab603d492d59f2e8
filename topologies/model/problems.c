#include "topologies/model/problems.h"

#include <stdio.h>
#include <string.h>

enum { PROBLEMS_KEPT = 200, PROBLEM_LENGTH_MAX = 600 };

static bool comes_after(const struct problem *a, const struct problem *b)
{
    int order = strcmp(a->file ? a->file : "", b->file ? b->file : "");
    return order ? order > 0 : a->line > b->line;
}

static __attribute__((format(printf, 4, 0))) void
note(struct problems *problems, unsigned line, bool warning, const char *format, va_list arguments)
{
    size_t kept = warning ? problems->list.count : problems->errors++;
    if (kept >= PROBLEMS_KEPT) {
        problems->unlisted_warnings += warning;
        return;
    }

    struct text raw = {0}, shown = {0};
    text_vprintf(&raw, format, arguments);
    text_append_escaped(&shown, text_string(&raw), MIN(raw.length, PROBLEM_LENGTH_MAX));
    text_free(&raw);

    size_t at = problems->list.count;
    struct problem noted = {problems->within, line, warning, text_take(&shown)};
    /* A file that several nodes share is read once for each. */
    VECTOR_FOREACH (old, &problems->list)
        if (noted.file && old->file == noted.file && old->line == line &&
            strcmp(old->text, noted.text) == 0) {
            free(noted.text);
            return;
        }
    VECTOR_PUSH(&problems->list, noted);
    for (; at > 0 && comes_after(&problems->list.items[at - 1], &noted); at--)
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

const char *problems_enter(struct problems *problems, const char *file)
{
    struct text shown = {0};
    text_append_escaped(&shown, file, strlen(file));
    VECTOR_FOREACH (known, &problems->files)
        if (strcmp(*known, text_string(&shown)) == 0) {
            text_free(&shown);
            return problems->within = *known;
        }
    VECTOR_PUSH(&problems->files, text_take(&shown));
    return problems->within = problems->files.items[problems->files.count - 1];
}

void problems_note_word(struct problems *problems, const char *heading, const char *word)
{
    char *item = xasprintf(" %s,", word);
    size_t i = 0;
    while (i < problems->notes.count && !starts_with(problems->notes.items[i], heading))
        i++;
    if (i == problems->notes.count)
        VECTOR_PUSH(&problems->notes, xasprintf("%s:", heading));
    char *old = problems->notes.items[i];
    if (!strstr(old, item)) {
        problems->notes.items[i] = xasprintf("%s%s", old, item);
        free(old);
    }
    free(item);
}

/* Each ends with a comma, which is not printed. */
void problems_print_notes(const struct problems *problems)
{
    VECTOR_FOREACH (each, &problems->notes)
        printf("note: %.*s\n", (int)strlen(*each) - 1, *each);
}

void problems_print(const struct problems *problems)
{
    VECTOR_FOREACH (item, &problems->list) {
        const char *file = item->file ? item->file : problems->file;
        if (file && strcmp(file, "-") == 0)
            file = "standard input";
        fputs(item->warning ? "warning: " : "error: ", stderr);
        if (file && item->line)
            fprintf(stderr, "%s:%u: ", file, item->line);
        else if (file && !strstr(item->text, file))
            fprintf(stderr, "%s: ", file);
        fprintf(stderr, "%s\n", item->text);
    }
    if (problems->unlisted_warnings)
        fprintf(stderr, "warning: and %zu more\n", problems->unlisted_warnings);
    if (problems->errors > PROBLEMS_KEPT)
        fprintf(stderr, "error: and %zu more\n", problems->errors - PROBLEMS_KEPT);
}

void problems_free(struct problems *problems)
{
    VECTOR_FOREACH (item, &problems->list)
        free(item->text);
    VECTOR_FOREACH (file, &problems->files)
        free(*file);
    VECTOR_FOREACH (each, &problems->notes)
        free(*each);
    free(problems->list.items);
    free(problems->files.items);
    free(problems->notes.items);
    *problems = (struct problems){.file = problems->file};
}
