/* Compiles grammars by recursive descent, each on its first use. */
#include "base/command/grammar.h"

#include <ctype.h>
#include <string.h>
#include <strings.h>
#include <uthash.h>

enum { NESTING_MAX = 16 };

struct compiled_grammar {
    char *text;
    struct part *first;
    UT_hash_handle hh;
};

static struct part *part_new(enum part_kind kind, const char *name, size_t length)
{
    struct part *part = NEW(struct part);
    part->kind = kind;
    part->name = xasprintf("%.*s", (int)length, name);
    return part;
}

static void chain_free(struct part *chain)
{
    while (chain) {
        struct part *next = chain->next;
        VECTOR_FOREACH (branch, &chain->branches)
            chain_free(branch->first);
        free(chain->branches.items);
        free(chain->name);
        free(chain);
        chain = next;
    }
}

static bool part_may_be_empty(const struct part *part);

static bool chain_may_be_empty(const struct part *chain)
{
    while (chain && part_may_be_empty(chain))
        chain = chain->next;
    return chain == NULL;
}

static bool part_may_be_empty(const struct part *part)
{
    size_t empty = 0;
    VECTOR_FOREACH (branch, &part->branches)
        empty += chain_may_be_empty(branch->first);
    if (part->kind == PART_CHOICE)
        return part->optional || empty > 0;
    return part->kind == PART_SET && empty == part->branches.count;
}

bool chain_begins_with(const struct part *chain, const char *word)
{
    for (; chain; chain = chain->next) {
        if (chain->kind == PART_KEYWORD)
            return strcasecmp(chain->name, word) == 0;
        VECTOR_FOREACH (branch, &chain->branches)
            if (chain_begins_with(branch->first, word))
                return true;
        if (!part_may_be_empty(chain))
            break;
    }
    return false;
}

/* Whether the part always begins with a -word. */
static bool is_option(const struct part *part)
{
    VECTOR_FOREACH (branch, &part->branches)
        if (!branch->first || !is_option(branch->first))
            return false;
    return part->branches.count > 0 || part->name[0] == '-';
}

static bool is_repetition(const struct part *part)
{
    return part->kind == PART_SET && part->branches.count == 1 && part->branches.items[0].repeats;
}

/* Takes one option off the front of a chain. A bare -word brings the values that follow it. */
static struct branch take_option(struct part **chain)
{
    struct part *first = *chain, *last = first;
    while (first->kind == PART_KEYWORD && last->next && !is_option(last->next))
        last = last->next;
    *chain = last->next;
    last->next = NULL;
    if (!is_repetition(first))
        return (struct branch){first, .required = !chain_may_be_empty(first)};

    struct branch repeated = first->branches.items[0];
    first->branches.count = 0;
    chain_free(first);
    return repeated;
}

/* Turns each run of neighbouring options into one set. */
static struct part *gather_options(struct part *chain)
{
    for (struct part **link = &chain; *link; link = &(*link)->next) {
        if (!is_option(*link))
            continue;
        struct part *set = part_new(PART_SET, "", 0), *rest = *link;
        while (rest && is_option(rest) && set->branches.count < SET_BRANCHES_MAX) {
            struct branch option = take_option(&rest);
            VECTOR_PUSH(&set->branches, option);
        }
        set->next = rest;
        *link = set;
    }
    return chain;
}

static bool skip(const char **cursor, const char *token)
{
    size_t length = strlen(token);
    if (strncmp(*cursor, token, length) != 0)
        return false;
    *cursor += length;
    return true;
}

static struct part *parse_word(const char **cursor)
{
    const char *word = *cursor;
    if (word[0] == '\'' && word[1] && word[2] == '\'') {
        *cursor += 3;
        return part_new(PART_KEYWORD, word + 1, 1);
    }
    /* -COUNT is an argument that is written like an option. */
    if (word[0] == '-' && isupper((unsigned char)word[1]))
        word++;
    size_t length = strcspn(word, " []()|");
    if (length > 3 && strncmp(word + length - 3, "...", 3) == 0)
        length -= 3;
    *cursor = word + length;
    return part_new(isupper((unsigned char)word[0]) ? PART_ARGUMENT : PART_KEYWORD, word, length);
}

static bool at_short_choice(const char *cursor)
{
    return cursor[0] == '|' && cursor[1] && !strchr(" []()|", cursor[1]);
}

/* A word, or a|b|c. */
static struct part *parse_words(const char **cursor)
{
    struct part *word = parse_word(cursor);
    if (!at_short_choice(*cursor))
        return word;
    struct part *choice = part_new(PART_CHOICE, "", 0);
    VECTOR_PUSH(&choice->branches, (struct branch){word});
    while (at_short_choice(*cursor) && skip(cursor, "|")) {
        word = parse_word(cursor);
        VECTOR_PUSH(&choice->branches, (struct branch){word});
    }
    return choice;
}

static struct part *parse_chain(const char **cursor);

static struct part *parse_brackets(const char **cursor)
{
    struct part *choice = part_new(PART_CHOICE, "", 0);
    choice->optional = *(*cursor)++ == '[';
    do {
        struct part *chain = parse_chain(cursor);
        VECTOR_PUSH(&choice->branches, (struct branch){chain});
    } while (skip(cursor, "|"));
    skip(cursor, choice->optional ? "]" : ")");
    return choice;
}

static struct part *parse_part(const char **cursor)
{
    bool bracketed = **cursor == '[' || **cursor == '(';
    struct part *part = bracketed ? parse_brackets(cursor) : parse_words(cursor);
    if (!skip(cursor, "..."))
        return part;
    struct part *set = part_new(PART_SET, "", 0);
    bool required = !part_may_be_empty(part);
    VECTOR_PUSH(&set->branches, (struct branch){part, required, .repeats = true});
    return set;
}

static struct part *parse_chain(const char **cursor)
{
    struct part *chain = NULL;
    for (struct part **link = &chain;; link = &(*link)->next) {
        *cursor += strspn(*cursor, " ");
        if (**cursor == '\0' || strchr("])|", **cursor))
            return gather_options(chain);
        *link = parse_part(cursor);
    }
}

static bool brackets_match(const char *text)
{
    char open[NESTING_MAX];
    size_t depth = 0;
    for (; *text; text++) {
        if (text[0] == '\'' && text[1] && text[2] == '\'')
            text += 2;
        else if ((*text == '[' || *text == '(') && depth < NESTING_MAX)
            open[depth++] = *text == '[' ? ']' : ')';
        else if (strchr("[]()", *text) && (depth == 0 || open[--depth] != *text))
            return false;
    }
    return depth == 0;
}

/* A broken grammar becomes its first word and a nameless argument, which reports the flaw. */
static struct part *compile(const char *text)
{
    const char *cursor = text;
    struct part *chain = brackets_match(text) ? parse_chain(&cursor) : NULL;
    if (chain && *cursor == '\0')
        return chain;
    chain_free(chain);
    chain = part_new(PART_KEYWORD, text, strcspn(text, " "));
    chain->next = part_new(PART_ARGUMENT, "", 0);
    return chain;
}

enum { HASHED_LENGTH = 24 };

const struct part *grammars_get(struct grammars *grammars, const char *text)
{
    struct compiled_grammar *grammar;
    /* Grammars are long, and their first words tell them apart. */
    unsigned length = (unsigned)strlen(text), hash;
    HASH_VALUE(text, MIN(length, HASHED_LENGTH), hash);
    hash += length;
    HASH_FIND_BYHASHVALUE(hh, grammars->by_text, text, length, hash, grammar);
    if (!grammar) {
        grammar = NEW(struct compiled_grammar);
        grammar->text = xstrdup(text);
        grammar->first = compile(text);
        HASH_ADD_KEYPTR_BYHASHVALUE(hh, grammars->by_text, grammar->text, length, hash, grammar);
    }
    return grammar->first;
}

void grammars_free(struct grammars *grammars)
{
    struct compiled_grammar *grammar = grammars->by_text;
    HASH_CLEAR(hh, grammars->by_text);
    while (grammar) {
        struct compiled_grammar *next = grammar->hh.next;
        chain_free(grammar->first);
        free(grammar->text);
        free(grammar);
        grammar = next;
    }
}

const struct argument *argument_find(const struct command *command, const char *name)
{
    for (const struct argument *each = command->arguments; each && each->name; each++)
        if (strcmp(each->name + (each->name[0] == '-'), name) == 0)
            return each;
    return NULL;
}
