#include "protocols/tcp/datapath/segment.h"

enum {
    OPTION_END = 0,
    OPTION_NOTHING = 1,
    OPTION_MSS = 2,
    OPTION_SCALE = 3,          /* RFC 7323 */
    OPTION_SACK_PERMITTED = 4, /* RFC 2018 */
    OPTION_SACK = 5,
    OFFSET_AT = 12,
};

static void parse_option(uint8_t kind, struct reader value, struct segment *segment)
{
    if (kind == OPTION_MSS && value.left == 2)
        segment->mss = read_u16(&value);
    if (kind == OPTION_SCALE && value.left == 1) {
        segment->scales = true;
        segment->scale = read_u8(&value);
    }
    if (kind == OPTION_SACK_PERMITTED && value.left == 0)
        segment->sack_permitted = true;
    while (kind == OPTION_SACK && value.left >= SACK_BLOCK_LENGTH &&
           segment->sack_count < SACK_BLOCKS_MAX) {
        struct seq_range *block = &segment->sacks[segment->sack_count++];
        block->start = read_u32(&value);
        block->end = read_u32(&value);
    }
}

/* An unknown option is skipped. One with an impossible length ends the list. */
static void parse_options(struct reader options, struct segment *segment)
{
    for (uint8_t kind; (kind = read_u8(&options)) != OPTION_END;) {
        if (kind == OPTION_NOTHING)
            continue;
        size_t length = read_u8(&options);
        if (length < 2 || length - 2 > options.left)
            return;
        parse_option(kind, read_part(&options, length - 2), segment);
    }
}

bool segment_parse(struct reader bytes, struct segment *segment)
{
    *segment = (struct segment){0};
    segment->ends.remote_port = read_u16(&bytes);
    segment->ends.local_port = read_u16(&bytes);
    segment->seq = read_u32(&bytes);
    segment->ack = read_u32(&bytes);
    size_t header_length = (size_t)(read_u8(&bytes) >> 4) * 4;
    segment->flags = read_u8(&bytes);
    segment->window = read_u16(&bytes);
    read_u32(&bytes); /* the checksum, and the urgent pointer: urgent data is read like any other */
    if (header_length < SEGMENT_HEADER_MIN)
        return false;
    parse_options(read_part(&bytes, header_length - SEGMENT_HEADER_MIN), segment);
    segment->data = bytes;
    return !bytes.failed;
}

/* Pads in front, so that each option fills whole words. */
static void begin_option(struct writer *out, uint8_t kind, unsigned value_length)
{
    for (unsigned length = 2 + value_length; length % 4; length++)
        write_u8(out, OPTION_NOTHING);
    write_u8(out, kind);
    write_u8(out, (uint8_t)(2 + value_length));
}

static void write_options(struct writer *out, const struct segment *segment)
{
    if (segment->mss) {
        begin_option(out, OPTION_MSS, 2);
        write_u16(out, segment->mss);
    }
    if (segment->scales) {
        begin_option(out, OPTION_SCALE, 1);
        write_u8(out, segment->scale);
    }
    if (segment->sack_permitted)
        begin_option(out, OPTION_SACK_PERMITTED, 0);
    if (segment->sack_count)
        begin_option(out, OPTION_SACK, segment->sack_count * SACK_BLOCK_LENGTH);
    for (unsigned i = 0; i < segment->sack_count; i++) {
        write_u32(out, segment->sacks[i].start);
        write_u32(out, segment->sacks[i].end);
    }
}

size_t segment_write_header(const struct segment *segment, uint8_t header[SEGMENT_HEADER_MAX])
{
    struct writer out = writer_of(header, SEGMENT_HEADER_MAX);
    write_u16(&out, segment->ends.local_port);
    write_u16(&out, segment->ends.remote_port);
    write_u32(&out, segment->seq);
    write_u32(&out, segment->ack);
    write_u16(&out, segment->flags);
    write_u16(&out, segment->window);
    write_u32(&out, 0);
    write_options(&out, segment);
    header[OFFSET_AT] = (uint8_t)(out.length / 4 << 4);
    return out.length;
}
