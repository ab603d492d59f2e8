/*
 * The shape of the FIB: a compressed multi-bit trie, after Asai and Ohara's Poptrie.
 *
 * A node divides its addresses into 64 slots, each a child or a leaf. Only the children that exist
 * are stored, and only one leaf of each run of equal ones; counting the bits of a map turns a slot
 * into an index. Short prefixes are pushed down to the leaves, so a lookup never backtracks: a /24
 * is four nodes and a leaf away, and an IPv6 /48 eight. Nodes never change once they are published.
 */
#pragma once

#include "base/memory.h"
#include "protocols/routing/fib/fib.h"

enum { TRIE_STRIDE = 6, TRIE_SLOTS = 1 << TRIE_STRIDE };

struct trie_node {
    uint64_t child_map; /* the slots that are children */
    uint64_t run_map;   /* the slots where a run of leaves starts */
    /* One allocation: the children, the leaves, then a byte for each leaf with its match length. */
    struct trie_node *children;
    struct fib_paths **leaves;
};

struct trie {
    struct trie_node root;
    /*
     * Prefixes up to TRIE_STRIDE long, for addresses that `root` has no route for. It has only
     * leaves. They are kept apart because a change to one would copy much of the trie.
     */
    struct trie_node short_prefixes;
    size_t bytes;
};

struct fib {
    struct trie current, next;
    VECTOR(void *) retired; /* allocations that `next` no longer uses */
    fib_fallback_fn *fallback;
    void *fallback_context;
};

/* The slot of an address in a node that has `depth` bits above it. The last level has four. */
static inline unsigned trie_slot(ip4_t address, unsigned depth)
{
    return (ip4_t)(address << depth) >> (32 - TRIE_STRIDE);
}

/* The same for 128 bits, whose last level has two. */
static inline unsigned trie_slot6(ip6_t address, unsigned depth)
{
    return (unsigned)(address << depth >> (128 - TRIE_STRIDE));
}

static inline bool trie_has(uint64_t map, unsigned slot)
{
    return map >> slot & 1;
}

/* The index of the last member of a map at or before `slot`. */
static inline unsigned trie_index(uint64_t map, unsigned slot)
{
    return (unsigned)__builtin_popcountll(map << (TRIE_SLOTS - 1 - slot)) - 1;
}
