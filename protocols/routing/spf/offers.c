/*
 * Sorts the offers by prefix. qsort alone would cost more than Dijkstra's algorithm does, so a
 * radix sort orders them by their first 32 bits, and qsort only those that share these.
 */
#include "protocols/routing/spf/graph.h"

enum { DIGITS = 256 };

typedef const struct spf_offer *offer_t;

static uint32_t head_of(offer_t offer)
{
    return offer->prefix.address.words[0];
}

/* Offers with the same digit keep their order. */
static void sort_by_digit(const offer_t *from, offer_t *to, size_t count, unsigned shift)
{
    uint32_t starts[DIGITS + 1] = {0};
    for (size_t i = 0; i < count; i++)
        starts[(head_of(from[i]) >> shift) % DIGITS + 1]++;
    for (unsigned digit = 1; digit < DIGITS; digit++)
        starts[digit] += starts[digit - 1];
    for (size_t i = 0; i < count; i++)
        to[starts[(head_of(from[i]) >> shift) % DIGITS]++] = from[i];
}

static int offer_compare(const void *a, const void *b)
{
    return prefix_compare((*(const offer_t *)a)->prefix, (*(const offer_t *)b)->prefix);
}

static void sort_equal_heads(offer_t *offers, size_t count)
{
    for (size_t first = 0, end; first < count; first = end) {
        bool differ = false;
        for (end = first + 1; end < count && head_of(offers[end]) == head_of(offers[first]); end++)
            differ |= !prefix_equal(offers[end]->prefix, offers[first]->prefix);
        if (differ)
            qsort(offers + first, end - first, sizeof(offer_t), offer_compare);
    }
}

const struct spf_offer **spf_sort_offers(const struct spf *spf)
{
    size_t count = spf->offers.count;
    offer_t *sorted = xreallocarray(NULL, count, sizeof(offer_t));
    offer_t *spare = xreallocarray(NULL, count, sizeof(offer_t));
    for (size_t i = 0; i < count; i++)
        sorted[i] = &spf->offers.items[i];
    for (unsigned shift = 0; shift < 32; shift += 16) {
        sort_by_digit(sorted, spare, count, shift);
        sort_by_digit(spare, sorted, count, shift + 8);
    }
    free(spare);
    sort_equal_heads(sorted, count);
    return sorted;
}
