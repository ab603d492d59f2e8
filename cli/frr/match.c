#include "cli/frr/match.h"

#include <ctype.h>

#include "base/net/address.h"
#include "protocols/routing/policy/community.h"

/* Where several statements take a line, the first word at which they differ decides by these. */
enum rank { RANK_NONE, RANK_ANY_WORD, RANK_ABBREVIATION, RANK_KEYWORD, RANK_VALUE };

bool frr_split(char *line, struct frr_words *words)
{
    *words = (struct frr_words){0};
    line += strspn(line, " \t\r\f\v");
    if (*line == '!' || *line == '#')
        return true;
    for (char *rest, *word = strtok_r(line, " \t\r\f\v", &rest); word;
         word = strtok_r(NULL, " \t\r\f\v", &rest)) {
        if (words->count == FRR_WORDS_MAX - 1)
            return false;
        if (!words->count && !words->negated && strcmp(word, "no") == 0)
            words->negated = true;
        else
            words->items[words->count++] = word;
    }
    return true;
}

void frr_join(const struct frr_words *words, struct text *out)
{
    text_append(out, words->negated ? "no" : "");
    for (size_t i = 0; i < words->count; i++)
        text_printf(out, "%s%s", i || words->negated ? " " : "", words->items[i]);
}

static bool is_number(const char *word)
{
    size_t digits = strspn(word, "0123456789");
    return digits && digits <= 10 && !word[digits];
}

static bool is_change(const char *word)
{
    return is_number(word + (word[0] == '+' || word[0] == '-'));
}

static bool is_ip4(const char *word)
{
    return ip4_parse(word, &(ip4_t){0}, NULL);
}

static bool is_ip6(const char *word)
{
    struct address address;
    return address_parse(word, &address, NULL) && address.family == FAMILY_IP6;
}

/* Our own commands would take 10.1/16, and an address without a length. FRR does not. */
static bool has_length(const char *word, bool (*is_address)(const char *))
{
    const char *slash = strchr(word, '/');
    return slash && is_address(word_printf("%.*s", (int)MIN(slash - word, 60), word).text) &&
           is_number(slash + 1) && prefix_parse(word, &(struct prefix){0}, NULL);
}

static bool is_prefix4(const char *word)
{
    return has_length(word, is_ip4);
}

static bool is_prefix6(const char *word)
{
    return has_length(word, is_ip6);
}

static bool is_area(const char *word)
{
    return is_number(word) || is_ip4(word);
}

static bool is_community(const char *word)
{
    return community_parse(word, &(uint32_t){0}, NULL);
}

static const struct value_type {
    const char *role, *description;
    bool (*fits)(const char *word);
} value_types[] = {
    {"IP", "an IPv4 address", is_ip4},
    {"IP6", "an IPv6 address", is_ip6},
    {"PREFIX", "a prefix such as 10.0.0.0/24", is_prefix4},
    {"PREFIX6", "an IPv6 prefix", is_prefix6},
    {"N", "a number", is_number},
    {"CHANGE", "a number", is_change},
    {"AREA", "an area such as 0 or 0.0.0.1", is_area},
    {"COMMUNITY", "a community such as 65000:1", is_community},
    {"IF", "an interface"},
    {"PEER", "a neighbour"},
    {"LINE", "more words"},
};

static const struct value_type *value_type(const char *role)
{
    for (size_t i = 0; i < ARRAY_SIZE(value_types); i++)
        if (strcmp(value_types[i].role, role) == 0)
            return &value_types[i];
    return NULL;
}

const char *frr_describe_role(const char *role)
{
    const struct value_type *type = value_type(role);
    return type ? type->description : isupper((unsigned char)role[0]) ? "a name" : role;
}

static enum rank rank_of(const struct part *part, const char *word)
{
    if (part->kind == PART_KEYWORD) {
        size_t length = strlen(word);
        if (strncmp(part->name, word, length) != 0)
            return RANK_NONE;
        return part->name[length] ? RANK_ABBREVIATION : RANK_KEYWORD;
    }
    /* FRR takes a mistyped address for a name, to no effect. Refusing it leads to a guess. */
    bool is_name = strcmp(part->name, "IF") == 0 || strcmp(part->name, "PEER") == 0;
    if (is_name && isdigit((unsigned char)word[0]) && strpbrk(word, ".,") && !is_ip6(word))
        return part->name[0] == 'P' && is_ip4(word) ? RANK_ANY_WORD : RANK_NONE;
    const struct value_type *type = value_type(part->name);
    if (!type || !type->fits)
        return RANK_ANY_WORD;
    return type->fits(word) ? RANK_VALUE : RANK_NONE;
}

struct search {
    const struct frr_words *words;
    struct frr_match trial, *best;
    struct frr_survey *survey;
};

/* What remains of a pattern once a branch has ended. */
struct rest {
    const struct part *owner;
    size_t start;
    const struct rest *outer;
};

static void expect(struct frr_survey *survey, size_t at, const char *role)
{
    if (at > survey->furthest)
        *survey = (struct frr_survey){.furthest = at};
    if (!role || at < survey->furthest || survey->count == FRR_EXPECTED_MAX)
        return;
    for (size_t i = 0; i < survey->count; i++)
        if (strcmp(survey->expected[i], role) == 0)
            return;
    survey->expected[survey->count++] = role;
}

/* Keeps the better of the trial and the best so far. */
static void offer(struct search *search, bool ends_early)
{
    struct frr_match *trial = &search->trial, *best = search->best;
    size_t count = search->words->count;
    trial->ends_early = ends_early;
    int order = best->statement ? best->ends_early - ends_early : 1;
    if (order == 0)
        order = memcmp(trial->ranks, best->ranks, count);
    if (order > 0)
        *best = *trial;
    for (size_t i = 0; order == 0 && i < count; i++)
        best->ambiguous |= strcmp(trial->words.items[i], best->words.items[i]) != 0;
}

static void walk(struct search *search, const struct part *part, size_t at,
                 const struct rest *rest);

static void walk_word(struct search *search, const struct part *part, size_t at,
                      const struct rest *rest)
{
    const struct frr_words *words = search->words;
    expect(search->survey, at, part->name);
    if (at == words->count) {
        /* After `no`, values may be left out. Only a template can do without them. */
        const struct statement *statement = search->trial.statement;
        if (words->negated && at > (part->kind == PART_KEYWORD) &&
            (statement->undo || !statement->translate))
            offer(search, true);
        return;
    }
    enum rank rank = rank_of(part, words->items[at]);
    size_t end = strcmp(part->name, "LINE") == 0 ? words->count : at + 1;
    for (size_t i = at; rank && i < end; i++) {
        search->trial.words.items[i] = part->kind == PART_KEYWORD ? part->name : words->items[i];
        search->trial.roles[i] = part->name;
        search->trial.ranks[i] = (uint8_t)rank;
    }
    if (rank)
        walk(search, part->next, end, rest);
}

static void walk_branches(struct search *search, const struct part *part, size_t at,
                          const struct rest *outer, bool may_skip)
{
    VECTOR_FOREACH (branch, &part->branches)
        walk(search, branch->first, at, &(struct rest){part, at, outer});
    if (may_skip)
        walk(search, part->next, at, outer);
}

/* Tries every way through a pattern. */
static void walk(struct search *search, const struct part *part, size_t at, const struct rest *rest)
{
    if (part && part->kind == PART_CHOICE) {
        walk_branches(search, part, at, rest, part->optional);
    } else if (part && part->kind == PART_SET) {
        walk_branches(search, part, at, rest, !part->branches.items[0].required);
    } else if (part) {
        walk_word(search, part, at, rest);
    } else if (!rest) {
        expect(search->survey, at, NULL);
        if (at == search->words->count)
            offer(search, false);
    } else if (rest->owner->kind == PART_CHOICE) {
        walk(search, rest->owner->next, at, rest->outer);
    } else if (at > rest->start) {
        walk_branches(search, rest->owner, at, rest->outer, true);
    }
}

enum block block_parent(enum block block)
{
    return block == BLOCK_FAMILY ? BLOCK_BGP : BLOCK_TOP;
}

enum { TABLES_MAX = 5 };

/* What holds for an address family may also stand directly in `router bgp`, and is then IPv4's. */
static const struct statement *const tables[BLOCK_COUNT][TABLES_MAX] = {
    [BLOCK_TOP] = {frr_movements, frr_zebra, frr_lists, frr_routers, frr_bgp_router},
    [BLOCK_INTERFACE] = {frr_movements, frr_interface, frr_igp_interface},
    [BLOCK_RIP] = {frr_movements, frr_rip},
    [BLOCK_OSPF] = {frr_movements, frr_ospf},
    [BLOCK_ISIS] = {frr_movements, frr_isis},
    [BLOCK_BGP] = {frr_movements, frr_bgp, frr_bgp_family},
    [BLOCK_FAMILY] = {frr_movements, frr_bgp_family},
    [BLOCK_ROUTE_MAP] = {frr_movements, frr_route_map},
    [BLOCK_VRF] = {frr_movements, frr_vrf},
    [BLOCK_FOREIGN] = {frr_movements},
};

/* Saves compiling most patterns. */
static bool starts_otherwise(const char *pattern, const struct frr_words *words)
{
    return words->count && islower((unsigned char)pattern[0]) &&
           pattern[strcspn(pattern, " |")] != '|' && pattern[0] != words->items[0][0];
}

bool frr_match_in(struct grammars *grammars, enum block block, const struct frr_words *words,
                  struct frr_match *match, struct frr_survey *survey)
{
    struct search search = {words, {.words = *words}, match, survey};
    match->statement = NULL;
    match->ambiguous = false;
    for (size_t i = 0; i < TABLES_MAX; i++) {
        for (const struct statement *each = tables[block][i]; each && each->pattern; each++) {
            if (survey->furthest > 0 && starts_otherwise(each->pattern, words))
                continue;
            search.trial.statement = each;
            walk(&search, grammars_get(grammars, each->pattern), 0, NULL);
        }
    }
    return match->statement && !match->ambiguous;
}

/*
 * Our table has less detail than FRR's. So `router bgp 1` would pass for OSPF's `router-info LINE`,
 * and `no neighbor IP` for the start of a line of an address family. The outer block decides.
 */
static bool is_doubtful(const struct frr_match *match, enum block block)
{
    if (match->ends_early)
        return block == BLOCK_FAMILY && match->words.count == 2;
    return match->statement->kind != FRR_COMMAND &&
           memchr(match->ranks, RANK_ABBREVIATION, match->words.count);
}

bool frr_match_from(struct grammars *grammars, enum block *block, const struct frr_words *words,
                    struct frr_match *match, struct frr_survey *survey)
{
    bool found = frr_match_in(grammars, *block, words, match, survey);
    if (*block == BLOCK_TOP || (found && !is_doubtful(match, *block)))
        return found;
    struct frr_match outer;
    enum block parent = block_parent(*block);
    if (!frr_match_from(grammars, &parent, words, &outer, survey)) {
        match->ambiguous |= !found && outer.ambiguous;
        return found;
    }
    *block = parent;
    *match = outer;
    return true;
}

const char *frr_word(const struct frr_match *match, const char *role)
{
    for (size_t i = 0; i < match->words.count; i++)
        if (strcmp(match->roles[i], role) == 0)
            return match->words.items[i];
    return NULL;
}
