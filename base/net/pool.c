#include "base/net/pool.h"

gpacket_t *pool_grow(struct pool *pool, unsigned size_class)
{
    pool->spares[size_class].refilled_to++;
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

void spares_make_room(struct spares *spares, uint32_t more)
{
    if (spares->count + more <= spares->capacity)
        return;
    spares->capacity = MAX(spares->count + more, 2 * spares->capacity);
    spares->packets = xreallocarray(spares->packets, spares->capacity, sizeof(gpacket_t *));
}

static void refill(struct spares *spares, struct spares *source)
{
    if (spares->count < spares->refilled_to && source->count) {
        uint32_t count = MIN(spares->refilled_to - spares->count, source->count);
        spares_make_room(spares, count);
        source->count -= count;
        memcpy(spares->packets + spares->count, source->packets + source->count,
               count * sizeof(gpacket_t *));
        spares->count += count;
    }
    spares->refilled_to = spares->count;
}

void pool_refill(struct pool *pool, struct pool *source)
{
    for (unsigned size_class = 0; size_class < POOL_SIZE_CLASSES; size_class++)
        refill(&pool->spares[size_class], &source->spares[size_class]);
}

void pool_drain(struct pool *pool)
{
    for (struct spares *spares = pool->spares; spares < pool->spares + POOL_SIZE_CLASSES;
         spares++) {
        while (spares->count)
            free(spares->packets[--spares->count]);
        free(spares->packets);
    }
    *pool = (struct pool){0};
}
