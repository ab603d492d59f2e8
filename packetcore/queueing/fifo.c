#include "packetcore/queueing/fifo.h"

#include "base/memory.h"

/* Leaves half of the array free, so that each packet pays a constant share of the moving. */
void fifo_make_room(struct fifo *fifo, unsigned count)
{
    uint32_t wanted = 2 * (fifo->count + count);
    if (wanted > fifo->capacity) {
        fifo->capacity = MAX(wanted, 2 * fifo->capacity);
        fifo->slots = xreallocarray(fifo->slots, fifo->capacity, sizeof(gpacket_t *));
    }
    memmove(fifo->slots, fifo_front(fifo), fifo->count * sizeof(gpacket_t *));
    fifo->first = 0;
}

gpacket_t *fifo_remove(struct fifo *fifo, unsigned position)
{
    gpacket_t **front = fifo_front(fifo);
    gpacket_t *packet = front[position];
    if (position == fifo->count - 1 && position > 0) {
        fifo->count--;
        return packet;
    }
    memmove(front + 1, front, position * sizeof(gpacket_t *));
    fifo_advance(fifo, 1);
    return packet;
}
