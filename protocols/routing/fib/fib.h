/*
 * The forwarding table: the longest matching prefix for an address. Each family has its own. The
 * RIB builds each change beside the table in use and publishes it in one step. Read it under the
 * core lock.
 */
#pragma once

#include "base/net/ip6.h"

/* The neighbour that a next hop last led to, which saves a lookup. It starts zeroed. */
struct neighbour_cache {
    struct neighbour_entry *entry;
    uint32_t generation;
};

struct fib_hop {
    struct address gateway; /* of either family; none when the destination is on the link */
    uint16_t iface;         /* 0 while the hop does not work */
    struct neighbour_cache cache;
};

/* Where a prefix leads. Prefixes that lead the same way share one. */
struct fib_paths {
    struct fib_hop backup; /* for when no hop is usable; its `iface` is 0 if there is none */
    bool blackhole;
    bool unusable; /* none of it works, and the RIB has yet to take it out of the table */
    unsigned count;
    struct fib_hop hops[];
};

struct fib;

/* NULL if no prefix matches. */
struct fib_paths *fib_lookup(const struct fib *fib, ip4_t destination);
struct fib_paths *fib_lookup6(const struct fib *fib, ip6_t destination);

/* A trie smaller than this stays in the cache, where prefetching would only cost time. */
enum { FIB_CACHED_BYTES = 128 * 1024 };

/* The same for up to BATCH_MAX addresses, with their cache misses overlapped. */
void fib_lookup_batch(const struct fib *fib, const ip4_t *destinations, unsigned count,
                      struct fib_paths **results);
void fib_lookup_batch6(const struct fib *fib, const ip6_t *destinations, unsigned count,
                       struct fib_paths **results);

/* The rest is for the RIB, on the control thread. */

/* From now on, the addresses of `prefix` that no longer prefix holds follow `paths`. */
struct fib_change {
    struct address address;
    uint8_t length;
    /* Of the prefix that `paths` belongs to: `length`, or after a withdrawal a shorter one. */
    uint8_t match_length;
    struct fib_paths *paths; /* NULL, with a match_length of 0, if no prefix is left */
};

struct fib *fib_new(void);
void fib_free(struct fib *fib);

/*
 * A change takes three steps, of which only the second needs the core lock. `changes` are in the
 * order of prefix_compare. After the third step nothing refers to the paths that were replaced.
 */
void fib_prepare(struct fib *fib, const struct fib_change *changes, size_t count);
void fib_publish(struct fib *fib);
void fib_reclaim(struct fib *fib);

/*
 * While the trie lags behind the RIB, a lookup that finds no paths or unusable ones asks `look_up`
 * instead. NULL ends that. Call it under the core lock.
 */
typedef struct fib_paths *fib_fallback_fn(void *context, struct address destination);
void fib_set_fallback(struct fib *fib, fib_fallback_fn *look_up, void *context);

/* The size of the trie. */
size_t fib_bytes(const struct fib *fib);
