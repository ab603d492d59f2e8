/*
 * A queue of bytes that is always in one piece, so that its reader needs no copy. Bytes that come
 * early are stored in their place beyond its end, and join it once the gap has been filled.
 *
 * NULL is the empty buffer. `total` counts the memory of all of a node's buffers.
 */
#pragma once

#include "base/net/bytes.h"

struct stream_buffer {
    uint32_t start;  /* of the first byte, in `bytes` */
    uint32_t length; /* of the queue */
    uint32_t extent; /* the same, with the bytes that came early */
    uint32_t capacity;
    uint8_t bytes[];
};

static inline uint32_t buffer_length(const struct stream_buffer *buffer)
{
    return buffer ? buffer->length : 0;
}

static inline struct reader buffer_contents(const struct stream_buffer *buffer)
{
    return buffer ? reader_of(buffer->bytes + buffer->start, buffer->length) : reader_of("", 0);
}

/* Copies bytes to `gap` bytes after the end. They join the queue when its `length` is raised. */
void buffer_store(struct stream_buffer **buffer, size_t *total, uint32_t gap, struct reader bytes);
void buffer_consume(struct stream_buffer **buffer, size_t *total, uint32_t length);
void buffer_clear(struct stream_buffer **buffer, size_t *total);
