#include "protocols/tcp/stream/buffer.h"

#include "base/memory.h"

/* Leaves as much room again, so that a byte is seldom moved more than once. */
static void make_room(struct stream_buffer **buffer, size_t *total, uint32_t extent)
{
    struct stream_buffer old = *buffer ? **buffer : (struct stream_buffer){0};
    if (*buffer && old.start + extent <= old.capacity)
        return;
    uint32_t capacity = MAX(old.capacity, 2 * extent);
    struct stream_buffer *roomy = xreallocarray(*buffer, 1, sizeof old + capacity);
    if (old.start)
        memmove(roomy->bytes, roomy->bytes + old.start, old.extent);
    *roomy = (struct stream_buffer){0, old.length, old.extent, capacity};
    *total += capacity - old.capacity;
    *buffer = roomy;
}

void buffer_store(struct stream_buffer **buffer, size_t *total, uint32_t gap, struct reader bytes)
{
    uint32_t offset = buffer_length(*buffer) + gap, end = offset + (uint32_t)bytes.left;
    make_room(buffer, total, end);
    memcpy((*buffer)->bytes + (*buffer)->start + offset, bytes.next, bytes.left);
    (*buffer)->extent = MAX((*buffer)->extent, end);
}

void buffer_consume(struct stream_buffer **buffer, size_t *total, uint32_t length)
{
    if (!*buffer)
        return;
    (*buffer)->start += length;
    (*buffer)->length -= length;
    (*buffer)->extent -= length;
    if (!(*buffer)->extent)
        buffer_clear(buffer, total);
}

void buffer_clear(struct stream_buffer **buffer, size_t *total)
{
    if (*buffer)
        *total -= (*buffer)->capacity;
    free(*buffer);
    *buffer = NULL;
}
