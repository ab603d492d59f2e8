/* IPv4 addresses and prefixes. An ip4_t is in host order everywhere but on the wire. */
#pragma once

#include "base/error.h"
#include "base/text/text.h"

typedef uint32_t ip4_t;

#define IP4(a, b, c, d) ((ip4_t)(a) << 24 | (ip4_t)(b) << 16 | (ip4_t)(c) << 8 | (ip4_t)(d))
#define IP4_BROADCAST IP4(255, 255, 255, 255)

struct prefix4 {
    ip4_t address;
    uint8_t length;
};

/* Four decimal numbers. A leading zero is refused, since other tools read it as octal. */
bool ip4_parse(const char *string, ip4_t *address, struct error *error);
/* ADDRESS/LENGTH, or ADDRESS for a /32. 192.168.2/24 is accepted. Host bits are kept. */
bool prefix4_parse(const char *string, struct prefix4 *prefix, struct error *error);
/* Refuses a mask whose ones are not contiguous. */
bool netmask_to_length(ip4_t mask, uint8_t *length, struct error *error);

struct word ip4_word(ip4_t address);
struct word prefix4_word(struct prefix4 prefix);

/* Valid until the end of the statement. */
#define IP4_TEXT(address) (ip4_word(address).text)
#define PREFIX4_TEXT(prefix) (prefix4_word(prefix).text)

static inline ip4_t netmask(unsigned length)
{
    return length ? UINT32_MAX << (32 - length) : 0;
}

static inline bool ip4_is_multicast(ip4_t address)
{
    return address >> 28 == 0xe;
}

static inline bool ip4_is_loopback(ip4_t address)
{
    return address >> 24 == 127;
}

static inline struct prefix4 prefix4_network(struct prefix4 prefix)
{
    return (struct prefix4){prefix.address & netmask(prefix.length), prefix.length};
}

static inline ip4_t prefix4_last(struct prefix4 prefix)
{
    return prefix.address | ~netmask(prefix.length);
}

/* Both addresses of a /31 are hosts (RFC 3021). */
static inline bool prefix4_broadcast_is(struct prefix4 prefix, ip4_t address)
{
    return prefix.length < 31 && address == prefix4_last(prefix);
}

static inline bool prefix4_contains(struct prefix4 prefix, ip4_t address)
{
    return ((prefix.address ^ address) & netmask(prefix.length)) == 0;
}

static inline bool prefix4_equal(struct prefix4 a, struct prefix4 b)
{
    return a.address == b.address && a.length == b.length;
}

static inline bool prefix4_overlaps(struct prefix4 a, struct prefix4 b)
{
    return prefix4_contains(a, b.address) || prefix4_contains(b, a.address);
}

/* Orders by address, then by length. */
static inline int prefix4_compare(struct prefix4 a, struct prefix4 b)
{
    if (a.address != b.address)
        return a.address < b.address ? -1 : 1;
    return a.length - b.length;
}
