/* The named lists and their entries, and telling protocols that some have changed. */
#include "base/text/words.h"
#include "protocols/routing/policy/private.h"

const char *const policy_kind_names[POLICY_KIND_COUNT] = {
    "access-list", "prefix-list", "as-path-list", "community-list", "route-map"};

bool policy_check_name(const char *name, struct error *error)
{
    return strlen(name) <= POLICY_NAME_MAX ||
           fail(error, "the name '%.40s...' is longer than %d bytes", name, POLICY_NAME_MAX);
}

struct policy_word policy_name_word(const char *name)
{
    struct text quoted = {0};
    /* Unquoted, a name that starts with a dash would be read as an option. */
    if (name[0] == '-' && !strpbrk(name, "\"\\"))
        text_printf(&quoted, "\"%s\"", name);
    else
        words_append_quoted(&quoted, name);
    struct policy_word word;
    string_copy(word.text, sizeof word.text, text_string(&quoted));
    text_free(&quoted);
    return word;
}

void clause_free(struct clause *clause)
{
    free(clause->text);
    free(clause->name);
    free(clause->numbers.items);
}

void entry_free(struct policy_entry *entry)
{
    free(entry->text);
    if (entry->test == TEST_COMMUNITIES) {
        free(entry->communities.items);
    } else if (entry->test == TEST_PATTERN) {
        pattern_free(entry->pattern);
    } else if (entry->test == TEST_CLAUSES) {
        VECTOR_FOREACH (clause, &entry->clauses)
            clause_free(clause);
        free(entry->clauses.items);
        free(entry->call);
    }
}

void list_remove(struct policy_list *list, size_t index)
{
    list->count_by_family[list->entries.items[index].family]--;
    entry_free(&list->entries.items[index]);
    VECTOR_REMOVE(&list->entries, index);
}

struct policy_entry *list_insert(struct policy_list *list, struct policy_entry entry)
{
    for (size_t i = list->entries.count; i-- > 0 && list->entries.items[i].seq >= entry.seq;)
        if (list->entries.items[i].seq == entry.seq &&
            families_overlap(list->entries.items[i].family, entry.family))
            list_remove(list, i);

    VECTOR_PUSH(&list->entries, entry);
    struct policy_entry *place = &list->entries.items[list->entries.count - 1];
    for (; place > list->entries.items; place--) {
        if (place[-1].seq < entry.seq ||
            (place[-1].seq == entry.seq && place[-1].family < entry.family))
            break;
        *place = place[-1];
    }
    *place = entry;
    list->count_by_family[entry.family]++;
    return place;
}

bool list_is_defined(const struct policy_list *list, enum family family)
{
    if (!list || !family)
        return list && list->entries.count;
    return list->count_by_family[FAMILY_NONE] || list->count_by_family[family];
}

struct policy_list *policy_find(const struct policy *policy, enum policy_kind kind,
                                const char *name)
{
    struct policy_list *list;
    HASH_FIND_STR(policy->lists[kind], name, list);
    return list;
}

bool policy_is_defined(const struct policy *policy, enum policy_kind kind, const char *name,
                       enum family family)
{
    return name && list_is_defined(policy_find(policy, kind, name), family);
}

struct policy_list *policy_find_or_add(struct policy *policy, enum policy_kind kind,
                                       const char *name, struct error *error)
{
    struct policy_list *list = policy_find(policy, kind, name);
    if (list || !policy_check_name(name, error))
        return list;
    if (HASH_COUNT(policy->lists[kind]) == POLICY_LISTS_MAX) {
        error_set(error, "there are %d %ss, which is the limit", POLICY_LISTS_MAX,
                  policy_kind_names[kind]);
        return NULL;
    }
    list = NEW(struct policy_list);
    list->kind = kind;
    list->name = xstrdup(name);
    HASH_ADD_KEYPTR(hh, policy->lists[kind], list->name, strlen(name), list);
    return list;
}

static int by_name(const struct policy_list *a, const struct policy_list *b)
{
    return strcmp(a->name, b->name);
}

struct policy_list *policy_sorted(struct policy *policy, enum policy_kind kind)
{
    HASH_SORT(policy->lists[kind], by_name);
    return policy->lists[kind];
}

static void list_delete(struct policy *policy, struct policy_list *list)
{
    HASH_DEL(policy->lists[list->kind], list);
    list_drop_shortcuts(list);
    VECTOR_FOREACH (entry, &list->entries)
        entry_free(entry);
    free(list->entries.items);
    free(list->name);
    free(list);
}

void policy_note_change(struct policy *policy, struct policy_list *list)
{
    list_drop_shortcuts(list);
    list->changed = true;
    task_schedule(&policy->announce);
}

bool policy_has_changed(struct policy *policy, enum policy_kind kind, const char *name)
{
    const struct policy_list *list = name ? policy_find(policy, kind, name) : NULL;
    return list && list->changed;
}

static bool refers_to_changed(struct policy *policy, const struct policy_list *map)
{
    VECTOR_FOREACH (entry, &map->entries) {
        if (policy_has_changed(policy, POLICY_ROUTE_MAP, entry->call))
            return true;
        VECTOR_FOREACH (clause, &entry->clauses)
            if (clause->type->names_list &&
                policy_has_changed(policy, clause->type->kind, clause->name))
                return true;
    }
    return false;
}

/* A route map changes with what it refers to. Returns whether that marked any. */
static bool spread_changes(struct policy *policy)
{
    bool spread = false;
    for (struct policy_list *map = policy->lists[POLICY_ROUTE_MAP]; map; map = map->hh.next)
        if (!map->changed && refers_to_changed(policy, map))
            spread = map->changed = true;
    return spread;
}

static void announce(void *context)
{
    struct policy *policy = context;
    for (unsigned depth = 0; depth <= CALL_DEPTH_MAX + 1 && spread_changes(policy); depth++)
        continue;
    chain_publish(&policy->users, &(struct event){0});

    struct policy_list *list, *next;
    for (unsigned kind = 0; kind < POLICY_KIND_COUNT; kind++) {
        HASH_ITER (hh, policy->lists[kind], list, next) {
            list->changed = false;
            if (!list->entries.count)
                list_delete(policy, list);
        }
    }
}

void policy_subscribe(struct policy *policy, struct subscription *subscription,
                      void (*changed)(void *context, const struct event *), void *context)
{
    chain_subscribe(&policy->users, subscription, NULL, changed, context);
}

struct policy *policy_new(struct node *node)
{
    struct policy *policy = NEW(struct policy);
    policy->node = node;
    policy->store = rib_attributes(node_module(node, &rib_module));
    task_init(&policy->announce, node->loop, announce, policy);
    return policy;
}

void policy_free(struct policy *policy)
{
    task_cancel(&policy->announce);
    struct policy_list *list, *next;
    for (unsigned kind = 0; kind < POLICY_KIND_COUNT; kind++)
        HASH_ITER (hh, policy->lists[kind], list, next)
            list_delete(policy, list);
    free(policy);
}
