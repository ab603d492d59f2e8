/* IPv4 addresses, prefixes and MACs. An ip4_t is in host order everywhere but on the wire. */
#pragma once

#include <string.h>

#include "base/error.h"
#include "base/text/text.h"

typedef uint32_t ip4_t;

#define IP4(a, b, c, d) ((ip4_t)(a) << 24 | (ip4_t)(b) << 16 | (ip4_t)(c) << 8 | (ip4_t)(d))
#define IP4_BROADCAST IP4(255, 255, 255, 255)

struct prefix {
    ip4_t address;
    uint8_t length;
};

struct mac {
    uint8_t bytes[6];
};

#define MAC_BROADCAST ((struct mac){{0xff, 0xff, 0xff, 0xff, 0xff, 0xff}})

/* Four decimal numbers. A leading zero is refused, since other tools read it as octal. */
bool ip4_parse(const char *string, ip4_t *address, struct error *error);
/* ADDRESS/LENGTH, or ADDRESS for a /32. 192.168.2/24 is accepted. Host bits are kept. */
bool prefix_parse(const char *string, struct prefix *prefix, struct error *error);
/* Six bytes between colons, dashes or dots, or three groups of four digits between dots. */
bool mac_parse(const char *string, struct mac *mac, struct error *error);
/* Refuses a mask whose ones are not contiguous. */
bool netmask_to_length(ip4_t mask, uint8_t *length, struct error *error);

struct word ip4_word(ip4_t address);
struct word prefix_word(struct prefix prefix);
struct word mac_word(struct mac mac);

/* Valid until the end of the statement. */
#define IP4_TEXT(address) (ip4_word(address).text)
#define PREFIX_TEXT(prefix) (prefix_word(prefix).text)
#define MAC_TEXT(mac) (mac_word(mac).text)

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

static inline struct prefix prefix_network(struct prefix prefix)
{
    return (struct prefix){prefix.address & netmask(prefix.length), prefix.length};
}

static inline ip4_t prefix_last(struct prefix prefix)
{
    return prefix.address | ~netmask(prefix.length);
}

/* Both addresses of a /31 are hosts (RFC 3021). */
static inline bool prefix_broadcast_is(struct prefix prefix, ip4_t address)
{
    return prefix.length < 31 && address == prefix_last(prefix);
}

static inline bool prefix_contains(struct prefix prefix, ip4_t address)
{
    return ((prefix.address ^ address) & netmask(prefix.length)) == 0;
}

static inline bool prefix_equal(struct prefix a, struct prefix b)
{
    return a.address == b.address && a.length == b.length;
}

static inline bool prefix_overlaps(struct prefix a, struct prefix b)
{
    return prefix_contains(a, b.address) || prefix_contains(b, a.address);
}

/* Orders by address, then by length. */
static inline int prefix_compare(struct prefix a, struct prefix b)
{
    if (a.address != b.address)
        return a.address < b.address ? -1 : 1;
    return a.length - b.length;
}

static inline struct mac mac_load(const uint8_t *bytes)
{
    struct mac mac;
    memcpy(mac.bytes, bytes, sizeof mac.bytes);
    return mac;
}

static inline void mac_store(uint8_t *bytes, struct mac mac)
{
    memcpy(bytes, mac.bytes, sizeof mac.bytes);
}

static inline bool mac_equal(struct mac a, struct mac b)
{
    return memcmp(a.bytes, b.bytes, sizeof a.bytes) == 0;
}

/* Multicast or broadcast. */
static inline bool mac_is_group(struct mac mac)
{
    return mac.bytes[0] & 1;
}
