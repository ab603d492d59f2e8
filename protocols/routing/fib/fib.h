/*
 * The forwarding table: the longest matching prefix for an IPv4 address. The RIB builds each change
 * beside the table in use and publishes it in one step. Read it under the core lock.
 */
#pragma once

#include "base/net/address.h"

/* ARP's note of the neighbour that a next hop last led to, which saves a lookup. It starts zeroed.
 */
struct neighbour_cache {
    struct neighbour *neighbour;
    ip4_t address;
    uint32_t generation;
};

struct fib_hop {
    ip4_t gateway;  /* 0 when the destination is on the link */
    uint16_t iface; /* 0 while the hop does not work */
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

/* A trie smaller than this stays in the cache, where prefetching would only cost time. */
enum { FIB_CACHED_BYTES = 128 * 1024 };

/* The same for up to BATCH_MAX addresses, with their cache misses overlapped. */
void fib_lookup_batch(const struct fib *fib, const ip4_t *destinations, unsigned count,
                      struct fib_paths **results);

/* The rest is for the RIB, on the control thread. */

/* From now on, the addresses of `prefix` that no longer prefix holds follow `paths`. */
struct fib_change {
    ip4_t address;
    uint8_t length;
    /* Of the prefix that `paths` belongs to: `length`, or after a withdrawal a shorter one. */
    uint8_t match_length;
    struct fib_paths *paths; /* NULL, with a match_length of 0, if no prefix is left */
};

struct fib *fib_new(void);
void fib_free(struct fib *fib);

/*
 * A change takes three steps, of which only the second needs the core lock. `changes` are in the
 * order of prefix4_compare. After the third step nothing refers to the paths that were replaced.
 */
void fib_prepare(struct fib *fib, const struct fib_change *changes, size_t count);
void fib_publish(struct fib *fib);
void fib_reclaim(struct fib *fib);

/*
 * While the trie lags behind the RIB, a lookup that finds no paths or unusable ones asks `look_up`
 * instead. NULL ends that. Call it under the core lock.
 */
void fib_set_fallback(struct fib *fib, struct fib_paths *(*look_up)(void *context, ip4_t),
                      void *context);

/* The size of the trie. */
size_t fib_bytes(const struct fib *fib);
