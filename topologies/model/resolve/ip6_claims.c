#include "topologies/model/resolve/ip6_claims.h"

void ip6_claim(struct ip6_claims *claims, struct prefix prefix, unsigned line)
{
    VECTOR_PUSH(&claims->list, (struct ip6_claim){prefix, line});
}

static int by_prefix_then_line(const void *left, const void *right)
{
    const struct ip6_claim *a = left, *b = right;
    int order = prefix_compare(a->prefix, b->prefix);
    return order ? order : (a->line > b->line) - (a->line < b->line);
}

static void report(const struct ip6_claim *outer, const struct ip6_claim *inner,
                   struct problems *problems)
{
    if (outer->prefix.length == family_bits(FAMILY_IP6))
        problem(problems, inner->line, "the address %s is repeated; it is also on line %u",
                ADDRESS_TEXT(inner->prefix.address), outer->line);
    else
        problem(problems, inner->line, "%s overlaps %s on line %u", PREFIX_TEXT(inner->prefix),
                PREFIX_TEXT(outer->prefix), outer->line);
}

void ip6_claims_sort(struct ip6_claims *claims, struct problems *problems)
{
    struct ip6_claim *items = claims->list.items;
    if (!items)
        return;
    qsort(items, claims->list.count, sizeof *items, by_prefix_then_line);
    size_t kept = 1;
    for (size_t i = 1; i < claims->list.count; i++) {
        if (!prefix_covers(items[kept - 1].prefix, items[i].prefix))
            items[kept++] = items[i];
        else if (problems)
            report(&items[kept - 1], &items[i], problems);
    }
    claims->sorted = claims->list.count = kept;
}

static int overlap_or_order(const void *key, const void *element)
{
    struct prefix a = *(const struct prefix *)key, b = ((const struct ip6_claim *)element)->prefix;
    return prefix_covers(a, b) || prefix_covers(b, a) ? 0 : prefix_compare(a, b);
}

bool ip6_is_claimed(const struct ip6_claims *claims, struct prefix prefix)
{
    return claims->sorted && bsearch(&prefix, claims->list.items, claims->sorted,
                                     sizeof(struct ip6_claim), overlap_or_order);
}
