/* The messages of RFC 4861, section 4, and MLD's query. Reading them needs no lock. */
#pragma once

#include "base/net/ip6.h"
#include "packetcore/gnet/gnet.h"

enum nd_option {
    OPTION_SOURCE_MAC = 1,
    OPTION_TARGET_MAC = 2,
    OPTION_PREFIX = 3,
    OPTION_REDIRECTED_HEADER = 4,
    OPTION_MTU = 5,
};

enum { ND_OPTION_UNIT = 8, PREFIX_OPTION_LENGTH = 32 };

/* Of a neighbour advertisement, and of a prefix. */
enum { FLAG_ROUTER = 0x80, FLAG_SOLICITED = 0x40, FLAG_OVERRIDE = 0x20 };
enum { FLAG_ON_LINK = 0x80, FLAG_AUTONOMOUS = 0x40 };

#define LIFETIME_INFINITE UINT32_MAX

struct nd_message {
    uint8_t type, flags;
    struct address target;      /* of a neighbour message or a redirect; a query's group */
    struct address destination; /* of a redirect */
    bool has_mac; /* the source's in a solicitation or from a router, else the target's */
    struct mac mac;
    struct reader options; /* whose lengths have been checked */

    /* Of a router advertisement. 0 leaves a value as it is, except for the lifetime. */
    uint8_t hop_limit;
    nanos_t router_lifetime, reachable_time, retransmit_time;
    uint32_t mtu;

    /* Of a query. */
    nanos_t longest_delay;
    bool is_version1;
};

struct prefix_option {
    struct prefix prefix;
    uint8_t flags;
    uint32_t valid, preferred; /* in seconds */
};

/* `bytes` start at the ICMPv6 header. False if the message is malformed. */
bool nd_parse(struct reader bytes, struct nd_message *message);
/* Steps to the next prefix among a message's options. False if there is none. */
bool nd_next_prefix(struct reader *options, struct prefix_option *prefix);

/* A message being written. Its checksum is left to nd_send. */
struct nd_draft {
    struct writer out;
    uint8_t bytes[IP6_MTU_MIN - IP6_HEADER_LENGTH];
};

/* Writes the first four bytes. */
struct writer *nd_begin(struct nd_draft *draft, enum link_message type);
void nd_write_address(struct writer *out, struct address address);
void nd_write_mac_option(struct writer *out, enum nd_option type, struct mac mac);

struct nd_envelope {
    const struct iface *iface;
    struct address source, destination;
    const struct mac *mac; /* of the destination; NULL to work it out or ask for it */
};

struct nd;

/* Under the lock. */
void nd_send(struct nd *nd, const struct nd_envelope *envelope, const struct nd_draft *draft);
