/*
 * Packet buffers in a few sizes, kept on free lists that start empty and grow with use.
 *
 * A pool has no lock. The core's pool is used under the core lock; each poll thread receives into
 * a pool of its own, and refills that from the core's while it holds the lock anyway. A packet may
 * be released into any pool.
 */
#pragma once

#include "base/net/packet.h"

enum { POOL_SIZE_CLASSES = 4 };

/* It starts zeroed. */
struct pool {
    gpacket_t *free[POOL_SIZE_CLASSES];
    uint32_t taken[POOL_SIZE_CLASSES]; /* since the last refill */
};

/* The longest frame that a buffer of a size class holds, after its headroom. */
static inline size_t pool_capacity(unsigned size_class)
{
    static const size_t capacities[POOL_SIZE_CLASSES] = {198, 1670, MTU_MAX + 102,
                                                         PACKET_LENGTH_MAX};
    return capacities[size_class];
}

gpacket_t *pool_grow(unsigned size_class) __attribute__((returns_nonnull));

/* A packet with a zeroed `frame` and `length` unset bytes, PACKET_LENGTH_MAX at most. */
static inline gpacket_t *pool_take(struct pool *pool, size_t length)
{
    unsigned size_class = 0;
    while (size_class < POOL_SIZE_CLASSES - 1 && length > pool_capacity(size_class))
        size_class++;

    gpacket_t *packet = pool->free[size_class];
    if (likely(packet))
        pool->free[size_class] = packet->next;
    else
        packet = pool_grow(size_class);
    pool->taken[size_class]++;
    packet->data = (struct gdata){packet->buffer + PACKET_HEADROOM, (uint32_t)length};
    packet->frame = (struct gframe){0};
    return packet;
}

static inline void pool_release(struct pool *pool, gpacket_t *packet)
{
    packet->next = pool->free[packet->size_class];
    pool->free[packet->size_class] = packet;
}

/* The same bytes and `frame` in a buffer that fits them, with full headroom. */
gpacket_t *pool_copy(struct pool *pool, const gpacket_t *packet);

/* Replaces what was taken from `pool` since the last refill, as far as `source` has spares. */
void pool_refill(struct pool *pool, struct pool *source);

/* Frees every spare buffer. The pool stays usable. */
void pool_drain(struct pool *pool);
