#include "cli/grammar/mistake.h"

#include <stdio.h>
#include <strings.h>

#include "cli/grammar/argument.h"
#include "cli/grammar/correction.h"

enum { NAMES_LISTED_MAX = 24 };

struct names {
    const char *items[NAMES_LISTED_MAX];
    size_t count;
    bool more;
};

static void names_add(struct names *names, const char *name)
{
    for (size_t i = 0; i < names->count; i++)
        if (strcmp(names->items[i], name) == 0)
            return;
    if (names->count == NAMES_LISTED_MAX)
        names->more = true;
    else
        names->items[names->count++] = name;
}

struct list {
    char text[320];
};

static struct list names_list(const struct names *names)
{
    struct text text = {0};
    for (size_t i = 0; i < names->count; i++) {
        bool last = i + 1 == names->count && !names->more;
        text_printf(&text, "%s%s", i == 0 ? "" : last ? " or " : ", ", names->items[i]);
    }
    text_append(&text, names->more ? " and others" : "");
    struct list list;
    string_copy(list.text, sizeof list.text, text_string(&text));
    text_free(&text);
    return list;
}

static struct list expected_list(const struct survey *survey)
{
    struct names names = {0};
    VECTOR_FOREACH (each, &survey->expected)
        if (each->keyword || each->argument)
            names_add(&names, each->keyword ? each->keyword : each->argument->name);
    if (names.count == 0)
        names_add(&names, "nothing more");
    return names_list(&names);
}

/* The expected keywords that begin with `word`. */
static struct names keywords_starting(const struct survey *survey, const char *word)
{
    struct names names = {0};
    VECTOR_FOREACH (each, &survey->expected)
        if (word[0] && each->keyword && strncasecmp(each->keyword, word, strlen(word)) == 0)
            names_add(&names, each->keyword);
    return names;
}

static void explain_early_end(const struct matcher *matcher, const struct survey *survey,
                              struct error *error)
{
    const char *last = matcher->words.items[matcher->count - 1];
    const struct argument *only = survey->expected.items[0].argument;
    VECTOR_FOREACH (each, &survey->expected)
        if (only && (!each->argument || strcmp(each->argument->name, only->name) != 0))
            only = NULL;
    if (only && only->help)
        error_set(error, "missing %s after '%.60s': %s", only->name, last, only->help);
    else
        error_set(error, "incomplete command: after '%.60s' expected %s", last,
                  expected_list(survey).text);
}

static void explain_exclusion(const struct matcher *matcher, size_t at, struct error *error)
{
    const char *word = matcher->words.items[at];
    for (size_t i = 0; i < at; i++) {
        if (strcasecmp(matcher->words.items[i], word) == 0) {
            error_set(error, "'%s' is given twice; keep one of them", word);
            return;
        }
    }
    error_set(error, "'%s' contradicts an earlier option; see 'help %s'", word,
              matcher->words.items[0]);
}

/* Lets the argument that fits best say what is wrong with the word. False if none was expected. */
static bool explain_value(const struct matcher *matcher, const struct survey *survey,
                          struct error *error)
{
    size_t at = survey->furthest;
    const char *word = matcher->words.items[at], *before = matcher->words.items[at - 1];
    const struct argument *argument = NULL;
    VECTOR_FOREACH (each, &survey->expected) {
        bool fits = each->argument && (each->argument->type == ARG_COUNT) == (word[0] == '-');
        if (each->argument && (!argument || fits))
            argument = each->argument;
        if (fits)
            break;
    }
    if (!argument || matcher_is_option(matcher, at))
        return false;

    const char *next = at + 1 < matcher->count ? matcher->words.items[at + 1] : "";
    bool unit_follows = argument_has_unit(argument) && is_unit(next);
    char *text = unit_follows ? xasprintf("%s %s", word, next) : xstrdup(word);
    struct value value = {.text = text};
    struct word address;
    bool refused =
        !argument_parse(argument, matcher->node, &value, error) &&
        !argument_parse_name(argument, matcher->node, matcher->names, &value, &address, error);
    if (refused && matcher_is_option(matcher, at - 1))
        error_prefix(error, "%s", before);
    free(text);
    return refused;
}

/* "did you mean" is kept for a whole command that would be accepted as it stands. */
static struct list hint_for(const struct matcher *matcher, const struct survey *survey,
                            const char *nearest)
{
    struct list hint = {""};
    char *command = correction_find(matcher, survey);
    if (command)
        snprintf(hint.text, sizeof hint.text, "; did you mean '%s'?", command);
    else if (survey->furthest > 0 && nearest)
        snprintf(hint.text, sizeof hint.text, "; the nearest is %s", nearest);
    else if (nearest)
        snprintf(hint.text, sizeof hint.text, "; see 'help %s'", nearest);
    else if (survey->furthest == 0)
        snprintf(hint.text, sizeof hint.text, "; 'help' lists the commands");
    free(command);
    return hint;
}

static void explain_word(const struct matcher *matcher, const struct survey *survey,
                         struct error *error)
{
    size_t at = survey->furthest;
    const char *word = matcher->words.items[at];
    struct names longer = keywords_starting(survey, word);
    const char *nearest = correction_nearest_keyword(survey, word);

    if (longer.count > 1)
        error_set(error, "'%.60s' is ambiguous: it could be %s", word, names_list(&longer).text);
    else if (at == 0 && correction_is_show(word) && matcher->count > 1)
        error_set(error, "'show' comes after its subject here%s",
                  hint_for(matcher, survey, NULL).text);
    else if (strcasecmp(word, "-json") == 0)
        error_set(error, "'-json' must be the last word of a command");
    else if (at == 0)
        error_set(error, "unknown command '%.60s'%s", word,
                  hint_for(matcher, survey, nearest).text);
    else if (nearest || !explain_value(matcher, survey, error))
        error_set(error, "unexpected '%.60s' after '%.60s': expected %s%s", word,
                  matcher->words.items[at - 1], expected_list(survey).text,
                  hint_for(matcher, survey, nearest).text);
}

void mistake_explain(const struct matcher *matcher, const struct survey *survey,
                     struct error *error)
{
    if (survey->furthest >= MATCH_VALUES_MAX)
        error_set(error, "the command has too many words; the limit is %d", MATCH_VALUES_MAX);
    else if (survey->flawed)
        error_set(error,
                  "the declaration '%.200s' is faulty: a bracket is unmatched, or an argument "
                  "is not declared",
                  survey->flawed->grammar);
    else if (survey->furthest == matcher->count)
        explain_early_end(matcher, survey, error);
    else if (survey->excluded)
        explain_exclusion(matcher, survey->furthest, error);
    else
        explain_word(matcher, survey, error);
}
