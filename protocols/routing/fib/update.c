/*
 * Changing the FIB by difference. Each node on the way to a change is unpacked into its 64 slots,
 * edited, and packed into new memory; all the others are shared with the trie in use.
 *
 * A leaf remembers the length of the prefix that it came from, so a change is "painted" over
 * exactly the leaves that no longer prefix holds, and the trie needs no list of prefixes.
 */
#include "base/net/packet.h"
#include "protocols/routing/fib/trie.h"

struct leaf {
    struct fib_paths *paths;
    uint8_t match_length;
};

struct unpacked {
    uint64_t child_map;
    struct trie_node children[TRIE_SLOTS]; /* valid where child_map says */
    struct leaf leaves[TRIE_SLOTS];        /* valid elsewhere */
};

static bool leaf_equal(struct leaf a, struct leaf b)
{
    return (a.paths == b.paths) & (a.match_length == b.match_length);
}

static size_t count_bits(uint64_t map)
{
    return (size_t)__builtin_popcountll(map);
}

static size_t node_bytes(const struct trie_node *node)
{
    return count_bits(node->child_map) * sizeof(struct trie_node) +
           count_bits(node->run_map) * (sizeof(struct fib_paths *) + 1);
}

static uint8_t *match_lengths(const struct trie_node *node)
{
    return (uint8_t *)(node->leaves + count_bits(node->run_map));
}

static void fill(struct unpacked *slots, struct leaf leaf)
{
    slots->child_map = 0;
    for (unsigned slot = 0; slot < TRIE_SLOTS; slot++)
        slots->leaves[slot] = leaf;
}

/* The node's memory is retired, because pack will replace it. */
static void unpack(struct fib *fib, const struct trie_node *node, struct unpacked *slots)
{
    const struct trie_node *child = node->children;
    slots->child_map = node->child_map;
    for (uint64_t left = node->child_map; left; left &= left - 1)
        slots->children[__builtin_ctzll(left)] = *child++;

    /* Here and in find_runs, a branch on where runs start would be guessed wrong too often. */
    const uint8_t *lengths = match_lengths(node);
    size_t runs = 0;
    for (unsigned slot = 0; slot < TRIE_SLOTS; slot++) {
        runs += trie_has(node->run_map, slot);
        slots->leaves[slot] =
            runs ? (struct leaf){node->leaves[runs - 1], lengths[runs - 1]} : (struct leaf){0};
    }
    fib->next.bytes -= node_bytes(node);
    VECTOR_PUSH(&fib->retired, node->children);
}

/* A run continues past a child. */
static uint64_t find_runs(const struct unpacked *slots)
{
    uint64_t run_map = 0;
    struct leaf previous = {.match_length = UINT8_MAX}; /* unlike any */
    for (uint64_t left = ~slots->child_map; left; left &= left - 1) {
        unsigned slot = (unsigned)__builtin_ctzll(left);
        run_map |= (uint64_t)!leaf_equal(previous, slots->leaves[slot]) << slot;
        previous = slots->leaves[slot];
    }
    return run_map;
}

static struct trie_node pack(struct fib *fib, const struct unpacked *slots, uint64_t run_map)
{
    struct trie_node node = {.child_map = slots->child_map, .run_map = run_map};
    size_t bytes = node_bytes(&node);
    fib->next.bytes += bytes;
    node.children = xmalloc(bytes);

    struct trie_node *child = node.children;
    for (uint64_t left = node.child_map; left; left &= left - 1)
        *child++ = slots->children[__builtin_ctzll(left)];

    node.leaves = (struct fib_paths **)child;
    struct fib_paths **paths = node.leaves;
    uint8_t *length = match_lengths(&node);
    for (uint64_t left = run_map; left; left &= left - 1) {
        const struct leaf *leaf = &slots->leaves[__builtin_ctzll(left)];
        *paths++ = leaf->paths;
        *length++ = leaf->match_length;
    }
    return node;
}

static unsigned slot_of(const struct fib_change *change, unsigned depth)
{
    return trie_slot6(address_bits(change->address), depth);
}

static void apply(struct fib *fib, struct unpacked *slots, unsigned depth,
                  const struct fib_change *changes, size_t count);

/* Applies changes below one slot, which ends up as a leaf if all below it is the same. */
static void apply_below(struct fib *fib, struct unpacked *slots, unsigned depth, unsigned slot,
                        const struct fib_change *changes, size_t count)
{
    struct unpacked below;
    if (trie_has(slots->child_map, slot))
        unpack(fib, &slots->children[slot], &below);
    else
        fill(&below, slots->leaves[slot]);

    apply(fib, &below, depth + TRIE_STRIDE, changes, count);

    uint64_t run_map = find_runs(&below);
    if (below.child_map == 0 && run_map == 1) {
        slots->child_map &= ~((uint64_t)1 << slot);
        slots->leaves[slot] = below.leaves[0];
    } else {
        slots->child_map |= (uint64_t)1 << slot;
        slots->children[slot] = pack(fib, &below, run_map);
    }
}

static bool is_short(const struct fib_change *change)
{
    return change->length <= TRIE_STRIDE;
}

/* For a change that covers whole slots: some of this node's, or all of them. */
static void paint(struct fib *fib, struct unpacked *slots, unsigned depth,
                  const struct fib_change *change)
{
    unsigned first = 0, end = TRIE_SLOTS;
    if (change->length > depth) {
        first = slot_of(change, depth);
        end = first + (TRIE_SLOTS >> (change->length - depth));
    }
    struct leaf leaf = {change->paths, change->match_length};
    if (!is_short(change) && change->match_length <= TRIE_STRIDE)
        leaf = (struct leaf){0}; /* a lookup then turns to the short prefixes */
    for (unsigned slot = first; slot < end; slot++) {
        if (trie_has(slots->child_map, slot))
            apply_below(fib, slots, depth, slot, change, 1);
        else if (slots->leaves[slot].match_length <= change->length)
            slots->leaves[slot] = leaf;
    }
}

/* Asks for the children that will be unpacked, so that the waits for them overlap. */
static void prefetch_children(const struct unpacked *slots, unsigned depth,
                              const struct fib_change *changes, size_t count)
{
    for (size_t i = 0; slots->child_map && i < MIN(count, TRIE_SLOTS); i++) {
        unsigned slot = slot_of(&changes[i], depth);
        if (!trie_has(slots->child_map, slot) || (i && slot == slot_of(&changes[i - 1], depth)))
            continue;
        const struct trie_node *child = &slots->children[slot];
        size_t bytes = node_bytes(child);
        for (size_t at = 0; at < bytes + CACHE_LINE; at += CACHE_LINE)
            __builtin_prefetch((const char *)child->children + MIN(at, bytes));
    }
}

/* The order of the changes puts a prefix before those within it, and those of a slot together. */
static void apply(struct fib *fib, struct unpacked *slots, unsigned depth,
                  const struct fib_change *changes, size_t count)
{
    prefetch_children(slots, depth, changes, count);
    for (size_t first = 0, end; first < count; first = end) {
        end = first + 1;
        if (changes[first].length <= depth + TRIE_STRIDE) {
            paint(fib, slots, depth, &changes[first]);
            continue;
        }
        unsigned slot = slot_of(&changes[first], depth);
        while (end < count && slot_of(&changes[end], depth) == slot)
            end++;
        apply_below(fib, slots, depth, slot, &changes[first], end - first);
    }
}

void fib_prepare(struct fib *fib, const struct fib_change *changes, size_t count)
{
    struct unpacked slots, short_slots;
    unpack(fib, &fib->next.root, &slots);
    unpack(fib, &fib->next.short_prefixes, &short_slots);
    for (size_t first = 0, end; first < count; first = end) {
        end = first + 1;
        while (end < count && is_short(&changes[end]) == is_short(&changes[first]))
            end++;
        apply(fib, is_short(&changes[first]) ? &short_slots : &slots, 0, &changes[first],
              end - first);
    }
    fib->next.root = pack(fib, &slots, find_runs(&slots));
    fib->next.short_prefixes = pack(fib, &short_slots, find_runs(&short_slots));
}

void fib_publish(struct fib *fib)
{
    fib->current = fib->next;
}

void fib_reclaim(struct fib *fib)
{
    VECTOR_FOREACH (allocation, &fib->retired)
        free(*allocation);
    free(fib->retired.items);
    memset(&fib->retired, 0, sizeof fib->retired);
}

void fib_set_fallback(struct fib *fib, fib_fallback_fn *look_up, void *context)
{
    fib->fallback = look_up;
    fib->fallback_context = context;
}

size_t fib_bytes(const struct fib *fib)
{
    return fib->current.bytes;
}

struct fib *fib_new(void)
{
    struct fib *fib = NEW(struct fib);
    struct unpacked slots;
    fill(&slots, (struct leaf){0});
    fib->next.root = pack(fib, &slots, find_runs(&slots));
    fib->next.short_prefixes = pack(fib, &slots, find_runs(&slots));
    fib_publish(fib);
    return fib;
}

static void free_node(const struct trie_node *node)
{
    for (size_t i = 0; i < count_bits(node->child_map); i++)
        free_node(&node->children[i]);
    free(node->children);
}

void fib_free(struct fib *fib)
{
    fib_reclaim(fib);
    free_node(&fib->next.root);
    free_node(&fib->next.short_prefixes);
    free(fib);
}
