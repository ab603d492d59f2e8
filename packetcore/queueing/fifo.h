/*
 * Packets in order, side by side in an array, so that the first few are a batch as they stand. The
 * array grows with use; its owner bounds the count.
 */
#pragma once

#include "base/net/packet.h"

/* It starts zeroed; free(fifo.slots) ends it. */
struct fifo {
    gpacket_t **slots;
    uint32_t first, count, capacity;
};

void fifo_make_room(struct fifo *fifo, unsigned count);

/* The packets, oldest first. The fifo must not be empty. */
static inline gpacket_t **fifo_front(const struct fifo *fifo)
{
    return fifo->slots + fifo->first;
}

/* Adds slots at the back, for the caller to fill. */
static inline gpacket_t **fifo_extend(struct fifo *fifo, unsigned count)
{
    if (unlikely(fifo->first + fifo->count + count > fifo->capacity))
        fifo_make_room(fifo, count);
    fifo->count += count;
    return fifo_front(fifo) + fifo->count - count;
}

/* Forgets the first packets. */
static inline void fifo_advance(struct fifo *fifo, unsigned count)
{
    fifo->count -= count;
    fifo->first = fifo->count ? fifo->first + count : 0;
}

gpacket_t *fifo_remove(struct fifo *fifo, unsigned position);
