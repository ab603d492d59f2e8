#include "base/net/mac.h"

#include <ctype.h>

/* Reads `groups` hexadecimal numbers with the same separator between them. */
static bool read_mac_groups(const char *at, unsigned groups, struct mac *mac)
{
    const unsigned digits_max = 12 / groups, digits_min = groups == 6 ? 1 : digits_max;
    uint64_t value = 0;
    char separator = 0;

    for (unsigned group = 0; group < groups; group++) {
        if (group == 1 && *at && strchr(":-.", *at))
            separator = *at;
        if (group > 0 && (!separator || *at++ != separator))
            return false;
        unsigned number = 0, digits = 0;
        for (; isxdigit((unsigned char)*at) && digits < digits_max; at++, digits++)
            number = number << 4 | (unsigned)(*at <= '9' ? *at - '0' : (*at | 0x20) - 'a' + 10);
        if (digits < digits_min)
            return false;
        value = value << 4 * digits_max | number;
    }
    if (*at)
        return false;
    for (unsigned i = 0; i < sizeof mac->bytes; i++)
        mac->bytes[i] = (uint8_t)(value >> (40 - 8 * i));
    return true;
}

bool mac_parse(const char *string, struct mac *mac, struct error *error)
{
    return read_mac_groups(string, 6, mac) || read_mac_groups(string, 3, mac) ||
           fail(error, "'%s' is not a MAC address such as 02:00:00:00:00:01", string);
}

struct word mac_word(struct mac mac)
{
    const uint8_t *b = mac.bytes;
    return word_printf("%02x:%02x:%02x:%02x:%02x:%02x", b[0], b[1], b[2], b[3], b[4], b[5]);
}
