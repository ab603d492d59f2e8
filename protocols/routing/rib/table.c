/* Finding prefixes in the table, and walking it. */
#include "base/net/packet.h"
#include "protocols/routing/rib/page.h"

enum { FINGER_REACH = 4 };

/*
 * A binary search among `count` items for the last index `i` that meets the condition, or else 0.
 * With a plain comparison of keys it compiles to no branches, so IPv4 has searches of its own.
 */
#define LAST_WHERE(count, i, condition)                           \
    ({                                                            \
        size_t low = 0;                                           \
        for (size_t left = (count); left > 1; left -= left / 2) { \
            size_t(i) = low + left / 2;                           \
            low = (condition) ? (i) : low;                        \
        }                                                         \
        low;                                                      \
    })

/* The last page that starts at or before `prefix`, or else the first. */
static size_t find_page(const struct table *table, const struct prefix *prefix)
{
    const struct page *pages = table->pages.items;
    uint64_t key = prefix_key(prefix);
    if (prefix->address.family != FAMILY_IP6)
        return LAST_WHERE(table->pages.count, i, pages[i].first_key <= key);
    return LAST_WHERE(table->pages.count, i,
                      compare_key(pages[i].first_key, pages[i].tails, prefix) <= 0);
}

size_t page_find_entry(const struct page *page, const struct prefix *prefix)
{
    /* In a large table the page is not in the cache. The misses overlap if all start now. */
    for (size_t at = 0; at < page->count * sizeof *page->entries; at += CACHE_LINE)
        __builtin_prefetch((const char *)page->entries + at);

    uint64_t key = prefix_key(prefix);
    size_t at = page->tails ? LAST_WHERE(page->count, i, compare_entry(page, i, prefix) < 0)
                            : LAST_WHERE(page->count, i, entry_key(page, i) < key);
    return at + (compare_entry(page, at, prefix) < 0);
}

struct cursor table_seek(const struct table *table, struct prefix prefix)
{
    if (table->count == 0)
        return (struct cursor){0};
    size_t page = find_page(table, &prefix);
    return (struct cursor){page, page_find_entry(&table->pages.items[page], &prefix)};
}

static inline bool starts_after(const struct page *page, const struct prefix *prefix)
{
    return compare_key(page->first_key, page->tails, prefix) > 0;
}

static bool is_page_of(const struct table *table, size_t index, const struct prefix *prefix)
{
    const struct page *pages = table->pages.items;
    return index < table->pages.count && !starts_after(&pages[index], prefix) &&
           (index + 1 == table->pages.count || starts_after(&pages[index + 1], prefix));
}

/* Whether `prefix` belongs at `at` or a few entries later. */
static inline bool is_within_reach(const struct page *page, size_t at, const struct prefix *prefix)
{
    return at <= page->count && (at == 0 || compare_entry(page, at - 1, prefix) < 0) &&
           (at + FINGER_REACH >= page->count ||
            compare_entry(page, at + FINGER_REACH, prefix) >= 0);
}

struct cursor table_move_finger(struct table *table, const struct prefix *prefix)
{
    size_t index = table->finger.page, at = table->finger.entry;
    bool is_near = is_page_of(table, index, prefix);
    if (!is_near)
        index = find_page(table, prefix);
    const struct page *page = &table->pages.items[index];
    if (is_near && is_within_reach(page, at, prefix)) {
        while (at < page->count && compare_entry(page, at, prefix) < 0)
            at++;
    } else {
        at = page_find_entry(page, prefix);
    }
    return table->finger = (struct cursor){index, at};
}

static bool has_length(const struct table *table, enum family family, uint32_t length)
{
    return table->count_by_length[family == FAMILY_IP6][length] != 0;
}

struct candidates table_find(const struct table *table, struct prefix prefix)
{
    if (!has_length(table, prefix.address.family, prefix.length))
        return (struct candidates){prefix};
    struct cursor at = table_seek(table, prefix);
    return candidates_at(&table->pages.items[at.page], at.entry, prefix);
}

struct candidates table_find_near(struct table *table, const struct prefix *prefix)
{
    if (table->count == 0)
        return (struct candidates){*prefix};
    struct cursor at = table_move_finger(table, prefix);
    return candidates_at(&table->pages.items[at.page], at.entry, *prefix);
}

bool table_next_cover(const struct table *table, struct candidates *candidates)
{
    struct prefix prefix = candidates->prefix;
    while (prefix.length-- > 0) {
        if (!has_length(table, prefix.address.family, prefix.length))
            continue;
        *candidates = table_find(table, prefix_network(prefix));
        if (candidates->count)
            return true;
    }
    return false;
}

bool table_next_of(const struct table *table, struct cursor *cursor, uint32_t sources,
                   struct candidates *candidates)
{
    for (; cursor->page < table->pages.count; *cursor = (struct cursor){cursor->page + 1, 0}) {
        const struct page *page = &table->pages.items[cursor->page];
        if (cursor->entry == page->count || !(page->sources & sources))
            continue;
        *candidates = candidates_at(page, cursor->entry, entry_prefix(page, cursor->entry));
        cursor->entry += candidates->count;
        return true;
    }
    return false;
}

bool table_next(const struct table *table, struct cursor *cursor, struct candidates *candidates)
{
    return table_next_of(table, cursor, ALL_SOURCES, candidates);
}

bool table_next_in(const struct table *table, struct cursor *cursor, enum family family,
                   struct candidates *candidates)
{
    while (cursor->page < table->pages.count &&
           page_family(&table->pages.items[cursor->page]) < family)
        cursor->page++;
    return table_next(table, cursor, candidates) && candidates->prefix.address.family == family;
}

static bool same_prefix(const struct page *page, size_t a, size_t b)
{
    return entry_key(page, a) == entry_key(page, b) &&
           (!page->tails || memcmp(&page->tails[a], &page->tails[b], sizeof *page->tails) == 0);
}

void table_count_best(const struct table *table, enum family family,
                      bool (*works)(const struct entry *), size_t counts[ROUTE_SOURCE_COUNT])
{
    VECTOR_FOREACH (page, &table->pages) {
        size_t counted = SIZE_MAX;
        for (size_t i = 0; page_family(page) == family && i < page->count; i++) {
            if (works(&page->entries[i]) &&
                (counted == SIZE_MAX || !same_prefix(page, counted, i))) {
                counts[page->entries[i].source]++;
                counted = i;
            }
        }
    }
}
