/*
 * The forwarding table: the longest matching prefix for an address. The RIB builds each change
 * beside the table in use and publishes it in one step. Read it under the core lock.
 */
#pragma once

#include "base/address.h"

/* ARP's note of the neighbour that a next hop last led to, which saves a lookup. It starts zeroed.
 */
struct neighbour_cache {
    struct neighbour *neighbour;
    ip4_t address;
    uint32_t generation;
};

struct fib_hop {
    ip4_t gateway; /* 0 when the destination is on the link */
    uint16_t iface;
    struct neighbour_cache cache;
};

/* Where a prefix leads. Prefixes that lead the same way share one. */
struct fib_paths {
    struct fib_hop backup; /* for when no hop is usable; its `iface` is 0 if there is none */
    unsigned count;
    struct fib_hop hops[];
};

struct fib;

/* NULL if no prefix matches. */
struct fib_paths *fib_lookup(const struct fib *fib, ip4_t destination);

/* The same for up to BATCH_MAX addresses, with their cache misses overlapped. */
void fib_lookup_batch(const struct fib *fib, const ip4_t *destinations, unsigned count,
                      struct fib_paths **results);
