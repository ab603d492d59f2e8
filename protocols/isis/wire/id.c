#include "protocols/isis/wire/id.h"

#include <ctype.h>
#include <stdio.h>
#include <stdlib.h>

isis_id_t system_id_from_address(ip4_t address)
{
    isis_id_t digits = 0;
    for (int shift = 24; shift >= 0; shift -= 8) {
        unsigned octet = address >> shift & 0xff;
        digits = digits << 12 | octet / 100 << 8 | octet / 10 % 10 << 4 | octet % 10;
    }
    return digits << 16;
}

/* Pairs of hexadecimal digits, with dots between any of them. Returns how many, or 0 if it fails.
 */
static size_t parse_dotted_hex(const char *string, uint8_t *bytes, size_t capacity)
{
    size_t count = 0;
    for (; *string; string += 2) {
        if (*string == '.' && count > 0)
            string++;
        if (count == capacity || !isxdigit((unsigned char)string[0]) ||
            !isxdigit((unsigned char)string[1]))
            return 0;
        bytes[count++] = (uint8_t)strtoul((char[]){string[0], string[1], '\0'}, NULL, 16);
    }
    return count;
}

bool system_id_parse(const char *string, isis_id_t *id, struct error *error)
{
    uint8_t bytes[LSP_ID] = {0};
    if (parse_dotted_hex(string, bytes, SYSTEM_ID) != SYSTEM_ID || load_be64(bytes) == 0)
        return fail(error,
                    "'%s' is not a system ID; write twelve hexadecimal digits, not all zero, "
                    "such as 0000.0000.0001",
                    string);
    *id = load_be64(bytes);
    return true;
}

bool area_parse(const char *string, struct area *area, struct error *error)
{
    *area = (struct area){0};
    area->length = (uint8_t)parse_dotted_hex(string, area->bytes, AREA_LENGTH_MAX);
    if (area->length == 0)
        return fail(error,
                    "'%s' is not an area; write 1 to %d bytes in hexadecimal, such as 49.0001",
                    string, AREA_LENGTH_MAX);
    return true;
}

struct word id_word(isis_id_t id, enum id_length length)
{
    struct word word =
        word_printf("%04x.%04x.%04x.%02x-%02x", (unsigned)(id >> 48), (unsigned)(id >> 32 & 0xffff),
                    (unsigned)(id >> 16 & 0xffff), id_pseudonode(id), (unsigned)(id & 0xff));
    word.text[strlen("0000.0000.0000") + strlen(".00") * (length - SYSTEM_ID)] = '\0';
    return word;
}

struct word area_word(const struct area *area)
{
    struct word word = {0};
    for (size_t i = 0, used = 0; i < area->length; i++, used = strlen(word.text))
        snprintf(word.text + used, sizeof word.text - used, "%s%02x", i % 2 ? "." : "",
                 area->bytes[i]);
    return word;
}
