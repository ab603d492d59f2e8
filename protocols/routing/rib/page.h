/* The pages of a table: what table.c, which searches them, shares with table_edit.c. */
#pragma once

#include "protocols/routing/rib/table.h"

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
static inline uint64_t make_key(enum family family, uint32_t head, uint32_t length)
{
    return (uint64_t)family << 40 | (uint64_t)head << 8 | length;
}

static inline enum family page_family(const struct page *page)
{
    return page->tails ? FAMILY_IP6 : FAMILY_IP4;
}

static inline uint64_t entry_key(const struct page *page, size_t at)
{
    return make_key(page_family(page), page->entries[at].head, page->entries[at].length);
}

static inline struct prefix entry_prefix(const struct page *page, size_t at)
{
    struct prefix prefix = {{{page->entries[at].head}, page_family(page)},
                            page->entries[at].length};
    if (page->tails)
        memcpy(&prefix.address.words[1], &page->tails[at], sizeof *page->tails);
    return prefix;
}

static inline uint64_t prefix_key(const struct prefix *prefix)
{
    return make_key(prefix->address.family, prefix->address.words[0], prefix->length);
}

/* Orders a key, with its tail if it has one, against a prefix, as prefix_compare would. */
static inline int compare_key(uint64_t key, const struct tail *tail, const struct prefix *prefix)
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
    return compare_key(entry_key(page, at), page->tails ? &page->tails[at] : NULL, prefix);
}

static inline struct candidates candidates_at(const struct page *page, size_t at,
                                              struct prefix prefix)
{
    size_t end = at;
    while (end < page->count && compare_entry(page, end, &prefix) == 0)
        end++;
    return (struct candidates){prefix, page->entries + at, end - at};
}

/* How many entries come before `prefix`. */
size_t page_find_entry(const struct page *page, const struct prefix *prefix);
/* As table_seek, in a table that is not empty. */
struct cursor table_move_finger(struct table *table, const struct prefix *prefix);
