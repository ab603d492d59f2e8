/* Type, length and value, with one byte for the type and one for the length of the value. */
#pragma once

#include "base/net/bytes.h"

enum { TLV_HEADER_LENGTH = 2, TLV_VALUE_MAX = 255 };

struct tlv {
    uint8_t type;
    struct reader value;
};

/* False at the end, and on a TLV that overruns the reader, which then has failed. */
static inline bool tlv_read(struct reader *reader, struct tlv *tlv)
{
    if (reader->left == 0)
        return false;
    tlv->type = read_u8(reader);
    tlv->value = read_part(reader, read_u8(reader));
    return !reader->failed;
}

/* Opens a TLV whose value is written next. Give the result to tlv_end. */
static inline size_t tlv_begin(struct writer *writer, uint8_t type)
{
    write_u8(writer, type);
    write_u8(writer, 0);
    return writer->length;
}

static inline void tlv_end(struct writer *writer, size_t value_start)
{
    if (writer->length - value_start > TLV_VALUE_MAX)
        writer->failed = true;
    if (!writer->failed)
        writer->start[value_start - 1] = (uint8_t)(writer->length - value_start);
}

static inline void tlv_write(struct writer *writer, uint8_t type, const void *value, size_t length)
{
    size_t value_start = tlv_begin(writer, type);
    write_bytes(writer, value, length);
    tlv_end(writer, value_start);
}
