#include "protocols/routing/rib/table.h"

enum { PAGE_ENTRIES_MAX = 128, PAGE_GROWTH = 8, FINGER_REACH = 4, PREFETCH_STRIDE = 64 };

/* The words of an IPv6 address after the first. */
struct tail {
    uint32_t words[ADDRESS_WORDS - 1];
};

/* Never empty, and of one family. A prefix's routes are all on one page. */
struct page {
    uint64_t first_key; /* a copy, which keeps the search among pages within one array */
    struct entry *entries;
    struct tail *tails; /* one for each entry; NULL for IPv4 */
    uint32_t count, capacity;
    uint32_t sources; /* of its entries, and perhaps of some that have gone */
};

/* A key has the family, the first word and the length. That is all of an IPv4 prefix. */
static uint64_t make_key(enum family family, uint32_t head, uint32_t length)
{
    return (uint64_t)family << 40 | (uint64_t)head << 8 | length;
}

static enum family page_family(const struct page *page)
{
    return page->tails ? FAMILY_IP6 : FAMILY_IP4;
}

static uint64_t entry_key(const struct page *page, size_t at)
{
    return make_key(page_family(page), page->entries[at].head, page->entries[at].length);
}

static struct prefix entry_prefix(const struct page *page, size_t at)
{
    struct prefix prefix = {{{page->entries[at].head}, page_family(page)},
                            page->entries[at].length};
    if (page->tails)
        memcpy(&prefix.address.words[1], &page->tails[at], sizeof *page->tails);
    return prefix;
}

static uint64_t prefix_key(const struct prefix *prefix)
{
    return make_key(prefix->address.family, prefix->address.words[0], prefix->length);
}

/* Orders a key, with its tail if it has one, against a prefix, as prefix_compare would. */
static inline int compare(uint64_t key, const struct tail *tail, const struct prefix *prefix)
{
    const uint32_t *words = prefix->address.words;
    uint64_t other = prefix_key(prefix);
    if (tail && key >> 8 == other >> 8)
        for (unsigned i = 1; i < ADDRESS_WORDS; i++)
            if (tail->words[i - 1] != words[i])
                return tail->words[i - 1] < words[i] ? -1 : 1;
    return (key > other) - (key < other);
}

static inline int compare_entry(const struct page *page, size_t at, const struct prefix *prefix)
{
    return compare(entry_key(page, at), page->tails ? &page->tails[at] : NULL, prefix);
}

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
                      compare(pages[i].first_key, pages[i].tails, prefix) <= 0);
}

/* How many entries come before `prefix`. */
static size_t find_entry(const struct page *page, const struct prefix *prefix)
{
    /* In a large table the page is not in the cache. The misses overlap if all start now. */
    for (size_t at = 0; at < page->count * sizeof *page->entries; at += PREFETCH_STRIDE)
        __builtin_prefetch((const char *)page->entries + at);

    uint64_t key = prefix_key(prefix);
    size_t at = page->tails ? LAST_WHERE(page->count, i, compare_entry(page, i, prefix) < 0)
                            : LAST_WHERE(page->count, i, entry_key(page, i) < key);
    return at + (compare_entry(page, at, prefix) < 0);
}

static inline struct candidates candidates_at(const struct page *page, size_t at,
                                              struct prefix prefix)
{
    size_t end = at;
    while (end < page->count && compare_entry(page, end, &prefix) == 0)
        end++;
    return (struct candidates){prefix, page->entries + at, end - at};
}

struct cursor table_seek(const struct table *table, struct prefix prefix)
{
    if (table->count == 0)
        return (struct cursor){0};
    size_t page = find_page(table, &prefix);
    return (struct cursor){page, find_entry(&table->pages.items[page], &prefix)};
}

static inline bool starts_after(const struct page *page, const struct prefix *prefix)
{
    return compare(page->first_key, page->tails, prefix) > 0;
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

/* As table_seek, in a table that is not empty. */
static struct cursor move_finger(struct table *table, const struct prefix *prefix)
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
        at = find_entry(page, prefix);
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
    struct cursor at = move_finger(table, prefix);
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

static void resize_page(struct page *page, uint32_t capacity)
{
    page->capacity = capacity;
    page->entries = xreallocarray(page->entries, capacity, sizeof *page->entries);
    if (page->tails)
        page->tails = xreallocarray(page->tails, capacity, sizeof *page->tails);
}

static void move_entries(struct page *to, size_t to_at, const struct page *from, size_t from_at,
                         size_t count)
{
    if (count == 0)
        return;
    memmove(&to->entries[to_at], &from->entries[from_at], count * sizeof *to->entries);
    if (to->tails && from->tails)
        memmove(&to->tails[to_at], &from->tails[from_at], count * sizeof *to->tails);
}

/* The caller fills it. */
static struct page *insert_page(struct table *table, size_t at, enum family family,
                                uint32_t capacity)
{
    struct page page = {.tails = family == FAMILY_IP6 ? NEW(struct tail) : NULL};
    resize_page(&page, capacity);
    VECTOR_PUSH(&table->pages, page);
    struct page *pages = table->pages.items;
    memmove(&pages[at + 1], &pages[at], (table->pages.count - 1 - at) * sizeof page);
    pages[at] = page;
    return &pages[at];
}

static void summarise_page(struct page *page)
{
    page->first_key = entry_key(page, 0);
    page->sources = 0;
    for (size_t i = 0; i < page->count; i++)
        page->sources |= SOURCE_BIT(page->entries[i].source);
}

/* If it grew at its end, routes likely come in order. Then it stays full, and the next has room. */
static void split_page(struct table *table, size_t index, bool grew_at_end)
{
    struct page *page = &table->pages.items[index];
    struct prefix middle =
        entry_prefix(page, grew_at_end ? page->count - 2 * PAGE_GROWTH : page->count / 2);
    uint32_t kept = (uint32_t)find_entry(page, &middle), moved = page->count - kept;

    struct page *next = insert_page(table, index + 1, page_family(page),
                                    grew_at_end ? PAGE_ENTRIES_MAX + 1 : moved);
    page = next - 1;
    move_entries(next, 0, page, kept, moved);
    next->count = moved;
    page->count = kept;
    resize_page(page, kept);
    summarise_page(page);
    summarise_page(next);
}

/* Where a prefix belongs, on a page of its family. That may be a new page. */
static struct cursor find_place(struct table *table, const struct prefix *prefix)
{
    enum family family = prefix->address.family;
    struct cursor at = table->count ? move_finger(table, prefix) : (struct cursor){0};
    if (table->count && page_family(&table->pages.items[at.page]) == family)
        return at;
    size_t index = at.page + (at.entry > 0);
    if (index == table->pages.count || page_family(&table->pages.items[index]) != family)
        insert_page(table, index, family, 1);
    return (struct cursor){index, 0};
}

/* Metrics of different sources are never compared. */
static bool is_preferred(const struct entry *a, const struct entry *b)
{
    if (a->preference != b->preference)
        return a->preference < b->preference;
    return a->source != b->source ? a->source < b->source : a->metric < b->metric;
}

struct candidates table_insert(struct table *table, const struct prefix *prefix,
                               const struct entry *entry)
{
    struct cursor at = find_place(table, prefix);
    struct page *page = &table->pages.items[at.page];
    size_t first = at.entry;
    while (at.entry < page->count && compare_entry(page, at.entry, prefix) == 0 &&
           is_preferred(&page->entries[at.entry], entry))
        at.entry++;
    if (page->count == page->capacity)
        resize_page(page, page->capacity + MAX(PAGE_GROWTH, page->capacity / 4));
    move_entries(page, at.entry + 1, page, at.entry, page->count++ - at.entry);

    page->entries[at.entry] = *entry;
    page->entries[at.entry].head = prefix->address.words[0];
    page->entries[at.entry].length = (uint8_t)prefix->length;
    if (page->tails)
        memcpy(&page->tails[at.entry], &prefix->address.words[1], sizeof *page->tails);
    page->first_key = entry_key(page, 0);
    page->sources |= SOURCE_BIT(entry->source);
    table->count++;
    table->count_by_length[prefix->address.family == FAMILY_IP6][prefix->length]++;

    if (page->count <= PAGE_ENTRIES_MAX)
        return candidates_at(page, first, *prefix);
    split_page(table, at.page, at.entry + PAGE_GROWTH >= page->count);
    return table_find_near(table, prefix);
}

static void free_page(const struct page *page)
{
    free(page->entries);
    free(page->tails);
}

void table_remove(struct table *table, struct prefix prefix, const struct entry *entry)
{
    size_t index = move_finger(table, &prefix).page;
    struct page *page = &table->pages.items[index];
    size_t at = (size_t)(entry - page->entries);
    table->count--;
    table->count_by_length[prefix.address.family == FAMILY_IP6][prefix.length]--;

    if (--page->count == 0) {
        free_page(page);
        VECTOR_REMOVE(&table->pages, index);
        return;
    }
    move_entries(page, at, page, at + 1, page->count - at);
    page->first_key = entry_key(page, 0);
    if (page->count < page->capacity / 4)
        resize_page(page, page->capacity / 2);
}

void table_free(struct table *table)
{
    VECTOR_FOREACH (page, &table->pages)
        free_page(page);
    free(table->pages.items);
}
