#include "base/net/ip4.h"

static bool is_digit(char c)
{
    return c >= '0' && c <= '9';
}

/* Reads up to four dotted numbers, from the top of the address down, and stops at anything else. */
static bool read_octets(const char *string, const char **end, ip4_t *address, unsigned *count,
                        struct error *error)
{
    const char *at = string;

    *address = 0;
    for (*count = 0; *count < 4; at++) {
        if (!is_digit(*at))
            break;
        if (at[0] == '0' && is_digit(at[1]))
            return fail(error,
                        "'%s' is ambiguous: some tools read a leading zero as octal; leave it out",
                        string);
        unsigned octet = 0;
        while (is_digit(*at) && octet <= 255)
            octet = octet * 10 + (unsigned)(*at++ - '0');
        if (octet > 255)
            return fail(error, "'%s' is not an IPv4 address: each part is at most 255", string);
        *address |= octet << (24 - 8 * (*count)++);
        if (*at != '.') {
            *end = at;
            return true;
        }
    }
    return fail(error, "'%s' is not an IPv4 address such as 10.0.0.1", string);
}

bool ip4_parse(const char *string, ip4_t *address, struct error *error)
{
    const char *end;
    unsigned count;
    ip4_t value;

    if (!read_octets(string, &end, &value, &count, error))
        return false;
    if (count == 4 && *end == '/')
        return fail(error, "'%s' is a prefix; give the address without '%s'", string, end);
    if (count < 4 || *end)
        return fail(error, "'%s' is not an IPv4 address such as 10.0.0.1", string);
    *address = value;
    return true;
}

bool prefix4_parse(const char *string, struct prefix4 *prefix, struct error *error)
{
    const char *end;
    unsigned count;
    ip4_t address;

    if (!read_octets(string, &end, &address, &count, error))
        return false;
    if (count == 4 && !*end) {
        *prefix = (struct prefix4){address, 32};
        return true;
    }
    if (*end++ != '/' || !is_digit(*end))
        return fail(error, "'%s' is not a prefix such as 10.0.0.0/24", string);

    unsigned length = 0;
    while (is_digit(*end) && length <= 32)
        length = length * 10 + (unsigned)(*end++ - '0');
    if (*end || length > 32)
        return fail(error, "'%s' is not a prefix: the length after '/' is from 0 to 32", string);
    if (length > 8 * count)
        return fail(error, "'%s' has too few parts for a /%u; write all four", string, length);
    *prefix = (struct prefix4){address, (uint8_t)length};
    return true;
}

bool netmask_to_length(ip4_t mask, uint8_t *length, struct error *error)
{
    unsigned ones = (unsigned)__builtin_popcount(mask);
    if (mask != netmask(ones))
        return fail(error, "%s is not a netmask such as 255.255.255.0: its ones must come first",
                    IP4_TEXT(mask));
    *length = (uint8_t)ones;
    return true;
}

/* By hand, because printf would be most of the cost of listing a large table. */
static char *write_octet(char *out, uint8_t octet)
{
    if (octet >= 100)
        *out++ = (char)('0' + octet / 100);
    if (octet >= 10)
        *out++ = (char)('0' + octet / 10 % 10);
    *out++ = (char)('0' + octet % 10);
    return out;
}

static char *write_address(char *out, ip4_t address)
{
    for (int shift = 24; shift > 0; shift -= 8) {
        out = write_octet(out, (uint8_t)(address >> shift));
        *out++ = '.';
    }
    return write_octet(out, (uint8_t)address);
}

struct word ip4_word(ip4_t address)
{
    struct word word = {""};
    write_address(word.text, address);
    return word;
}

struct word prefix4_word(struct prefix4 prefix)
{
    struct word word = {""};
    char *slash = write_address(word.text, prefix.address);
    *slash = '/';
    write_octet(slash + 1, prefix.length);
    return word;
}
