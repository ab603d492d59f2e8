/* Finds the first entry of a plain list that matches a prefix, an AS path or communities. */
#include "protocols/routing/policy/private.h"

/* A shorter list is searched from its start. */
enum { INDEXED_FROM = 32 };

/* A long list's ranges, by prefix. Only the prefixes that cover a route need a look. */
struct prefix_index {
    VECTOR(struct policy_entry *) ranges; /* by prefix, then as in the list */
    VECTOR(struct policy_entry *) others;
    bool has_length[ADDRESS_BYTES_MAX * 8 + 1];
};

static bool wildcard_matches(struct wildcard wildcard, ip4_t value)
{
    return (value & ~wildcard.ignored) == wildcard.value;
}

static bool entry_matches_prefix(const struct policy_entry *entry, struct prefix prefix)
{
    if (entry->family != prefix.address.family)
        return entry->family == FAMILY_NONE;
    if (entry->test == TEST_WILDCARD)
        return wildcard_matches(entry->network, address_to_ip4(prefix.address)) &&
               wildcard_matches(entry->mask, netmask(prefix.length));
    return prefix.length >= entry->shortest && prefix.length <= entry->longest &&
           prefix_contains(entry->prefix, prefix.address);
}

static int by_prefix(const void *left, const void *right)
{
    const struct policy_entry *a = *(struct policy_entry *const *)left;
    const struct policy_entry *b = *(struct policy_entry *const *)right;
    int order = prefix_compare(a->prefix, b->prefix);
    return order ? order : (a->seq > b->seq) - (a->seq < b->seq);
}

static struct prefix_index *index_new(struct policy_list *list)
{
    struct prefix_index *index = NEW(struct prefix_index);
    VECTOR_FOREACH (entry, &list->entries) {
        if (entry->test == TEST_RANGE && entry->family) {
            VECTOR_PUSH(&index->ranges, entry);
            index->has_length[entry->prefix.length] = true;
        } else {
            VECTOR_PUSH(&index->others, entry);
        }
    }
    if (index->ranges.count)
        qsort((void *)index->ranges.items, index->ranges.count, sizeof(void *), by_prefix);
    return index;
}

/* The first match among the ranges within `cover` itself. */
static struct policy_entry *index_match_cover(const struct prefix_index *index, struct prefix cover,
                                              struct prefix prefix)
{
    struct policy_entry **ranges = index->ranges.items;
    size_t low = 0, high = index->ranges.count;
    while (low < high) {
        size_t middle = (low + high) / 2;
        if (prefix_compare(ranges[middle]->prefix, cover) < 0)
            low = middle + 1;
        else
            high = middle;
    }
    for (; low < index->ranges.count && prefix_equal(ranges[low]->prefix, cover); low++)
        if (entry_matches_prefix(ranges[low], prefix))
            return ranges[low];
    return NULL;
}

static struct policy_entry *index_match(const struct prefix_index *index, struct prefix prefix)
{
    struct policy_entry *first = NULL;
    for (size_t i = 0; !first && i < index->others.count; i++)
        if (entry_matches_prefix(index->others.items[i], prefix))
            first = index->others.items[i];
    for (unsigned length = 0; length <= prefix.length; length++) {
        if (!index->has_length[length])
            continue;
        struct prefix cover = prefix_network((struct prefix){prefix.address, length});
        struct policy_entry *entry = index_match_cover(index, cover, prefix);
        if (entry && (!first || entry->seq < first->seq))
            first = entry;
    }
    return first;
}

struct policy_entry *list_match_prefix(struct policy_list *list, struct prefix prefix)
{
    if (list->entries.count >= INDEXED_FROM && !list->index)
        list->index = index_new(list);
    if (list->index)
        return index_match(list->index, prefix);
    VECTOR_FOREACH (entry, &list->entries)
        if (entry_matches_prefix(entry, prefix))
            return entry;
    return NULL;
}

/* Frees the text. */
static struct policy_entry *match_patterns(struct policy_list *list, struct text *text)
{
    struct policy_entry *found = NULL;
    for (size_t i = 0; !found && i < list->entries.count; i++)
        if (regexec(list->entries.items[i].pattern, text_string(text), 0, NULL, 0) == 0)
            found = &list->entries.items[i];
    text_free(text);
    return found;
}

static bool has_all(struct communities route, struct communities entry)
{
    for (size_t i = 0; i < entry.count; i++)
        if (!communities_contain(route, entry.values[i]))
            return false;
    return true;
}

static bool has_exactly(struct communities route, struct communities entry)
{
    return route.count == entry.count && has_all(route, entry);
}

static bool is_among(struct communities route, struct communities entry)
{
    return has_all(entry, route);
}

/* A list's entries are all standard or all expanded. Every route belongs to `internet`. */
static struct policy_entry *match_communities(struct policy_list *list, struct communities route,
                                              bool (*fits)(struct communities, struct communities))
{
    if (list->entries.count && list->entries.items[0].test == TEST_PATTERN) {
        struct text text = {0};
        communities_write(route, &text);
        return match_patterns(list, &text);
    }
    VECTOR_FOREACH (entry, &list->entries) {
        struct communities named = {entry->communities.items, entry->communities.count};
        if (communities_contain(named, COMMUNITY_INTERNET) || fits(route, named))
            return entry;
    }
    return NULL;
}

struct policy_entry *list_match_exactly(struct policy_list *list, struct communities communities)
{
    return match_communities(list, communities, has_exactly);
}

struct policy_entry *list_match_community(struct policy_list *list, uint32_t community)
{
    return match_communities(list, (struct communities){&community, 1}, is_among);
}

/* Routes that follow one another often share their attributes, so the last answer is kept. */
struct policy_entry *list_match_attributes(struct policy_list *list, const struct attributes *set)
{
    if (list->last.valid && list->last.attributes == set)
        return list->last.entry;
    attributes_release(list->last.attributes);
    list->last.attributes = attributes_hold(set);
    list->last.valid = true;

    if (list->kind == POLICY_COMMUNITY_LIST) {
        list->last.entry = match_communities(list, communities_of(set), has_all);
    } else {
        struct text text = {0};
        as_path_write(as_path_of(set), &text);
        list->last.entry = match_patterns(list, &text);
    }
    return list->last.entry;
}

void list_drop_shortcuts(struct policy_list *list)
{
    if (list->index) {
        free((void *)list->index->ranges.items);
        free((void *)list->index->others.items);
    }
    free(list->index);
    list->index = NULL;
    attributes_release(list->last.attributes);
    memset(&list->last, 0, sizeof list->last);
}

bool list_verdict(struct policy_list *list, struct policy_entry *entry, bool count)
{
    *(entry ? &entry->hits : &list->misses) += count;
    return entry && entry->permit;
}
