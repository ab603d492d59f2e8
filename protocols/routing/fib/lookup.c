/* Reading the FIB, on the forwarding path. trie.h describes its shape. */
#include "base/cpu.h"
#include "base/net/packet.h"
#include "protocols/routing/fib/trie.h"

#define COUNTS_BITS ALSO_BUILT_FOR("popcnt")

/* Each family gets a copy of such a function, in which `family` is a constant. */
#define PER_FAMILY static ALWAYS_INLINE

/* An array of ip4_t or of ip6_t. */
struct destinations {
    enum family family;
    const ip4_t *ip4;
    const ip6_t *ip6;
};

PER_FAMILY unsigned slot_at(struct destinations all, unsigned i, unsigned depth)
{
    return all.family == FAMILY_IP6 ? trie_slot6(all.ip6[i], depth) : trie_slot(all.ip4[i], depth);
}

PER_FAMILY bool repeats(struct destinations all, unsigned i)
{
    return i > 0 &&
           (all.family == FAMILY_IP6 ? all.ip6[i] == all.ip6[i - 1] : all.ip4[i] == all.ip4[i - 1]);
}

PER_FAMILY struct fib_paths *short_match(const struct trie *trie, struct destinations all,
                                         unsigned i)
{
    const struct trie_node *node = &trie->short_prefixes;
    return node->leaves[trie_index(node->run_map, slot_at(all, i, 0))];
}

PER_FAMILY struct fib_paths *descend(const struct trie *trie, struct destinations all, unsigned i)
{
    const struct trie_node *node = &trie->root;
    unsigned slot = slot_at(all, i, 0);
    for (unsigned depth = TRIE_STRIDE; trie_has(node->child_map, slot); depth += TRIE_STRIDE) {
        node = &node->children[trie_index(node->child_map, slot)];
        slot = slot_at(all, i, depth);
    }
    struct fib_paths *paths = node->leaves[trie_index(node->run_map, slot)];
    return paths ? paths : short_match(trie, all, i);
}

/* Takes all the addresses down one level at a time, so that their cache misses overlap. */
PER_FAMILY void descend_together(const struct trie *trie, struct destinations all, unsigned count,
                                 struct fib_paths **results)
{
    const struct trie_node *nodes[BATCH_MAX];
    struct fib_paths *const *leaves[BATCH_MAX];
    uint8_t descending[BATCH_MAX];
    for (unsigned i = 0; i < count; i++) {
        nodes[i] = &trie->root;
        leaves[i] = trie->root.leaves;
        descending[i] = (uint8_t)i;
    }

    for (unsigned depth = 0, left = count; left; depth += TRIE_STRIDE) {
        unsigned deeper = 0;
        for (unsigned turn = 0; turn < left; turn++) {
            uint8_t i = descending[turn];
            const struct trie_node *node = nodes[i];
            unsigned slot = slot_at(all, i, depth);
            if (trie_has(node->child_map, slot)) {
                nodes[i] = &node->children[trie_index(node->child_map, slot)];
                __builtin_prefetch(nodes[i]);
                __builtin_prefetch(&nodes[i]->leaves);
                descending[deeper++] = i;
            } else {
                leaves[i] = &node->leaves[trie_index(node->run_map, slot)];
                __builtin_prefetch(leaves[i]);
            }
        }
        left = deeper;
    }

    for (unsigned i = 0; i < count; i++)
        results[i] = *leaves[i] ? *leaves[i] : short_match(trie, all, i);
}

PER_FAMILY struct fib_paths *or_fallback(const struct fib *fib, struct destinations all, unsigned i,
                                         struct fib_paths *found)
{
    if (likely(!fib->fallback) || (found && !found->unusable))
        return found;
    return fib->fallback(fib->fallback_context, all.family == FAMILY_IP6
                                                    ? address_from_ip6(all.ip6[i])
                                                    : address_from_ip4(all.ip4[i]));
}

PER_FAMILY void look_up(const struct fib *fib, struct destinations all, unsigned count,
                        struct fib_paths **results)
{
    const struct trie *trie = &fib->current;
    if (trie->bytes > FIB_CACHED_BYTES) {
        descend_together(trie, all, count, results);
    } else {
        for (unsigned i = 0; i < count; i++)
            results[i] = repeats(all, i) ? results[i - 1] : descend(trie, all, i);
    }
    for (unsigned i = 0; unlikely(fib->fallback) && i < count; i++)
        results[i] = or_fallback(fib, all, i, results[i]);
}

COUNTS_BITS struct fib_paths *fib_lookup(const struct fib *fib, ip4_t destination)
{
    struct destinations one = {FAMILY_IP4, .ip4 = &destination};
    return or_fallback(fib, one, 0, descend(&fib->current, one, 0));
}

COUNTS_BITS struct fib_paths *fib_lookup6(const struct fib *fib, ip6_t destination)
{
    struct destinations one = {FAMILY_IP6, .ip6 = &destination};
    return or_fallback(fib, one, 0, descend(&fib->current, one, 0));
}

COUNTS_BITS void fib_lookup_batch(const struct fib *fib, const ip4_t *destinations, unsigned count,
                                  struct fib_paths **results)
{
    look_up(fib, (struct destinations){FAMILY_IP4, .ip4 = destinations}, count, results);
}

COUNTS_BITS void fib_lookup_batch6(const struct fib *fib, const ip6_t *destinations, unsigned count,
                                   struct fib_paths **results)
{
    look_up(fib, (struct destinations){FAMILY_IP6, .ip6 = destinations}, count, results);
}
