/* Commands that add and remove the entries of plain lists. */
#include "base/text/suggest.h"
#include "base/text/words.h"
#include "protocols/routing/policy/commands/commands.h"

enum { SEQ_STEP = 5 };

enum policy_kind call_kind(const struct call *call)
{
    VECTOR_FOREACH (value, &call->values)
        for (unsigned kind = 0; kind < POLICY_KIND_COUNT; kind++)
            if (strcmp(value->name, policy_kind_names[kind]) == 0)
                return kind;
    return POLICY_ROUTE_MAP;
}

struct policy_list *call_list(struct call *call)
{
    struct policy *policy = call->context;
    enum policy_kind kind = call_kind(call);
    struct suggestion suggestion = {.typed = call_text(call, "NAME", "")};
    struct policy_list *list = policy_find(policy, kind, suggestion.typed);
    if (list_is_defined(list, FAMILY_NONE))
        return list;
    for (list = policy_sorted(policy, kind); list; list = list->hh.next)
        if (list->entries.count)
            suggestion_offer(&suggestion, list->name);
    error_set(&call->error, "there is no %s '%.60s'%s", policy_kind_names[kind], suggestion.typed,
              suggestion_hint(&suggestion).text);
    return NULL;
}

struct policy_list *call_list_to_extend(struct call *call, bool grows)
{
    struct policy_list *list = policy_find_or_add(call->context, call_kind(call),
                                                  call_text(call, "NAME", ""), &call->error);
    if (list && grows && list->entries.count == POLICY_ENTRIES_MAX) {
        error_set(&call->error, "'%s' has %d entries, which is the limit", list->name,
                  POLICY_ENTRIES_MAX);
        return NULL;
    }
    if (list)
        policy_note_change(call->context, list);
    return list;
}

static bool says_the_same(const struct policy_entry *a, const struct policy_entry *b)
{
    return a->permit == b->permit && a->family == b->family && strcmp(a->text, b->text) == 0;
}

/* The next multiple of five, or 0 if the list says the same already. */
static uint64_t next_seq(const struct policy_list *list, const struct policy_entry *new)
{
    uint64_t last = 0;
    for (size_t i = 0; list && i < list->entries.count; i++) {
        const struct policy_entry *entry = &list->entries.items[i];
        if (says_the_same(entry, new))
            return 0;
        if (families_overlap(entry->family, new->family))
            last = entry->seq;
    }
    return (last / SEQ_STEP + 1) * SEQ_STEP;
}

/* Empties `entry` if it keeps it. */
static bool add_entry(struct call *call, struct policy_entry *entry)
{
    struct policy_list *list =
        policy_find(call->context, call_kind(call), call_text(call, "NAME", ""));
    if (list_is_defined(list, FAMILY_NONE) && list->kind == POLICY_COMMUNITY_LIST &&
        list->entries.items[0].test != entry->test)
        return fail(&call->error, "'%s' is %s list, and a list cannot be both; take another name",
                    list->name, entry->test == TEST_PATTERN ? "a standard" : "an expanded");
    uint64_t seq = entry->seq ? entry->seq : next_seq(list, entry);
    if (seq > UINT32_MAX)
        return fail(&call->error, "no sequence number is left at the end; give one with 'seq'");
    if (seq == 0)
        return true;
    list = call_list_to_extend(call, true);
    if (!list)
        return false;
    entry->seq = (uint32_t)seq;
    list_insert(list, *entry);
    *entry = (struct policy_entry){0};
    return true;
}

static bool no_such_entry(struct call *call, const struct policy_list *list)
{
    return fail(&call->error, "'%s' has no such entry; see '%s show'", list->name,
                policy_kind_names[list->kind]);
}

static bool remove_entry(struct call *call, const struct policy_entry *named)
{
    struct policy_list *list = call_list(call);
    for (size_t i = 0; list && i < list->entries.count; i++) {
        const struct policy_entry *entry = &list->entries.items[i];
        if (says_the_same(entry, named) && (!named->seq || named->seq == entry->seq)) {
            policy_note_change(call->context, list);
            list_remove(list, i);
            return true;
        }
    }
    return list && no_such_entry(call, list);
}

typedef bool entry_parser(struct call *call, struct policy_entry *entry, struct text *text);

static bool run_entry(struct call *call, entry_parser *parse)
{
    struct policy_entry entry = {.seq = (uint32_t)call_number(call, "SEQ", 0),
                                 .permit = call_has(call, "permit")};
    struct text text = {0};
    bool done = parse(call, &entry, &text);
    entry.text = text_take(&text);
    done = done && (call_has(call, "no") ? remove_entry(call, &entry) : add_entry(call, &entry));
    entry_free(&entry);
    return done;
}

static enum family call_family(const struct call *call)
{
    return call_has(call, "ipv4") ? FAMILY_IP4 : call_has(call, "ipv6") ? FAMILY_IP6 : FAMILY_NONE;
}

/* PREFIX or `any`, with all its parts. */
static void parse_range(const struct call *call, struct policy_entry *entry, struct text *text)
{
    static const char *const any[] = {"any", "any ipv4", "any ipv6"};
    bool given = call_has(call, "PREFIX");
    entry->prefix = given ? prefix_network(call_prefix(call, "PREFIX"))
                          : (struct prefix){.address.family = call_family(call)};
    entry->family = entry->prefix.address.family;
    entry->shortest = (uint8_t)entry->prefix.length;
    entry->longest = (uint8_t)family_bits(entry->family);
    text_append(text, given ? PREFIX_TEXT(entry->prefix) : any[entry->family]);
}

static bool parse_prefix_entry(struct call *call, struct policy_entry *entry, struct text *text)
{
    parse_range(call, entry, text);
    if (!call_has(call, "PREFIX"))
        return true;
    int64_t length = entry->shortest, bits = entry->longest;
    int64_t ge = call_number(call, "SHORTEST", length);
    int64_t le = call_number(call, "LONGEST", call_has(call, "ge") ? bits : length);
    if (ge < length || le < ge || le > bits)
        return fail(&call->error, "no part of %s has such a length; keep to %d <= ge <= le <= %d",
                    PREFIX_TEXT(entry->prefix), (int)length, (int)bits);
    entry->shortest = (uint8_t)ge;
    entry->longest = (uint8_t)le;
    if (call_has(call, "ge"))
        text_printf(text, " ge %u", entry->shortest);
    if (call_has(call, "le"))
        text_printf(text, " le %u", entry->longest);
    return true;
}

bool run_prefix_list(struct call *call)
{
    return run_entry(call, parse_prefix_entry);
}

/* `any`, one address, or an address and the bits to ignore. */
static struct wildcard parse_wildcard(const struct call *call, const char *value,
                                      const char *ignored, struct text *text)
{
    struct wildcard wildcard = {0, call_ip(call, ignored, call_has(call, value) ? 0 : UINT32_MAX)};
    wildcard.value = call_ip(call, value, 0) & ~wildcard.ignored;
    text_printf(text, "%s %s", IP4_TEXT(wildcard.value), IP4_TEXT(wildcard.ignored));
    return wildcard;
}

static bool parse_access_entry(struct call *call, struct policy_entry *entry, struct text *text)
{
    const char *prefix = call_text(call, "PREFIX", "");
    bool extended = call_has(call, "ip");
    /* An address alone is Cisco's form, which looks at a route's network and not at its length. */
    bool bare = call_prefix(call, "PREFIX").address.family == FAMILY_IP4 && !strchr(prefix, '/');
    if (!bare && !extended && !call_has(call, "NETWORK")) {
        parse_range(call, entry, text);
        if (call_has(call, "exact-match")) {
            entry->longest = entry->shortest;
            text_append(text, " exact-match");
        }
        return true;
    }
    if (call_has(call, "exact-match"))
        return fail(&call->error, "exact-match needs a length, as in %s/24", prefix);

    entry->test = TEST_WILDCARD;
    entry->family = FAMILY_IP4;
    entry->mask = (struct wildcard){0, UINT32_MAX};
    text_append(text, extended ? "ip " : "");
    if (bare) {
        entry->network = (struct wildcard){address_to_ip4(call_prefix(call, "PREFIX").address)};
        text_printf(text, "%s 0.0.0.0", IP4_TEXT(entry->network.value));
    } else {
        entry->network = parse_wildcard(call, "NETWORK", "WILDCARD", text);
    }
    if (extended) {
        text_append(text, " ");
        entry->mask = parse_wildcard(call, "MASK", "MASK_WILDCARD", text);
    }
    return true;
}

bool run_access_list(struct call *call)
{
    return run_entry(call, parse_access_entry);
}

static bool parse_pattern_entry(struct call *call, struct policy_entry *entry, struct text *text)
{
    const char *pattern = call_text(call, "PATTERN", call_text(call, "COMMUNITIES", ""));
    entry->test = TEST_PATTERN;
    entry->pattern = pattern_compile(pattern, &call->error);
    words_append_quoted(text, pattern);
    return entry->pattern != NULL;
}

bool run_as_path_list(struct call *call)
{
    return run_entry(call, parse_pattern_entry);
}

static bool parse_community_entry(struct call *call, struct policy_entry *entry, struct text *text)
{
    entry->test = TEST_COMMUNITIES;
    struct words words;
    bool valid = words_split(call_text(call, "COMMUNITIES", ""), &words, &call->error) &&
                 (words.count || fail(&call->error, "name a community, such as 65000:1"));
    for (size_t i = 0; valid && i < words.count; i++) {
        VECTOR_PUSH(&entry->communities, 0);
        valid = community_parse(words.items[i], &entry->communities.items[i], &call->error);
    }
    words_free(&words);
    entry->communities.count =
        communities_normalise(entry->communities.items, entry->communities.count);
    communities_write((struct communities){entry->communities.items, entry->communities.count},
                      text);
    return valid;
}

/* Unless the line says which, the lists numbered from 100 to 500 are the expanded ones. */
bool run_community_list(struct call *call)
{
    int64_t number;
    bool expanded = call_has(call, "expanded") ||
                    (!call_has(call, "standard") &&
                     number_parse(call_text(call, "NAME", ""), 100, 500, &number, NULL));
    return run_entry(call, expanded ? parse_pattern_entry : parse_community_entry);
}

/* A whole list, or what it has of one sequence number or family. */
bool run_delete(struct call *call)
{
    struct policy_list *list = call_list(call);
    if (!list)
        return false;
    size_t count = list->entries.count;
    policy_note_change(call->context, list);
    for (size_t i = count; i-- > 0;) {
        const struct policy_entry *entry = &list->entries.items[i];
        if (call_number(call, "SEQ", entry->seq) == entry->seq &&
            families_overlap(call_family(call), entry->family))
            list_remove(list, i);
    }
    return list->entries.count < count || no_such_entry(call, list);
}
