/*
 * What a refused line was meant to be. The word at which matching got stuck is mended in each of a
 * few ways, and a line is suggested only if FRR would accept it as it then stands.
 */
#include <ctype.h>
#include <string.h>

#include "base/net/ip4.h"
#include "base/text/suggest.h"
#include "cli/frr/match.h"

enum { MENDS_MAX = 3, NAMES_SHOWN_MAX = 6 };

struct guess {
    struct grammars *grammars;
    enum block block;
    struct text line; /* the result */
};

static bool is_keyword(const char *role)
{
    return !isupper((unsigned char)role[0]);
}

static bool mend(struct guess *guess, const struct frr_words *words,
                 const struct frr_survey *survey, unsigned mends_left);

/* Puts up to two words in place of `removed` of them, and mends further if that got further. */
static bool try_with(struct guess *guess, const struct frr_words *words, size_t at, size_t removed,
                     const char *first, const char *second, unsigned mends_left)
{
    size_t added = second ? 2 : first ? 1 : 0;
    if (at + removed > words->count || words->count - removed + added >= FRR_WORDS_MAX ||
        (first && !*first) || (second && !*second))
        return false;
    struct frr_words trial = *words;
    trial.count = words->count - removed + added;
    trial.items[at] = first;
    trial.items[MIN(at + 1, FRR_WORDS_MAX - 1)] = second;
    for (size_t i = at + added; i < trial.count; i++)
        trial.items[i] = words->items[i - added + removed];

    struct frr_match match;
    struct frr_survey survey = {0};
    enum block block = guess->block;
    if (!trial.count || !frr_match_from(guess->grammars, &block, &trial, &match, &survey))
        return mends_left && survey.furthest >= at + MAX(added, 1) &&
               mend(guess, &trial, &survey, mends_left - 1);
    /* Nearly anything fits a statement that takes the rest of the line, if a word may be added. */
    if (removed == 0 && (match.statement->kind != FRR_COMMAND || frr_word(&match, "LINE")))
        return false;
    /* Any two words can be joined into a name. */
    if (removed == 2 && first && !strchr(first, '/') && !is_keyword(match.roles[at]))
        return false;
    frr_join(&match.words, &guess->line);
    return true;
}

/* Without brackets around it, a stop before its slash or at its end, and commas for dots. */
static struct word tidied(const char *word)
{
    struct word tidy = {0};
    size_t length = 0;
    for (const char *at = word; *at && length + 1 < sizeof tidy.text; at++) {
        bool is_stop = strchr(".,;", *at) != NULL;
        if (strchr("[]<>(){}\"'", *at) || (is_stop && (!at[1] || strchr("/.", at[1]))))
            continue;
        tidy.text[length++] = (char)(is_stop ? '.' : *at == '\\' ? '/' : *at == '_' ? '-' : *at);
    }
    return tidy;
}

/* Cisco's "10.0.0.0 255.0.0.0" and "10.0.0.0 0.255.255.255", and "10.0.0.0 /8". */
static struct word with_length(const char *address, const char *next)
{
    ip4_t mask;
    uint8_t length;
    if (ip4_parse(next, &mask, NULL) && netmask_to_length(mask >> 31 ? mask : ~mask, &length, NULL))
        return word_printf("%.40s/%u", address, length);
    return word_printf("%.40s%.8s", address, next);
}

static const char *nearest_keyword(const struct frr_survey *survey, const char *word)
{
    struct suggestion suggestion = {.typed = word};
    for (size_t i = 0; i < survey->count; i++)
        if (is_keyword(survey->expected[i]))
            suggestion_offer(&suggestion, survey->expected[i]);
    return suggestion.best;
}

static bool mend_word(struct guess *guess, const struct frr_words *words,
                      const struct frr_survey *survey, unsigned left)
{
    size_t at = survey->furthest;
    const char *word = words->items[at], *next = at + 1 < words->count ? words->items[at + 1] : "";
    const char *keyword = nearest_keyword(survey, word), *dash = strpbrk(word, "-_");
    struct word tidy = tidied(word),
                before_dash = word_printf("%.*s", (int)strcspn(word, "-_"), word);
    if (word[0] == '!' || word[0] == '#')
        return try_with(guess, words, at, words->count - at, NULL, NULL, 0);
    return (strcmp(tidy.text, word) != 0 && try_with(guess, words, at, 1, tidy.text, NULL, left)) ||
           (keyword && try_with(guess, words, at, 1, keyword, NULL, left)) ||
           try_with(guess, words, at, 2, with_length(word, next).text, NULL, left) ||
           (dash && try_with(guess, words, at, 1, before_dash.text, dash + 1, left)) ||
           (strchr(word, '/') &&
            try_with(guess, words, at, 1, word_printf("%.*s", (int)strcspn(word, "/"), word).text,
                     NULL, 0));
}

/* "remote as": the first half passed for an abbreviation, or is the word that did not fit. */
static bool mend_split_keyword(struct guess *guess, const struct frr_words *words, size_t furthest,
                               unsigned left)
{
    for (size_t at = furthest ? furthest - 1 : 0; at <= furthest && at + 1 < words->count; at++)
        if (isalpha((unsigned char)words->items[at][0]) &&
            try_with(guess, words, at, 2,
                     word_printf("%.30s-%.30s", words->items[at], words->items[at + 1]).text, NULL,
                     left))
            return true;
    return false;
}

/* A misspelt keyword may have passed for a name, so that matching failed only after it. */
static bool mend_earlier_word(struct guess *guess, const struct frr_words *words, size_t at)
{
    struct frr_words start = *words;
    start.count = at;
    start.negated = false;
    struct frr_survey survey = {0};
    frr_match_from(guess->grammars, &(enum block){guess->block}, &start, &(struct frr_match){0},
                   &survey);
    const char *keyword = nearest_keyword(&survey, words->items[at]);
    return keyword && try_with(guess, words, at, 1, keyword, NULL, 0);
}

static bool mend(struct guess *guess, const struct frr_words *words,
                 const struct frr_survey *survey, unsigned mends_left)
{
    size_t at = survey->furthest;
    if (at < words->count && (mend_word(guess, words, survey, mends_left) ||
                              mend_split_keyword(guess, words, at, mends_left)))
        return true;
    if (at > 0 && at < words->count && mend_earlier_word(guess, words, at - 1))
        return true;
    for (size_t i = 0; at < words->count && i < survey->count; i++)
        if (is_keyword(survey->expected[i]) &&
            try_with(guess, words, at, 0, survey->expected[i], NULL, 0))
            return true;
    return at == 0 && words->count > 1 && try_with(guess, words, 0, 1, NULL, NULL, 0);
}

/* The opening of another block that takes the line as it is, or NULL. */
static const char *home_of(struct grammars *grammars, const struct frr_words *words)
{
    static const char *const openings[BLOCK_COUNT] = {
        [BLOCK_INTERFACE] = "interface", [BLOCK_RIP] = "router rip",
        [BLOCK_OSPF] = "router ospf",    [BLOCK_ISIS] = "router isis",
        [BLOCK_BGP] = "router bgp",      [BLOCK_ROUTE_MAP] = "route-map",
    };
    const char *home = NULL;
    for (enum block block = 0; block < BLOCK_COUNT; block++) {
        struct frr_match match;
        if (openings[block] &&
            frr_match_in(grammars, block, words, &match, &(struct frr_survey){0}) &&
            match.statement->kind == FRR_COMMAND)
            home = home ? "router ..." : openings[block];
    }
    return home;
}

static void list_expected(const struct frr_survey *survey, struct text *out)
{
    if (survey->count == 0)
        text_append(out, "the end of the line");
    for (size_t i = 0; i < MIN(survey->count, NAMES_SHOWN_MAX); i++)
        text_printf(out, "%s%s",
                    i == 0                  ? ""
                    : i + 1 < survey->count ? ", "
                                            : " or ",
                    frr_describe_role(survey->expected[i]));
    if (survey->count > NAMES_SHOWN_MAX)
        text_append(out, " or another keyword");
}

void frr_explain_mistake(struct grammars *grammars, enum block block, const struct frr_words *words,
                         struct text *out)
{
    struct frr_match match;
    struct frr_survey survey = {0};
    frr_match_from(grammars, &(enum block){block}, words, &match, &survey);
    struct guess guess = {grammars, block};
    const char *home = home_of(grammars, words);
    size_t at = survey.furthest;

    if (match.ambiguous) {
        text_append(out, "it is ambiguous; spell its keywords out");
    } else if (home && at < 2) {
        text_printf(out, "it belongs under '%s', and is not in such a block", home);
    } else if (mend(&guess, words, &survey, MENDS_MAX - 1)) {
        text_printf(out, "did you mean '%s'?", text_string(&guess.line));
    } else if (at == 0 && words->count) {
        text_printf(out, "no statement here starts with '%.40s'", words->items[0]);
    } else {
        if (at == words->count)
            text_append(out, "it ends too soon: expected ");
        else
            text_printf(out, "in place of '%.40s', expected ", words->items[at]);
        list_expected(&survey, out);
    }
    text_free(&guess.line);
}
