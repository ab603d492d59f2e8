/* AS paths on the wire: segments of 2-byte or 4-byte numbers (RFC 4271, 4.3; RFC 6793). */
#include "protocols/bgp/wire/update.h"

/* A segment of a confederation is malformed here, since we are in none (RFC 7606, 7.2). */
bool as_path_decode(struct reader value, bool four_byte_as, uint32_t *numbers, size_t *count)
{
    *count = 0;
    while (value.left) {
        unsigned type = read_u8(&value), length = read_u8(&value);
        if ((type != SEGMENT_SET && type != SEGMENT_SEQUENCE) || length == 0)
            return false;
        if (type == SEGMENT_SET)
            numbers[(*count)++] = AS_SET_MARK;
        while (length--) {
            uint32_t as = four_byte_as ? read_u32(&value) : read_u16(&value);
            if (as == 0) /* cut short, or forbidden by RFC 7607 */
                return false;
            numbers[(*count)++] = as;
        }
        if (type == SEGMENT_SET)
            numbers[(*count)++] = AS_SET_MARK;
    }
    return true;
}

static void write_as(struct writer *out, uint32_t as, bool four_byte_as)
{
    if (four_byte_as)
        write_u32(out, as);
    else
        write_u16(out, as_in_two_bytes(as));
}

void as_path_encode(struct writer *out, struct as_path path, bool four_byte_as)
{
    bool in_set = false;
    for (size_t at = 0; at < path.count;) {
        if (path.numbers[at] == AS_SET_MARK) {
            in_set = !in_set;
            at++;
            continue;
        }
        uint8_t length = 0;
        while (at + length < path.count && path.numbers[at + length] != AS_SET_MARK &&
               length < UINT8_MAX)
            length++;
        write_u8(out, in_set ? SEGMENT_SET : SEGMENT_SEQUENCE);
        write_u8(out, length);
        while (length--)
            write_as(out, path.numbers[at++], four_byte_as);
    }
}

/*
 * RFC 6793, 4.2.3. Old routers add their numbers to AS_PATH alone. So its beginning is kept, and
 * AS4_PATH replaces as much of its end as it is long.
 */
size_t as_path_restore(uint32_t *numbers, size_t count, struct reader as4_path)
{
    uint32_t tail[BGP_MESSAGE_MAX];
    size_t tail_count;
    if (!as_path_decode(as4_path, true, tail, &tail_count))
        return count;
    size_t length = as_path_length((struct as_path){numbers, count});
    size_t tail_length = as_path_length((struct as_path){tail, tail_count});
    if (tail_length > length)
        return count;

    size_t kept = 0;
    for (size_t i = 0; i < length - tail_length; i++)
        if (numbers[kept++] == AS_SET_MARK)
            while (numbers[kept++] != AS_SET_MARK)
                continue;
    memcpy(numbers + kept, tail, tail_count * sizeof *tail);
    return kept + tail_count;
}
