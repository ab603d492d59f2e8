/*
 * Packet buffers in a few sizes, kept on stacks that start empty and grow with use.
 *
 * A pool has no lock. The core's pool is used under the core lock; each poll thread receives into
 * a pool of its own, and refills that from the core's while it holds the lock anyway. A packet may
 * be released into any pool.
 */
#pragma once

#include "base/memory.h"
#include "base/net/packet.h"

enum { POOL_SIZE_CLASSES = 4 };

/* Buffers of one size. An array, so that a batch of them changes pools in one copy. */
struct spares {
    gpacket_t **packets;
    uint32_t count, capacity;
    uint32_t refilled_to; /* as many as it had after the last refill, and has made since */
};

/* It starts zeroed. */
struct pool {
    struct spares spares[POOL_SIZE_CLASSES];
};

/* The longest frame that a buffer of a size class holds, after its headroom. */
static inline size_t pool_capacity(unsigned size_class)
{
    static const size_t capacities[POOL_SIZE_CLASSES] = {PACKET_SHORT_MAX, 1670, MTU_MAX + 102,
                                                         PACKET_LENGTH_MAX};
    return capacities[size_class];
}

gpacket_t *pool_grow(struct pool *pool, unsigned size_class) __attribute__((returns_nonnull));
void spares_make_room(struct spares *spares, uint32_t more);

/* A packet with a zeroed `frame` and `length` unset bytes, PACKET_LENGTH_MAX at most. */
static inline gpacket_t *pool_take(struct pool *pool, size_t length)
{
    unsigned size_class = 0;
    while (size_class < POOL_SIZE_CLASSES - 1 && length > pool_capacity(size_class))
        size_class++;

    struct spares *spares = &pool->spares[size_class];
    gpacket_t *packet =
        likely(spares->count) ? spares->packets[--spares->count] : pool_grow(pool, size_class);
    packet->data = (struct gdata){packet->buffer + PACKET_HEADROOM, (uint32_t)length};
    packet->frame = (struct gframe){0};
    return packet;
}

static inline void pool_release(struct pool *pool, gpacket_t *packet)
{
    struct spares *spares = &pool->spares[packet->size_class];
    if (unlikely(spares->count == spares->capacity))
        spares_make_room(spares, 1);
    spares->packets[spares->count++] = packet;
}

/* The same bytes and `frame` in a buffer that fits them, with full headroom. */
gpacket_t *pool_copy(struct pool *pool, const gpacket_t *packet);

/* Replaces what was taken from `pool` since the last refill, as far as `source` has spares. */
void pool_refill(struct pool *pool, struct pool *source);

/* Frees every spare buffer. The pool stays usable. */
void pool_drain(struct pool *pool);
