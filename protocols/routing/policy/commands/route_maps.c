/* Commands that build route maps. Each names its entry, and makes it if it does not exist. */
#include <strings.h>

#include "protocols/routing/policy/commands/commands.h"
#include "protocols/routing/policy/redistribution.h"

/* Before the clause stand "route-map", the name, the action and the number. */
enum { CLAUSE_START = 4 };

static struct policy_entry *find_entry(const struct call *call, struct policy_list *map)
{
    for (size_t i = 0; map && i < map->entries.count; i++)
        if (map->entries.items[i].seq == call_number(call, "SEQ", 0))
            return &map->entries.items[i];
    return NULL;
}

/* An entry that exists keeps its clauses, and takes the line's action. */
static struct policy_entry *open_entry(struct call *call)
{
    struct policy_entry *entry =
        find_entry(call, policy_find(call->context, POLICY_ROUTE_MAP, call_text(call, "NAME", "")));
    struct policy_list *map = call_list_to_extend(call, !entry);
    if (!map)
        return NULL;
    if (!entry)
        entry = list_insert(map, (struct policy_entry){.seq = (uint32_t)call_number(call, "SEQ", 0),
                                                       .test = TEST_CLAUSES});
    entry->permit = call_has(call, "permit");
    return entry;
}

bool run_route_map(struct call *call)
{
    return open_entry(call) != NULL;
}

static bool remove_clause(struct policy_entry *entry, const struct clause_type *type)
{
    for (size_t i = 0; i < entry->clauses.count; i++) {
        if (entry->clauses.items[i].type == type) {
            clause_free(&entry->clauses.items[i]);
            VECTOR_REMOVE(&entry->clauses, i);
            return true;
        }
    }
    return false;
}

static void take_keyword(struct clause *clause, const char *keyword)
{
    static const struct {
        const char *keyword;
        enum clause_variant variant;
        uint32_t number;
    } meanings[] = {
        {"additive", VARIANT_ADD},
        {"exact-match", VARIANT_EXACT},
        {"any", VARIANT_ANY},
        {"last-as", VARIANT_LAST_AS},
        {"type-1", .number = 1},
        {"type-2", .number = 2},
        {"egp", .number = 1},
        {"incomplete", .number = 2},
        {"peer-address", .number = NEXT_HOP_PEER},
        {"unchanged", .number = NEXT_HOP_UNCHANGED},
    };
    for (size_t i = 0; i < ARRAY_SIZE(meanings); i++) {
        if (strcmp(keyword, meanings[i].keyword) == 0) {
            clause->variant = meanings[i].variant;
            clause->number = meanings[i].number;
        }
    }
}

static bool take_change(struct clause *clause, const char *typed, struct text *text,
                        struct error *error)
{
    int sign_length = typed[0] == '+' || typed[0] == '-';
    int64_t number;
    if (!number_parse(typed + sign_length, 0, UINT32_MAX, &number, error))
        return false;
    if (sign_length)
        clause->variant = typed[0] == '+' ? VARIANT_ADD : VARIANT_SUBTRACT;
    clause->number = (uint32_t)number;
    text_printf(text, "%.*s%u", sign_length, typed, clause->number);
    return true;
}

/* FRR takes `additive` anywhere among the communities. */
static bool take_community(struct clause *clause, const char *typed, struct text *text,
                           struct error *error)
{
    uint32_t community;
    if (strcasecmp(typed, "additive") == 0) {
        clause->variant = VARIANT_ADD;
        text_append(text, "additive");
        return true;
    }
    if (!community_parse(typed, &community, error))
        return false;
    VECTOR_PUSH(&clause->numbers, community);
    text_append(text, community_word(community).text);
    return true;
}

/* Stores one value of the line by its role, and appends it as `config show` writes it. */
static bool take_value(struct clause *clause, const struct value *value, struct text *text,
                       struct error *error)
{
    const char *role = value->name;
    if (role[0] >= 'a') {
        take_keyword(clause, role);
        text_append(text, role);
    } else if (strcmp(role, "LIST") == 0 || strcmp(role, "IF") == 0) {
        clause->name = xstrdup(value->text);
        text_append(text, POLICY_NAME(value->text));
        return policy_check_name(value->text, error);
    } else if (strcmp(role, "IP") == 0) {
        clause->address = value->any_ip;
        clause->number = NEXT_HOP_GIVEN;
        text_append(text, ADDRESS_TEXT(value->any_ip));
    } else if (strcmp(role, "CHANGE") == 0) {
        return take_change(clause, value->text, text, error);
    } else if (strcmp(role, "COMMUNITY") == 0) {
        return take_community(clause, value->text, text, error);
    } else if (strcmp(role, "SOURCE") == 0) {
        clause->number = (uint32_t)value->number;
        text_append(text, redistribute_source_names[value->number]);
    } else {
        if (strcmp(role, "AS") == 0)
            VECTOR_PUSH(&clause->numbers, (uint32_t)value->number);
        clause->number = (uint32_t)value->number;
        text_printf(text, "%u", clause->number);
    }
    return true;
}

/* The keywords that stand before the first value tell the type. */
static const struct clause_type *type_of(const struct call *call)
{
    struct text keywords = {0};
    for (size_t i = CLAUSE_START; i < call->values.count && call->values.items[i].name[0] >= 'a';
         i++)
        text_printf(&keywords, "%s ", call->values.items[i].name);
    const struct clause_type *type = clause_type_find(text_string(&keywords));
    text_free(&keywords);
    return type;
}

static bool parse_clause(struct call *call, struct clause *clause)
{
    struct text text = {0};
    bool valid = true;
    for (size_t i = CLAUSE_START; valid && i < call->values.count; i++) {
        text_append(&text, i > CLAUSE_START ? " " : "");
        valid = take_value(clause, &call->values.items[i], &text, &call->error);
    }
    clause->text = text_take(&text);
    clause->type = type_of(call);
    if (valid && !families_overlap(clause->address.family, clause->type->family))
        return fail(&call->error, "%s is of the other family; say %s",
                    ADDRESS_TEXT(clause->address), call_has(call, "ip") ? "ipv6" : "ip");
    if (valid && call_has(call, "COMMUNITY") && !clause->numbers.count)
        return fail(&call->error, "name a community before 'additive'");
    return valid;
}

/* An entry has one clause of each type, so a second replaces the first. */
bool run_clause(struct call *call)
{
    struct clause clause = {0};
    struct policy_entry *entry = parse_clause(call, &clause) ? open_entry(call) : NULL;
    if (!entry) {
        clause_free(&clause);
        return false;
    }
    remove_clause(entry, clause.type);
    VECTOR_PUSH(&entry->clauses, clause);
    return true;
}

bool run_call(struct call *call)
{
    const char *callee = call_text(call, "MAP", "");
    struct policy_entry *entry = policy_check_name(callee, &call->error) ? open_entry(call) : NULL;
    if (!entry)
        return false;
    free(entry->call);
    entry->call = xstrdup(callee);
    return true;
}

bool run_on_match(struct call *call)
{
    int64_t seq = call_number(call, "SEQ", 0), target = call_number(call, "TARGET", seq + 1);
    if (target <= seq)
        return fail(&call->error, "a route map cannot go back; give a number above %d", (int)seq);
    struct policy_entry *entry = open_entry(call);
    if (entry)
        entry->go_on_at = (uint32_t)target;
    return entry != NULL;
}

static bool starts_with_word(const char *text, const char *word)
{
    size_t length = strcspn(text, " ");
    return length == strlen(word) && strncasecmp(text, word, length) == 0;
}

bool run_no_clause(struct call *call)
{
    struct policy_list *map = call_list(call);
    struct policy_entry *entry = find_entry(call, map);
    const char *clause = call_text(call, "CLAUSE", "");
    if (!map)
        return false;
    policy_note_change(call->context, map);
    if (entry && entry->call && starts_with_word(clause, "call")) {
        free(entry->call);
        entry->call = NULL;
    } else if (entry && entry->go_on_at &&
               (starts_with_word(clause, "on-match") || starts_with_word(clause, "continue"))) {
        entry->go_on_at = 0;
    } else if (!entry || !remove_clause(entry, clause_type_find(clause))) {
        return fail(&call->error, "'%s' has no such %s; see 'route-map show'", map->name,
                    entry ? "clause in that entry" : "entry");
    }
    return true;
}
