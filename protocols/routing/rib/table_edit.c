/* Adding entries to the table and removing them. Pages grow, split and go as they must. */
#include "protocols/routing/rib/page.h"

enum { PAGE_ENTRIES_MAX = 128, PAGE_GROWTH = 8 };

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
    VECTOR_INSERT(&table->pages, at, page);
    return &table->pages.items[at];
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
    uint32_t kept = (uint32_t)page_find_entry(page, &middle), moved = page->count - kept;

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
    struct cursor at = table->count ? table_move_finger(table, prefix) : (struct cursor){0};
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
    size_t index = table_move_finger(table, &prefix).page;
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
