#include "cli/grammar/match.h"

#include <ctype.h>
#include <strings.h>

#include "cli/grammar/argument.h"
#include "packetcore/node.h"

struct search {
    struct matcher *matcher;
    struct survey *survey; /* NULL unless surveying, which never ends in a match */
};

/* What remains to be matched once a branch has ended. */
struct continuation {
    const struct part *owner; /* the choice or set that the branch belongs to */
    uint64_t used;            /* the set's branches so far */
    size_t start;             /* the word at which the branch began */
    const struct continuation *outer;
};

static bool match_chain(const struct search *search, const struct part *part, size_t at,
                        const struct continuation *continuation);

bool matcher_is_quoted(const struct matcher *matcher, size_t index)
{
    struct span span = matcher->words.spans[index];
    return span.end - span.start > strlen(matcher->words.items[index]);
}

bool matcher_is_option(const struct matcher *matcher, size_t index)
{
    const char *word = matcher->words.items[index];
    return word[0] == '-' && (isalpha((unsigned char)word[1]) || word[1] == '-') &&
           !matcher_is_quoted(matcher, index);
}

/* Whether the survey cares about this word. */
static bool reach(const struct search *search, size_t at)
{
    struct survey *survey = search->survey;
    if (!survey || at < survey->furthest)
        return false;
    if (at > survey->furthest) {
        survey->furthest = at;
        survey->expected.count = 0;
        survey->excluded = false;
        survey->flawed = NULL;
    }
    return true;
}

static void expect(const struct search *search, size_t at, const char *keyword,
                   const struct argument *argument)
{
    if (!reach(search, at))
        return;
    struct expectation new = {keyword, argument, search->matcher->command,
                              search->matcher->context};
    VECTOR_FOREACH (old, &search->survey->expected)
        if (old->keyword == keyword && old->argument == argument && old->command == new.command)
            return;
    VECTOR_PUSH(&search->survey->expected, new);
}

/* Keeps `value` if the rest of the line matches from word `next` on. */
static bool match_after(const struct search *search, const struct part *part, struct value value,
                        size_t next, const struct continuation *continuation)
{
    struct matcher *matcher = search->matcher;
    if (matcher->values.count == MATCH_VALUES_MAX)
        return false;
    VECTOR_PUSH(&matcher->values, value);
    if (match_chain(search, part->next, next, continuation))
        return true;
    matcher->values.count--;
    return false;
}

static bool has_keyword(const struct matcher *matcher, size_t at, const char *keyword)
{
    if (at == matcher->count)
        return false;
    const char *word = matcher->words.items[at];
    size_t first = word[0] == '-' && keyword[0] == '-';
    return tolower((unsigned char)word[first]) == tolower((unsigned char)keyword[first]) &&
           strcasecmp(word, keyword) == 0;
}

static bool match_keyword(const struct search *search, const struct part *part, size_t at,
                          const struct continuation *continuation)
{
    const struct matcher *matcher = search->matcher;
    expect(search, at, part->name, NULL);
    if (!has_keyword(matcher, at, part->name))
        return false;
    struct value value = {.name = part->name, .text = matcher->words.items[at]};
    return match_after(search, part, value, at + 1, continuation);
}

static const char *join_words(struct matcher *matcher, size_t first, size_t end)
{
    if (end == first + 1)
        return matcher->words.items[first];
    struct text joined = {0};
    for (size_t i = first; i < end; i++)
        text_printf(&joined, "%s%s", i == first ? "" : " ", matcher->words.items[i]);
    char *string = text_take(&joined);
    VECTOR_PUSH(&matcher->made_strings, string);
    return string;
}

/* The word after the last that an argument at `at` takes. */
static size_t argument_end(const struct matcher *matcher, const struct argument *argument,
                           size_t at)
{
    if (argument->type == ARG_TEXT)
        return matcher->count;
    bool unit_follows = argument_has_unit(argument) && at + 1 < matcher->count &&
                        is_unit(matcher->words.items[at + 1]);
    return at + (unit_follows ? 2 : 1);
}

static bool match_verbatim(const struct search *search, const struct part *part, size_t at,
                           const struct continuation *continuation)
{
    struct matcher *matcher = search->matcher;
    const struct span *spans = matcher->words.spans;
    size_t start = spans[at - 1].end + strspn(matcher->line + spans[at - 1].end, " \t");
    bool to_the_end = matcher->count == matcher->words.count;
    size_t end = to_the_end ? strlen(matcher->line) : spans[matcher->count - 1].end;
    if (start >= end)
        return false;
    char *text = xasprintf("%.*s", (int)(end - start), matcher->line + start);
    VECTOR_PUSH(&matcher->made_strings, text);
    struct value value = {.name = part->name, .text = text};
    matcher->verbatim = match_after(search, part, value, matcher->count, continuation);
    return matcher->verbatim;
}

/* The command gets the address as its text too, so it need not know of names. */
static bool read_name(struct matcher *matcher, const struct argument *argument, struct value *value)
{
    struct word address;
    if (matcher->ignores_names ||
        !argument_parse_name(argument, matcher->node, matcher->names, value, &address, NULL))
        return false;
    char *text = xstrdup(address.text);
    VECTOR_PUSH(&matcher->made_strings, text);
    value->text = text;
    return true;
}

static bool match_argument(const struct search *search, const struct part *part, size_t at,
                           const struct continuation *continuation)
{
    struct matcher *matcher = search->matcher;
    const struct argument *argument = argument_find(matcher->command, part->name);
    if (!argument) {
        if (search->survey && reach(search, at))
            search->survey->flawed = matcher->command;
        return false;
    }
    expect(search, at, NULL, argument);
    if (argument->type == ARG_VERBATIM && at > 0)
        return match_verbatim(search, part, at, continuation);
    if (at == matcher->count || (argument->type != ARG_TEXT && matcher_is_option(matcher, at)))
        return false;

    size_t end = argument_end(matcher, argument, at);
    struct value value = {.name = part->name, .text = join_words(matcher, at, end)};
    return (argument_parse(argument, matcher->node, &value, NULL) ||
            read_name(matcher, argument, &value)) &&
           match_after(search, part, value, end, continuation);
}

static bool match_choice(const struct search *search, const struct part *choice, size_t at,
                         const struct continuation *outer)
{
    struct continuation continuation = {.owner = choice, .outer = outer};
    VECTOR_FOREACH (branch, &choice->branches)
        if (match_chain(search, branch->first, at, &continuation))
            return true;
    return choice->optional && match_chain(search, choice->next, at, outer);
}

static void note_exclusion(const struct search *search, const struct part *used_branch, size_t at)
{
    const struct matcher *matcher = search->matcher;
    if (at < matcher->count && reach(search, at) &&
        chain_begins_with(used_branch, matcher->words.items[at]))
        search->survey->excluded = true;
}

/* A line gives few of a command's options, so the others are best ruled out at a glance. */
static bool may_begin(const struct search *search, const struct part *chain, size_t at)
{
    return search->survey || !chain || chain->kind != PART_KEYWORD ||
           has_keyword(search->matcher, at, chain->name);
}

static bool match_set(const struct search *search, const struct part *set, uint64_t used, size_t at,
                      const struct continuation *outer)
{
    bool complete = true;
    for (size_t i = 0; i < set->branches.count; i++) {
        const struct branch *branch = &set->branches.items[i];
        uint64_t bit = (uint64_t)1 << i;
        if (used & bit && !branch->repeats) {
            note_exclusion(search, branch->first, at);
            continue;
        }
        if (branch->required && !(used & bit))
            complete = false;
        if (may_begin(search, branch->first, at) &&
            match_chain(search, branch->first, at,
                        &(struct continuation){set, used | bit, at, outer}))
            return true;
    }
    return complete && match_chain(search, set->next, at, outer);
}

static bool match_continuation(const struct search *search, size_t at,
                               const struct continuation *continuation)
{
    if (!continuation) {
        expect(search, at, NULL, NULL);
        return at == search->matcher->count && !search->survey;
    }
    if (continuation->owner->kind == PART_CHOICE)
        return match_chain(search, continuation->owner->next, at, continuation->outer);
    /* A branch that took no word has not happened. */
    return at > continuation->start &&
           match_set(search, continuation->owner, continuation->used, at, continuation->outer);
}

static bool match_chain(const struct search *search, const struct part *part, size_t at,
                        const struct continuation *continuation)
{
    if (!part)
        return match_continuation(search, at, continuation);
    switch (part->kind) {
    case PART_KEYWORD:
        return match_keyword(search, part, at, continuation);
    case PART_ARGUMENT:
        return match_argument(search, part, at, continuation);
    case PART_CHOICE:
        return match_choice(search, part, at, continuation);
    case PART_SET:
        break;
    }
    return match_set(search, part, 0, at, continuation);
}

/* By the text alone: it starts with `first`, and if a plain keyword follows, the line has that too.
 */
static bool may_match(const struct matcher *matcher, const char *grammar, const char *first)
{
    if (strncmp(grammar, first, strlen(first)) != 0)
        return false;
    const char *second = grammar + strlen(first);
    size_t length = *second++ == ' ' ? strspn(second, "abcdefghijklmnopqrstuvwxyz") : 0;
    if (length == 0 || (second[length] != ' ' && second[length] != '\0'))
        return true;
    return matcher->count > 1 && strncasecmp(matcher->words.items[1], second, length) == 0;
}

/* A `start`, unless NULL, limits the search to the grammars whose text starts with it. */
static bool search_catalog(const struct search *search, const char *start)
{
    struct matcher *matcher = search->matcher;
    matcher->values.count = 0;
    matcher->verbatim = false;
    struct grammars *grammars =
        matcher->shared_grammars ? matcher->shared_grammars : &matcher->grammars;
    VECTOR_FOREACH (group, &matcher->node->catalog.groups) {
        for (const struct command *each = group->commands; each && each->grammar; each++) {
            if (start &&
                (each->grammar[0] != start[0] || !may_match(matcher, each->grammar, start)))
                continue;
            matcher->command = each;
            matcher->context = group->context;
            if (match_chain(search, grammars_get(grammars, each->grammar), 0, NULL))
                return true;
        }
    }
    return false;
}

static struct word lower_case(const char *string)
{
    struct word lower = {0};
    for (size_t i = 0; string[i] && i + 1 < sizeof lower.text; i++)
        lower.text[i] = (char)tolower((unsigned char)string[i]);
    return lower;
}

bool matcher_match(struct matcher *matcher)
{
    if (matcher->count == 0)
        return false;
    /* Nearly every line is found the first two ways, which compile no other command's grammar. */
    struct search search = {matcher};
    struct word first = lower_case(matcher->words.items[0]);
    return search_catalog(&search, first.text) ||
           search_catalog(&search, word_printf("[no] %s", first.text).text) ||
           search_catalog(&search, NULL);
}

struct survey matcher_survey(struct matcher *matcher)
{
    struct survey survey = {0};
    search_catalog(&(struct search){matcher, &survey}, NULL);
    return survey;
}

static bool abbreviates(const char *word, const char *keyword)
{
    return keyword && keyword[0] != '-' && strncasecmp(keyword, word, strlen(word)) == 0;
}

bool matcher_expand(struct matcher *matcher, const struct survey *survey)
{
    if (survey->furthest == matcher->count)
        return false;
    char **word = &matcher->words.items[survey->furthest];
    size_t length = strlen(*word);
    const char *found = NULL;
    VECTOR_FOREACH (each, &survey->expected)
        if (abbreviates(*word, each->keyword) && (!found || strlen(each->keyword) < strlen(found)))
            found = each->keyword;
    if (!found || length == 0 || found[length] == '\0')
        return false;
    VECTOR_FOREACH (each, &survey->expected)
        if (abbreviates(*word, each->keyword) && !abbreviates(found, each->keyword))
            return false;
    *word = xstrdup(found);
    VECTOR_PUSH(&matcher->made_strings, *word);
    return true;
}

static bool is_early_option(const struct matcher *matcher, const struct survey *survey)
{
    bool wants_value = false;
    VECTOR_FOREACH (each, &survey->expected) {
        if (each->keyword && each->keyword[0] == '-')
            return false;
        wants_value |= each->argument && strstr(each->command->grammar, "[-");
    }
    size_t at = survey->furthest;
    return wants_value && at > 0 && at < matcher->count && matcher_is_option(matcher, at) &&
           !matcher_is_option(matcher, at - 1);
}

static void move_word_to_end(struct matcher *matcher, size_t index)
{
    struct words *words = &matcher->words;
    char *item = words->items[index];
    struct span span = words->spans[index];
    for (; index + 1 < matcher->count; index++) {
        words->items[index] = words->items[index + 1];
        words->spans[index] = words->spans[index + 1];
    }
    words->items[index] = item;
    words->spans[index] = span;
}

/* How far a line that does not match gets; 0 if its last option has been parted from its value. */
static size_t progress(struct matcher *matcher)
{
    struct survey survey = matcher_survey(matcher);
    free(survey.expected.items);
    bool parted =
        survey.furthest == matcher->count && matcher_is_option(matcher, matcher->count - 1);
    return parted ? 0 : survey.furthest;
}

/* Only the grammar knows where the options end, so each place is tried: a full turn in all. */
bool matcher_postpone_options(struct matcher *matcher, const struct survey *survey)
{
    if (matcher->count > MATCH_VALUES_MAX || !is_early_option(matcher, survey))
        return false;
    size_t at = survey->furthest, best = at, best_moves = 0;
    bool ends_in_value = !matcher_is_option(matcher, matcher->count - 1) &&
                         !matcher_is_option(matcher, matcher->count - 2);
    for (size_t moves = 1; at + moves < matcher->count; moves++) {
        move_word_to_end(matcher, at);
        if (matcher_match(matcher))
            return true;
        size_t reached = progress(matcher);
        if (reached > best) {
            best = reached;
            best_moves = moves;
        }
    }
    /* In `ping -count 3 nobody` no turn gets further, and it is the last word that is wrong. */
    if (best_moves == 0 && ends_in_value)
        best_moves = matcher->count - at - 1;
    for (size_t moves = 0; moves <= best_moves; moves++)
        move_word_to_end(matcher, at);
    return best_moves > 0;
}

static void forget_line(struct matcher *matcher)
{
    VECTOR_FOREACH (string, &matcher->made_strings)
        free(*string);
    matcher->made_strings.count = 0;
    words_free(&matcher->words);
}

bool matcher_load(struct matcher *matcher, const char *line, struct error *error)
{
    forget_line(matcher);
    matcher->line = line;
    bool closed = words_split(line, &matcher->words, error);
    matcher->count = matcher->words.count;
    return closed;
}

void matcher_free(struct matcher *matcher)
{
    forget_line(matcher);
    grammars_free(&matcher->grammars);
    free(matcher->made_strings.items);
    free(matcher->values.items);
}
