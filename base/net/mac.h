/* Ethernet addresses. */
#pragma once

#include <string.h>

#include "base/error.h"
#include "base/text/text.h"

struct mac {
    uint8_t bytes[6];
};

#define MAC_BROADCAST ((struct mac){{0xff, 0xff, 0xff, 0xff, 0xff, 0xff}})

/* Six bytes between colons, dashes or dots, or three groups of four digits between dots. */
bool mac_parse(const char *string, struct mac *mac, struct error *error);
struct word mac_word(struct mac mac);

/* Valid until the end of the statement. */
#define MAC_TEXT(mac) (mac_word(mac).text)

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

static inline bool mac_is_zero(struct mac mac)
{
    return mac_equal(mac, (struct mac){{0}});
}

/* Multicast or broadcast. */
static inline bool mac_is_group(struct mac mac)
{
    return mac.bytes[0] & 1;
}
