/*
 * IPv6 on the wire (RFC 8200) and the kinds of its addresses (RFC 4291). Filters, wires and IP
 * itself all find their way through a packet's extension headers here.
 */
#pragma once

#include "base/net/bytes.h"
#include "base/net/checksum.h"

enum {
    IP6_LENGTH_AT = 4, /* of all that follows the fixed header */
    IP6_NEXT_HEADER_AT = 6,
    IP6_HOP_LIMIT_AT = 7,
    IP6_SOURCE_AT = 8,
    IP6_DESTINATION_AT = 24,
    IP6_HEADER_LENGTH = 40,
    IP6_PAYLOAD_MAX = 65535,
    IP6_MTU_MIN = 1280,

    /* Within an extension header. */
    IP6_ROUTING_TYPE_AT = 2,
    IP6_SEGMENTS_LEFT_AT = 3,
    IP6_FRAGMENT_OFFSET_AT = 2,
    IP6_FRAGMENT_ID_AT = 4,
    IP6_FRAGMENT_LENGTH = 8,

    IP6_EXTENSIONS_MAX = 8, /* in one packet; RFC 8200, 4.1 has use for no more */
    IP6_SUBNET_LENGTH = 64, /* the other half of an address names the interface */
};

enum ip6_next_header {
    IP6_HOP_BY_HOP = 0,
    IP6_ROUTING = 43,
    IP6_FRAGMENT = 44,
    IP6_AUTHENTICATION = 51,
    IP6_ICMP = 58,
    IP6_NO_NEXT_HEADER = 59,
    IP6_DESTINATION_OPTIONS = 60,
};

/* The ICMPv6 types by which the nodes of one link manage it (RFC 4861, RFC 3810). */
enum link_message {
    MLD_QUERY = 130,
    MLD_V1_REPORT = 131,
    MLD_V1_DONE = 132,
    ROUTER_SOLICITATION = 133,
    ROUTER_ADVERTISEMENT = 134,
    NEIGHBOUR_SOLICITATION = 135,
    NEIGHBOUR_ADVERTISEMENT = 136,
    ROUTER_REDIRECT = 137,
    MLD_V2_REPORT = 143,
};

/* No router can have passed on a packet that still has this hop limit. */
enum { ND_HOP_LIMIT = 255 };

static inline bool is_nd_message(unsigned type)
{
    return type >= ROUTER_SOLICITATION && type <= ROUTER_REDIRECT;
}

static inline bool is_link_message(unsigned type)
{
    return (type >= MLD_QUERY && type <= ROUTER_REDIRECT) || type == MLD_V2_REPORT;
}

/* An address as one number in host order, like ip4_t, for the forwarding path. */
typedef unsigned __int128 ip6_t;

static inline ip6_t load_ip6(const uint8_t *bytes)
{
    return (ip6_t)load_be64(bytes) << 64 | load_be64(bytes + 8);
}

/* An IPv4 address ends up in the top 32 bits. */
static inline ip6_t address_bits(struct address address)
{
    const uint32_t *words = address.words;
    return (ip6_t)((uint64_t)words[0] << 32 | words[1]) << 64 | (uint64_t)words[2] << 32 | words[3];
}

static inline struct address address_from_ip6(ip6_t bits)
{
    return (struct address){
        {(uint32_t)(bits >> 96), (uint32_t)(bits >> 64), (uint32_t)(bits >> 32), (uint32_t)bits},
        FAMILY_IP6};
}

#define IP6_UNSPECIFIED ((struct address){{0}, FAMILY_IP6})
#define IP6_LOOPBACK ((struct address){{0, 0, 0, 1}, FAMILY_IP6})
#define IP6_LINK_LOCAL ((struct address){{0xfe800000}, FAMILY_IP6})
#define IP6_ALL_NODES ((struct address){{0xff020000, 0, 0, 1}, FAMILY_IP6})
#define IP6_ALL_ROUTERS ((struct address){{0xff020000, 0, 0, 2}, FAMILY_IP6})

/* These four take an address of either family. */

static inline bool address_is_multicast(struct address address)
{
    return address.family == FAMILY_IP6 ? address.words[0] >> 24 == 0xff
                                        : ip4_is_multicast(address.words[0]);
}

static inline bool address_is_loopback(struct address address)
{
    return address_equal(address, IP6_LOOPBACK) || ip4_is_loopback(address_to_ip4(address));
}

/* Within fe80::/10. */
static inline bool address_is_link_local(struct address address)
{
    return address.family == FAMILY_IP6 && address.words[0] >> 22 == 0xfe80 >> 6;
}

/* Whether it means something on one link only, so that the link must be named (RFC 4007). */
static inline bool address_needs_zone(struct address address)
{
    return address_is_link_local(address) ||
           (address.family == FAMILY_IP6 && address_is_multicast(address));
}

/* The group at which the owner of an address is asked for its MAC (RFC 4291, 2.7.1). */
static inline struct address ip6_solicited_node(struct address address)
{
    return (struct address){{0xff020000, 0, 1, 0xff000000 | address.words[3]}, FAMILY_IP6};
}

/* RFC 2464, 7. */
struct mac ip6_group_mac(struct address group);
/* The first half of `subnet`, and then the MAC as a modified EUI-64 (RFC 2464, 4). */
struct address ip6_address_from_mac(struct address subnet, struct mac mac);

/* The fixed header. These check nothing. */

static inline unsigned ip6_length(const uint8_t *header)
{
    return IP6_HEADER_LENGTH + (unsigned)load_be16(header + IP6_LENGTH_AT);
}

static inline uint8_t ip6_traffic_class(const uint8_t *header)
{
    return (uint8_t)(load_be16(header) >> 4);
}

static inline void ip6_set_traffic_class(uint8_t *header, uint8_t class)
{
    store_be16(header, (uint16_t)((load_be16(header) & 0xf00f) | class << 4));
}

static inline struct address ip6_source(const uint8_t *header)
{
    return address_from_ip6(load_ip6(header + IP6_SOURCE_AT));
}

static inline struct address ip6_destination(const uint8_t *header)
{
    return address_from_ip6(load_ip6(header + IP6_DESTINATION_AT));
}

/* The sum that ICMPv6, UDP and TCP start from (RFC 8200, 8.1). */
static inline uint32_t ip6_pseudo_header_sum(const uint8_t *header, uint8_t protocol, size_t length)
{
    return checksum_add(protocol + (uint32_t)length, header + IP6_SOURCE_AT,
                        IP6_HEADER_LENGTH - IP6_SOURCE_AT);
}

struct ip6_fields {
    struct address source, destination;
    uint8_t next_header, hop_limit, traffic_class;
    size_t payload_length;
};

/* The flow label is left 0. */
void ip6_write_header(uint8_t *header, const struct ip6_fields *fields);

/* Extension headers. Each names the type of the next, and the last names the protocol. */

static inline bool ip6_is_extension(uint8_t type)
{
    return type == IP6_HOP_BY_HOP || type == IP6_ROUTING || type == IP6_FRAGMENT ||
           type == IP6_AUTHENTICATION || type == IP6_DESTINATION_OPTIONS;
}

/* In bytes. */
static inline unsigned ip6_fragment_offset(const uint8_t *fragment_header)
{
    return load_be16(fragment_header + IP6_FRAGMENT_OFFSET_AT) & ~7U;
}

static inline bool ip6_more_fragments(const uint8_t *fragment_header)
{
    return load_be16(fragment_header + IP6_FRAGMENT_OFFSET_AT) & 1;
}

/* A place in a packet's chain of headers. */
struct ip6_walk {
    const uint8_t *type; /* the byte that says what comes next */
    struct reader rest;
};

/* `present` bytes, 40 at least, lie at `header`. What follows the packet's own end is left out. */
static inline struct ip6_walk ip6_walk_from(const uint8_t *header, size_t present)
{
    size_t length = MIN(present, ip6_length(header)) - IP6_HEADER_LENGTH;
    return (struct ip6_walk){header + IP6_NEXT_HEADER_AT,
                             reader_of(header + IP6_HEADER_LENGTH, length)};
}

/* Steps over the extension header that comes next, and returns it. NULL if it is cut short. */
const uint8_t *ip6_walk_on(struct ip6_walk *walk);

/* What a whole walk finds. It ends early at a fragment other than the first. */
struct ip6_chain {
    uint8_t protocol; /* still an extension header's type if the chain is cut short or too long */
    struct reader payload;
    bool is_fragment;
    unsigned fragment_offset;
    bool is_source_routed; /* its destination is not its last one */
    uint8_t count, extensions[IP6_EXTENSIONS_MAX];
};

struct ip6_chain ip6_read_chain(const uint8_t *header, size_t present);
