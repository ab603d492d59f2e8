/* Reading the FIB, on the forwarding path. trie.h describes its shape. */
#include "base/net/packet.h"
#include "protocols/routing/fib/trie.h"

/*
 * Baseline x86-64 has no instruction to count bits, so the loader picks between two builds. It
 * does that before the sanitizers have started, which they do not survive.
 */
#if defined(__x86_64__) && !defined(__clang__) && !defined(__SANITIZE_ADDRESS__) && \
    !defined(__SANITIZE_THREAD__)
#define COUNTS_BITS __attribute__((target_clones("popcnt", "default")))
#else
#define COUNTS_BITS
#endif

static inline __attribute__((always_inline)) struct fib_paths *descend(const struct trie *trie,
                                                                       ip4_t destination)
{
    const struct trie_node *node = &trie->root;
    unsigned slot = trie_slot(destination, 0);
    for (unsigned depth = TRIE_STRIDE; trie_has(node->child_map, slot); depth += TRIE_STRIDE) {
        node = &node->children[trie_index(node->child_map, slot)];
        slot = trie_slot(destination, depth);
    }
    struct fib_paths *paths = node->leaves[trie_index(node->run_map, slot)];
    return paths ? paths : trie->default_route;
}

/* Takes all the addresses down one level at a time, so that their cache misses overlap. */
static inline __attribute__((always_inline)) void descend_together(const struct trie *trie,
                                                                   const ip4_t *destinations,
                                                                   unsigned count,
                                                                   struct fib_paths **results)
{
    const struct trie_node *nodes[BATCH_MAX];
    struct fib_paths *const *leaves[BATCH_MAX];
    uint8_t descending[BATCH_MAX];
    for (unsigned i = 0; i < count; i++) {
        nodes[i] = &trie->root;
        leaves[i] = &trie->default_route;
        descending[i] = (uint8_t)i;
    }

    for (unsigned depth = 0, left = count; left; depth += TRIE_STRIDE) {
        unsigned deeper = 0;
        for (unsigned turn = 0; turn < left; turn++) {
            uint8_t i = descending[turn];
            const struct trie_node *node = nodes[i];
            unsigned slot = trie_slot(destinations[i], depth);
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
        results[i] = *leaves[i] ? *leaves[i] : trie->default_route;
}

static struct fib_paths *or_fallback(const struct fib *fib, ip4_t destination,
                                     struct fib_paths *found)
{
    return found && !found->unusable ? found : fib->fallback(fib->fallback_context, destination);
}

COUNTS_BITS struct fib_paths *fib_lookup(const struct fib *fib, ip4_t destination)
{
    struct fib_paths *found = descend(&fib->current, destination);
    return unlikely(fib->fallback) ? or_fallback(fib, destination, found) : found;
}

COUNTS_BITS void fib_lookup_batch(const struct fib *fib, const ip4_t *destinations, unsigned count,
                                  struct fib_paths **results)
{
    const struct trie *trie = &fib->current;
    if (trie->bytes > FIB_CACHED_BYTES) {
        descend_together(trie, destinations, count, results);
    } else {
        for (unsigned i = 0; i < count; i++) {
            bool repeated = i > 0 && destinations[i] == destinations[i - 1];
            results[i] = repeated ? results[i - 1] : descend(trie, destinations[i]);
        }
    }
    for (unsigned i = 0; unlikely(fib->fallback) && i < count; i++)
        results[i] = or_fallback(fib, destinations[i], results[i]);
}
