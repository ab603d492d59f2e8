/* The bounds-checked reader, writer and TLVs, in the forms that the installed header fixes. */
#include "base/net/tlv.h"
#include "plugins/loader/plugin.h"

static struct reader own_reader(const struct gr_reader *reader)
{
    return (struct reader){reader->next, reader->left, reader->failed};
}

static struct gr_reader their_reader(struct reader reader)
{
    return (struct gr_reader){reader.next, reader.left, reader.failed};
}

struct gr_reader gr_read_part(struct gr_reader *reader, size_t length)
{
    struct reader own = own_reader(reader);
    struct reader part = read_part(&own, length);
    *reader = their_reader(own);
    return their_reader(part);
}

void gr_read_bytes(struct gr_reader *reader, void *destination, size_t length)
{
    struct reader own = own_reader(reader);
    read_into(&own, destination, length);
    *reader = their_reader(own);
}

uint64_t gr_read_number(struct gr_reader *reader, size_t size)
{
    uint8_t bytes[sizeof(uint64_t)] = {0};
    if (size > sizeof bytes)
        reader->failed = true;
    else
        gr_read_bytes(reader, bytes + sizeof bytes - size, size);
    return load_be64(bytes);
}

void gr_read_text(struct gr_reader *reader, char *destination, size_t size)
{
    if (size) {
        size_t length = MIN(reader->left, size - 1);
        gr_read_bytes(reader, destination, length);
        destination[length] = '\0';
    }
    gr_read_part(reader, reader->left);
}

bool gr_read_tlv(struct gr_reader *reader, uint8_t *type, struct gr_reader *value)
{
    struct reader own = own_reader(reader);
    struct tlv tlv = {0};
    bool found = tlv_read(&own, &tlv);

    *reader = their_reader(own);
    *type = tlv.type;
    *value = their_reader(tlv.value);
    return found;
}

void gr_write_bytes(struct gr_writer *writer, const void *bytes, size_t length)
{
    struct writer own = {writer->bytes, writer->length, writer->capacity, writer->failed};
    write_bytes(&own, bytes, length);
    writer->length = own.length;
    writer->failed = own.failed;
}

void gr_write_number(struct gr_writer *writer, uint64_t number, size_t size)
{
    uint8_t bytes[sizeof number];
    store_be64(bytes, number);
    if (size > sizeof bytes)
        writer->failed = true;
    else
        gr_write_bytes(writer, bytes + sizeof bytes - size, size);
}

static void write_tlv_header(struct gr_writer *writer, uint8_t type, size_t length)
{
    writer->failed |= length > TLV_VALUE_MAX;
    gr_write_bytes(writer, (uint8_t[]){type, (uint8_t)length}, TLV_HEADER_LENGTH);
}

void gr_write_tlv(struct gr_writer *writer, uint8_t type, const void *value, size_t length)
{
    write_tlv_header(writer, type, length);
    gr_write_bytes(writer, value, length);
}

void gr_write_tlv_number(struct gr_writer *writer, uint8_t type, uint64_t number, size_t size)
{
    write_tlv_header(writer, type, size);
    gr_write_number(writer, number, size);
}
