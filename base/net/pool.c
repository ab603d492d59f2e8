#include "base/net/pool.h"

#include "base/memory.h"

gpacket_t *pool_grow(unsigned size_class)
{
    gpacket_t *packet = xmalloc(sizeof *packet + PACKET_HEADROOM + pool_capacity(size_class));
    packet->size_class = (uint8_t)size_class;
    return packet;
}

gpacket_t *pool_copy(struct pool *pool, const gpacket_t *packet)
{
    gpacket_t *copy = pool_take(pool, packet->data.length);
    memcpy(copy->data.bytes, packet->data.bytes, packet->data.length);
    copy->frame = packet->frame;
    return copy;
}

void pool_refill(struct pool *pool, struct pool *source)
{
    for (unsigned size_class = 0; size_class < POOL_SIZE_CLASSES; size_class++) {
        uint32_t wanted = pool->taken[size_class];
        gpacket_t *first = source->free[size_class], *last = first;

        pool->taken[size_class] = 0;
        if (!wanted || !first)
            continue;
        while (--wanted && last->next)
            last = last->next;
        source->free[size_class] = last->next;
        last->next = pool->free[size_class];
        pool->free[size_class] = first;
    }
}

void pool_drain(struct pool *pool)
{
    for (unsigned size_class = 0; size_class < POOL_SIZE_CLASSES; size_class++) {
        for (gpacket_t *packet = pool->free[size_class], *next; packet; packet = next) {
            next = packet->next;
            free(packet);
        }
    }
    *pool = (struct pool){0};
}
