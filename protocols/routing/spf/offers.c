/* Sorts the offers by prefix: by their first 32 bits, and then those that share these. */
#include "protocols/routing/radix_sort.h"
#include "protocols/routing/spf/graph.h"

typedef const struct spf_offer *offer_t;

static uint32_t head_of(offer_t offer)
{
    return offer->prefix.address.words[0];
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

void graph_sort_offers(struct spf_graph *graph)
{
    size_t count = graph->offers.count;
    uint64_t *keys = xreallocarray(NULL, count, sizeof *keys);
    for (size_t i = 0; i < count; i++)
        keys[i] = (uint64_t)head_of(&graph->offers.items[i]) << 32 | i;
    radix_sort(keys, count);

    offer_t *sorted = xreallocarray(NULL, count, sizeof(offer_t));
    for (size_t i = 0; i < count; i++)
        sorted[i] = &graph->offers.items[(uint32_t)keys[i]];
    free(keys);
    sort_equal_heads(sorted, count);
    graph->sorted_offers = sorted;
}
