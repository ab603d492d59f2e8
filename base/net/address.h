/*
 * Addresses and prefixes that carry their family. Routes, policy, interfaces and transports use
 * these, so that they are written once for IPv4 and IPv6. Code that reads an IPv4 header keeps to
 * the smaller types of ip4.h.
 *
 * Neither structure has padding, and unused bits are zero, so either can be a hash key as it is.
 */
#pragma once

#include "base/net/ip4.h"
#include "base/net/mac.h"

enum family { FAMILY_NONE, FAMILY_IP4, FAMILY_IP6 };

enum { ADDRESS_WORDS = 4, ADDRESS_BYTES_MAX = 16 };

/* All zero is no address at all, which differs from 0.0.0.0 and from ::. */
struct address {
    uint32_t words[ADDRESS_WORDS]; /* most significant first, in host order; IPv4 has one */
    enum family family;
};

struct prefix {
    struct address address;
    uint32_t length;
};

#define ADDRESS_NONE ((struct address){.family = FAMILY_NONE})

/* The family follows from the spelling. A prefix without /LENGTH is one host; host bits stay. */
bool address_parse(const char *string, struct address *address, struct error *error);
bool prefix_parse(const char *string, struct prefix *prefix, struct error *error);

/* IPv6 is written as RFC 5952 recommends. */
struct word address_word(struct address address);
struct word prefix_word(struct prefix prefix);

/* Valid until the end of the statement. */
#define ADDRESS_TEXT(address) (address_word(address).text)
#define PREFIX_TEXT(prefix) (prefix_word(prefix).text)

/* From and to the wire: 4 or 16 bytes, as the family has it. */
struct address address_load(enum family family, const uint8_t *bytes);
void address_store(uint8_t *bytes, struct address address);

/* Orders IPv4 before IPv6, then by value, and prefixes then by length. */
int address_compare(struct address a, struct address b);
int prefix_compare(struct prefix a, struct prefix b);

/* Never true across families. */
bool prefix_contains(struct prefix prefix, struct address address);

static inline unsigned family_bits(enum family family)
{
    return family == FAMILY_IP6 ? 128 : family == FAMILY_IP4 ? 32 : 0;
}

static inline bool address_equal(struct address a, struct address b)
{
    return memcmp(&a, &b, sizeof a) == 0;
}

static inline bool prefix_equal(struct prefix a, struct prefix b)
{
    return a.length == b.length && address_equal(a.address, b.address);
}

/* No address, 0.0.0.0 or ::. */
static inline bool address_is_unspecified(struct address address)
{
    return !(address.words[0] | address.words[1] | address.words[2] | address.words[3]);
}

/* Without its host bits. */
static inline struct prefix prefix_network(struct prefix prefix)
{
    prefix.address.words[0] &= netmask(MIN(prefix.length, 32));
    if (prefix.address.family == FAMILY_IP6)
        for (unsigned i = 1; i < ADDRESS_WORDS; i++)
            prefix.address.words[i] &= netmask(MIN(MAX(prefix.length, 32 * i) - 32 * i, 32));
    return prefix;
}

/* Whether `inner` is `outer` or a part of it. */
static inline bool prefix_covers(struct prefix outer, struct prefix inner)
{
    return outer.length <= inner.length && prefix_contains(outer, inner.address);
}

static inline struct prefix host_prefix(struct address address)
{
    return (struct prefix){address, family_bits(address.family)};
}

static inline struct address address_from_ip4(ip4_t address)
{
    return (struct address){{address}, FAMILY_IP4};
}

static inline struct prefix prefix_from_ip4(struct prefix4 prefix)
{
    return (struct prefix){address_from_ip4(prefix.address), prefix.length};
}

/* 0.0.0.0 for an address of another family. */
static inline ip4_t address_to_ip4(struct address address)
{
    return address.family == FAMILY_IP4 ? address.words[0] : 0;
}

/* The prefix must be an IPv4 one. */
static inline struct prefix4 prefix_to_ip4(struct prefix prefix)
{
    return (struct prefix4){prefix.address.words[0], (uint8_t)prefix.length};
}
