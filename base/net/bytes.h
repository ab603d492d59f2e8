/*
 * Big-endian fields, and bounds-checked cursors over them. A reader that runs out returns zeros
 * and a writer that runs out writes nothing; both remember it in `failed`, so that a parser reads
 * a whole header and checks once.
 */
#pragma once

#include <endian.h>
#include <string.h>

#include "base/macros.h"

static inline uint16_t load_be16(const uint8_t *bytes)
{
    uint16_t value;
    memcpy(&value, bytes, sizeof value);
    return be16toh(value);
}

static inline uint32_t load_be32(const uint8_t *bytes)
{
    uint32_t value;
    memcpy(&value, bytes, sizeof value);
    return be32toh(value);
}

static inline uint64_t load_be64(const uint8_t *bytes)
{
    uint64_t value;
    memcpy(&value, bytes, sizeof value);
    return be64toh(value);
}

static inline void store_be16(uint8_t *bytes, uint16_t value)
{
    value = htobe16(value);
    memcpy(bytes, &value, sizeof value);
}

static inline void store_be32(uint8_t *bytes, uint32_t value)
{
    value = htobe32(value);
    memcpy(bytes, &value, sizeof value);
}

static inline void store_be64(uint8_t *bytes, uint64_t value)
{
    value = htobe64(value);
    memcpy(bytes, &value, sizeof value);
}

struct reader {
    const uint8_t *next;
    size_t left;
    bool failed;
};

static inline struct reader reader_of(const void *bytes, size_t length)
{
    return (struct reader){.next = bytes, .left = length};
}

/* Steps over `length` bytes and returns them, or NULL if there are fewer. */
static inline const uint8_t *read_bytes(struct reader *reader, size_t length)
{
    if (unlikely(length > reader->left)) {
        reader->left = 0;
        reader->failed = true;
        return NULL;
    }
    const uint8_t *bytes = reader->next;
    reader->next += length;
    reader->left -= length;
    return bytes;
}

/* The next `length` bytes as a reader of their own. */
static inline struct reader read_part(struct reader *reader, size_t length)
{
    const uint8_t *bytes = read_bytes(reader, length);
    return (struct reader){bytes ? bytes : reader->next, bytes ? length : 0, .failed = !bytes};
}

static inline void read_into(struct reader *reader, void *destination, size_t length)
{
    const uint8_t *bytes = read_bytes(reader, length);
    if (bytes)
        memcpy(destination, bytes, length);
    else
        memset(destination, 0, length);
}

static inline uint8_t read_u8(struct reader *reader)
{
    const uint8_t *bytes = read_bytes(reader, 1);
    return bytes ? bytes[0] : 0;
}

static inline uint16_t read_u16(struct reader *reader)
{
    const uint8_t *bytes = read_bytes(reader, 2);
    return bytes ? load_be16(bytes) : 0;
}

static inline uint32_t read_u32(struct reader *reader)
{
    const uint8_t *bytes = read_bytes(reader, 4);
    return bytes ? load_be32(bytes) : 0;
}

struct writer {
    uint8_t *start;
    size_t length, capacity;
    bool failed;
};

static inline struct writer writer_of(void *buffer, size_t capacity)
{
    return (struct writer){.start = buffer, .capacity = capacity};
}

static inline size_t writer_room(const struct writer *writer)
{
    return writer->capacity - writer->length;
}

/* Claims `length` bytes for the caller to fill, or returns NULL if they do not fit. */
static inline uint8_t *write_space(struct writer *writer, size_t length)
{
    if (unlikely(writer->failed || length > writer_room(writer))) {
        writer->failed = true;
        return NULL;
    }
    writer->length += length;
    return writer->start + writer->length - length;
}

static inline void write_bytes(struct writer *writer, const void *bytes, size_t length)
{
    uint8_t *space = write_space(writer, length);
    if (space && length)
        memcpy(space, bytes, length);
}

static inline void write_u8(struct writer *writer, uint8_t value)
{
    write_bytes(writer, &value, sizeof value);
}

static inline void write_u16(struct writer *writer, uint16_t value)
{
    value = htobe16(value);
    write_bytes(writer, &value, sizeof value);
}

static inline void write_u32(struct writer *writer, uint32_t value)
{
    value = htobe32(value);
    write_bytes(writer, &value, sizeof value);
}
