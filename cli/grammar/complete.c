#include "cli/grammar/complete.h"

#include <dirent.h>
#include <strings.h>

#include "base/system/files.h"
#include "cli/grammar/argument.h"
#include "cli/grammar/help.h"
#include "cli/grammar/match.h"
#include "cli/grammar/mistake.h"
#include "cli/grammar/settings.h"

enum { COMPLETIONS_MAX = 2000 };

/* A line, surveyed up to the word that is being typed. */
struct unfinished {
    struct matcher matcher;
    struct survey survey;
    const char *word;
};

/* What the value in `set SETTING VALUE` may be is declared by the setting. */
static void narrow_to_setting(const struct matcher *matcher, struct expectation *expectation)
{
    if (expectation->command->run != settings_run_set || matcher->count != 2)
        return;
    const struct setting *setting =
        settings_find(matcher->node, matcher->words.items[1], &expectation->context, NULL);
    if (setting)
        expectation->argument = &setting->argument;
}

/* False if the words before the last already fit no command. Close it either way. */
static bool unfinished_open(struct unfinished *line, const struct node *node, const char *text)
{
    *line = (struct unfinished){.matcher.node = node, .word = ""};
    struct matcher *matcher = &line->matcher;
    matcher_load(matcher, text, NULL);
    if (matcher->count && matcher->words.spans[matcher->count - 1].end == strlen(text))
        line->word = matcher->words.items[--matcher->count];
    do {
        free(line->survey.expected.items);
        line->survey = matcher_survey(matcher);
    } while (matcher_expand(matcher, &line->survey));
    VECTOR_FOREACH (each, &line->survey.expected)
        narrow_to_setting(matcher, each);
    return line->survey.furthest == matcher->count;
}

static void unfinished_close(struct unfinished *line)
{
    free(line->survey.expected.items);
    matcher_free(&line->matcher);
}

static bool continues(const char *name, const char *word)
{
    return strncasecmp(name, word, strlen(word)) == 0;
}

/* Passes on each name that fits, once. */
struct sieve {
    struct completions completions;
    struct completions *next;
    const char *word;
    json_t *seen;
};

static void sift(struct completions *completions, const char *name)
{
    struct sieve *sieve = CONTAINER_OF(completions, struct sieve, completions);
    if (!continues(name, sieve->word) || json_object_get(sieve->seen, name) ||
        json_object_size(sieve->seen) == COMPLETIONS_MAX)
        return;
    json_object_set_new_nocheck(sieve->seen, name, json_true());
    sieve->next->offer(sieve->next, name);
}

static void offer_files(const char *folder, const char *word, struct completions *completions)
{
    const char *slash = strrchr(word, '/'), *base = slash ? slash + 1 : word;
    char *typed_folder = xasprintf("%.*s", (int)(base - word), word);
    char *path = path_join(folder, typed_folder);
    DIR *listing = opendir(path);
    for (struct dirent *entry; listing && (entry = readdir(listing));) {
        if (entry->d_name[0] == '.' && base[0] != '.')
            continue;
        const char *ending = entry->d_type == DT_DIR ? "/" : "";
        char *name = xasprintf("%s%s%s", typed_folder, entry->d_name, ending);
        completions->offer(completions, name);
        free(name);
    }
    if (listing)
        closedir(listing);
    free(path);
    free(typed_folder);
}

void complete_line(const struct node *node, const char *folder, const char *text,
                   struct completions *completions)
{
    struct unfinished line;
    bool fits = unfinished_open(&line, node, text);
    struct sieve sieve = {{sift}, completions, line.word, json_object()};
    for (size_t i = 0; fits && i < line.survey.expected.count; i++) {
        const struct expectation *each = &line.survey.expected.items[i];
        if (each->keyword)
            sift(&sieve.completions, each->keyword);
        else if (each->argument && each->argument->type == ARG_FILE && folder)
            offer_files(folder, line.word, &sieve.completions);
        else if (each->argument)
            argument_offer(each->argument, node, each->context, &sieve.completions);
        else if (line.word[0] == '-')
            sift(&sieve.completions, "-json");
    }
    json_decref(sieve.seen);
    unfinished_close(&line);
}

/* The argument that follows a keyword in the grammar's text, as IP follows -gw. */
static const struct argument *argument_after(const struct command *command, const char *keyword)
{
    size_t length = strlen(keyword);
    for (const char *at = command->grammar; (at = strstr(at, keyword)); at += length) {
        if (at[length] != ' ')
            continue;
        const char *name = at + length + 1;
        return argument_find(command, word_printf("%.*s", (int)strcspn(name, " [])|."), name).text);
    }
    return NULL;
}

static const char *expectation_name(const struct expectation *expectation)
{
    if (expectation->argument)
        return expectation->argument->name;
    return expectation->keyword ? expectation->keyword : "<Enter>";
}

/* The keyword after the first word of a grammar; empty if something else follows. */
static struct word second_keyword(const char *grammar)
{
    const char *second = grammar + strcspn(grammar, " ");
    second += strspn(second, " [");
    return word_printf("%.*s", (int)strspn(second, "abcdefghijklmnopqrstuvwxyz-|"),
                       second[0] == '-' ? "" : second);
}

/* For the first word of several commands, no one summary will do: lists their second words. */
static bool describe_family(const struct survey *survey, const char *keyword, struct text *out)
{
    json_t *seconds = json_object();
    VECTOR_FOREACH (each, &survey->expected) {
        struct word second = second_keyword(
            strcmp(keyword, "no") == 0 ? each->command->grammar : help_from_name(each->command));
        if (second.text[0] && each->keyword && strcmp(each->keyword, keyword) == 0)
            json_object_set_new(seconds, second.text, json_true());
    }
    bool is_family = json_object_size(seconds) > 1;
    const char *separator = "";
    for (void *at = json_object_iter(seconds); at && is_family;
         at = json_object_iter_next(seconds, at), separator = ", ")
        text_printf(out, "%s%s", separator, json_object_iter_key(at));
    json_decref(seconds);
    return is_family;
}

static void describe(const struct survey *survey, const struct expectation *expectation,
                     struct text *out)
{
    const struct argument *argument = expectation->argument;
    struct word label = word_printf("%s", expectation_name(expectation));
    bool is_option = expectation->keyword && expectation->keyword[0] == '-';
    if (is_option && (argument = argument_after(expectation->command, expectation->keyword)))
        label = word_printf("%s %s", expectation->keyword, argument->name);

    if (is_option && !argument) {
        text_printf(out, "  %s\n", label.text);
        return;
    }
    text_printf(out, "  %-18s ", label.text);
    if (argument)
        argument_describe(argument, out);
    else if (survey->furthest > 0 || !describe_family(survey, label.text, out))
        help_append_summary(expectation->command, out);
    text_append(out, "\n");
}

void complete_describe(const struct node *node, const char *text, struct text *out)
{
    struct unfinished line;
    if (!unfinished_open(&line, node, text)) {
        struct error error;
        mistake_explain(&line.matcher, &line.survey, &error);
        text_append_escaped(out, error.text, strlen(error.text));
        text_append(out, "\n");
        line.survey.expected.count = 0;
    }
    json_t *seen = json_object();
    VECTOR_FOREACH (each, &line.survey.expected) {
        const char *name = expectation_name(each);
        if (json_object_get(seen, name) || (!each->argument && !continues(name, line.word)))
            continue;
        json_object_set_new(seen, name, json_true());
        describe(&line.survey, each, out);
    }
    json_decref(seen);
    unfinished_close(&line);
}
