#include "cli/grammar/correction.h"

#include <strings.h>

#include "base/text/suggest.h"

enum { TYPOS_MAX = 3, LINE_LENGTH_MAX = 120, SHOW_WORDS_MAX = 6 };

/* What follows `show` on other routers, and is a command by itself here. */
static const char *const show_subjects[] = {"version", "stats"};

const char *correction_nearest_keyword(const struct survey *survey, const char *word)
{
    /* --count and -c both mean -count. */
    struct suggestion suggestion = {.typed = strncmp(word, "--", 2) == 0 ? word + 1 : word};
    const char *longer = NULL;
    bool several = false;
    VECTOR_FOREACH (each, &survey->expected) {
        if (!each->keyword || !each->keyword[1])
            continue;
        suggestion_offer(&suggestion, each->keyword);
        if (*word && strncasecmp(each->keyword, suggestion.typed, strlen(suggestion.typed)) == 0) {
            several |= longer && strcmp(longer, each->keyword) != 0;
            longer = each->keyword;
        }
    }
    return longer && !several ? longer : suggestion.best;
}

static bool abbreviates(const char *word, const char *whole)
{
    return strlen(word) >= 3 && strncasecmp(word, whole, strlen(word)) == 0;
}

bool correction_is_show(const char *word)
{
    return abbreviates(word, "show");
}

/* The line with the nearest keyword in place of the word at fault, or NULL. */
static char *replace_typo(const struct matcher *trial, const struct survey *survey)
{
    size_t at = survey->furthest;
    const char *keyword =
        at < trial->count ? correction_nearest_keyword(survey, trial->words.items[at]) : NULL;
    if (!keyword)
        return NULL;
    struct span span = trial->words.spans[at];
    return xasprintf("%.*s%s%s", (int)span.start, trial->line, keyword, trial->line + span.end);
}

/* Matches as a session does. If that fails, `*mended` is the line with one typo less, or NULL. */
static bool try_line(struct matcher *trial, const char *line, char **mended)
{
    *mended = NULL;
    bool amended = strlen(line) <= LINE_LENGTH_MAX && matcher_load(trial, line, NULL);
    while (amended && !matcher_match(trial)) {
        struct survey survey = matcher_survey(trial);
        amended = matcher_expand(trial, &survey) || matcher_postpone_options(trial, &survey);
        if (!amended)
            *mended = replace_typo(trial, &survey);
        free(survey.expected.items);
    }
    return amended;
}

/* Takes `line`, and returns it with its typos mended if it then matches. */
static char *mend(struct matcher *trial, char *line)
{
    for (int typos = 0; line && typos <= TYPOS_MAX; typos++) {
        char *mended;
        if (try_line(trial, line, &mended))
            return line;
        free(line);
        line = mended;
    }
    free(line);
    return NULL;
}

static bool matched_show(const struct matcher *trial)
{
    VECTOR_FOREACH (value, &trial->values)
        if (strcmp(value->name, "show") == 0)
            return true;
    return false;
}

/* Tries `show` after the first of these words, with all of the others and then with fewer. */
static char *show_subject(struct matcher *trial, char *const *words, size_t count)
{
    for (size_t i = 0; i < ARRAY_SIZE(show_subjects); i++)
        if (abbreviates(words[0], show_subjects[i]))
            return mend(trial, xstrdup(show_subjects[i]));

    for (; count > 0; count--) {
        struct text line = {0};
        for (size_t i = 0; i < count; i++) {
            text_append(&line, i ? " " : "");
            words_append_quoted(&line, words[i]);
            text_append(&line, i ? "" : " show");
        }
        char *command = mend(trial, text_take(&line));
        if (command && matched_show(trial))
            return command;
        free(command);
    }
    return NULL;
}

/* `show ip arp` is `arp show` here: the subject is the first word that can be shown. */
static char *reorder_show(struct matcher *trial, const struct matcher *typed)
{
    size_t count = MIN(typed->count, SHOW_WORDS_MAX);
    char *command = NULL;
    for (size_t first = 1; !command && first < count; first++)
        if (strcasecmp(typed->words.items[first], "ip") != 0)
            command = show_subject(trial, typed->words.items + first, count - first);
    return command;
}

/* The words that are being matched, as they were typed: without -json or a comment. */
static char *typed_line(const struct matcher *matcher)
{
    size_t start = matcher->words.spans[0].start, end = start;
    for (size_t i = 0; i < matcher->count; i++)
        end = MAX(end, matcher->words.spans[i].end);
    return xasprintf("%.*s", (int)(end - start), matcher->line + start);
}

char *correction_find(const struct matcher *matcher, const struct survey *survey)
{
    struct matcher trial = {.node = matcher->node};
    const char *first = matcher->words.items[0];
    bool first_is_wrong = survey->furthest == 0;
    char *command = NULL;
    if (correction_is_show(first)) {
        command = first_is_wrong ? NULL : mend(&trial, typed_line(matcher));
        if (!command)
            command = reorder_show(&trial, matcher);
    } else {
        /* A name that is a command by itself needs no more words to be understood. */
        if (first_is_wrong)
            command = mend(&trial, xstrdup(first));
        if (!command)
            command = mend(&trial, typed_line(matcher));
    }
    matcher_free(&trial);
    return command;
}
