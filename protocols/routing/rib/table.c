#include "protocols/routing/rib/table.h"

enum { PAGE_ENTRIES_MAX = 128, PAGE_GROWTH = 8 };

/* Never empty. A prefix's routes are all on one page. */
struct page {
    uint64_t first_key; /* a copy, which keeps the search among pages within one array */
    struct entry *entries;
    uint32_t count, capacity;
};

static uint64_t prefix_key(struct prefix4 prefix)
{
    return (uint64_t)prefix.address << 8 | prefix.length;
}

static uint64_t entry_key(const struct entry *entry)
{
    return prefix_key(entry_prefix(entry));
}

/* The last page that starts at or before `key`, or else the first. */
static size_t find_page(const struct table *table, uint64_t key)
{
    size_t low = 0;
    for (size_t left = table->pages.count; left > 1; left -= left / 2)
        low += table->pages.items[low + left / 2].first_key <= key ? left / 2 : 0;
    return low;
}

/* How many entries come before `key`. */
static size_t find_entry(const struct page *page, uint64_t key)
{
    size_t low = 0;
    for (size_t left = page->count; left > 1; left -= left / 2)
        low += entry_key(&page->entries[low + left / 2]) < key ? left / 2 : 0;
    return low + (entry_key(&page->entries[low]) < key);
}

static struct candidates candidates_at(const struct page *page, size_t at, uint64_t key)
{
    size_t end = at;
    while (end < page->count && entry_key(&page->entries[end]) == key)
        end++;
    return (struct candidates){page->entries + at, end - at};
}

struct cursor table_seek(const struct table *table, struct prefix4 prefix)
{
    if (table->count == 0)
        return (struct cursor){0};
    size_t page = find_page(table, prefix_key(prefix));
    return (struct cursor){page, find_entry(&table->pages.items[page], prefix_key(prefix))};
}

struct candidates table_find(const struct table *table, struct prefix4 prefix)
{
    if (table->count_by_length[prefix.length] == 0)
        return (struct candidates){0};
    struct cursor at = table_seek(table, prefix);
    return candidates_at(&table->pages.items[at.page], at.entry, prefix_key(prefix));
}

bool table_next(const struct table *table, struct cursor *cursor, struct candidates *candidates)
{
    for (; cursor->page < table->pages.count; *cursor = (struct cursor){cursor->page + 1, 0}) {
        const struct page *page = &table->pages.items[cursor->page];
        if (cursor->entry == page->count)
            continue;
        *candidates = candidates_at(page, cursor->entry, entry_key(&page->entries[cursor->entry]));
        cursor->entry += candidates->count;
        return true;
    }
    return false;
}

static void resize_page(struct page *page, uint32_t capacity)
{
    page->capacity = capacity;
    page->entries = xreallocarray(page->entries, capacity, sizeof *page->entries);
}

static void insert_page(struct table *table, size_t at, const struct entry *entries, uint32_t count)
{
    struct page page = {entry_key(entries), xmemdup(entries, count * sizeof *entries), count,
                        count};
    VECTOR_PUSH(&table->pages, page);
    struct page *pages = table->pages.items;
    memmove(&pages[at + 1], &pages[at], (table->pages.count - 1 - at) * sizeof page);
    pages[at] = page;
}

static void split_page(struct table *table, size_t index)
{
    struct page *page = &table->pages.items[index];
    uint32_t kept = (uint32_t)find_entry(page, entry_key(&page->entries[page->count / 2]));
    insert_page(table, index + 1, &page->entries[kept], page->count - kept);

    page = &table->pages.items[index];
    page->count = kept;
    resize_page(page, kept);
}

static bool precedes(const struct entry *a, const struct entry *b)
{
    if (entry_key(a) != entry_key(b))
        return entry_key(a) < entry_key(b);
    return a->source != b->source ? a->source < b->source : a->metric < b->metric;
}

void table_insert(struct table *table, const struct entry *entry)
{
    struct cursor at = table_seek(table, entry_prefix(entry));
    table->count_by_length[entry->length]++;
    if (table->count++ == 0) {
        insert_page(table, 0, entry, 1);
        return;
    }

    struct page *page = &table->pages.items[at.page];
    while (at.entry < page->count && precedes(&page->entries[at.entry], entry))
        at.entry++;
    if (page->count == page->capacity)
        resize_page(page, page->capacity + MAX(PAGE_GROWTH, page->capacity / 4));
    struct entry *place = &page->entries[at.entry];
    memmove(place + 1, place, (page->count++ - at.entry) * sizeof *place);
    *place = *entry;
    page->first_key = entry_key(page->entries);

    if (page->count > PAGE_ENTRIES_MAX)
        split_page(table, at.page);
}

void table_remove(struct table *table, const struct entry *entry)
{
    size_t index = find_page(table, entry_key(entry));
    struct page *page = &table->pages.items[index];
    size_t at = (size_t)(entry - page->entries);
    table->count--;
    table->count_by_length[entry->length]--;

    if (--page->count == 0) {
        free(page->entries);
        VECTOR_REMOVE(&table->pages, index);
        return;
    }
    memmove(&page->entries[at], &page->entries[at + 1], (page->count - at) * sizeof *entry);
    page->first_key = entry_key(page->entries);
    if (page->count < page->capacity / 4)
        resize_page(page, page->capacity / 2);
}

void table_free(struct table *table)
{
    VECTOR_FOREACH (page, &table->pages)
        free(page->entries);
    free(table->pages.items);
}
