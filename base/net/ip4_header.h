/*
 * The IPv4 header, read and written in place. These functions check nothing: the caller has made
 * sure that what they read is there.
 */
#pragma once

#include "base/net/bytes.h"
#include "base/net/checksum.h"
#include "base/net/packet.h"

enum {
    IP_TOS_AT = 1,
    IP_LENGTH_AT = 2,
    IP_ID_AT = 4,
    IP_FRAGMENT_AT = 6,
    IP_TTL_AT = 8,
    IP_PROTOCOL_AT = 9,
    IP_CHECKSUM_AT = 10,
    IP_SOURCE_AT = 12,
    IP_DESTINATION_AT = 16,
    IP_HEADER_LENGTH = 20,
    IP_OPTIONS_MAX = 40,
    IP_LENGTH_MAX = 65535,

    IP_PLAIN_FIRST_BYTE = 0x45, /* version 4, no options */
    IP_DONT_FRAGMENT = 0x4000,
    IP_MORE_FRAGMENTS = 0x2000,
    IP_OFFSET_MASK = 0x1fff,
    IP_FRAGMENT_UNIT = 8,
    IP_TOS_CONTROL = 0xc0, /* the precedence of routing and of errors (RFC 1812, 7.1.2) */
    IP_ECN_MASK = 3,
};

enum { IP_PROTOCOL_ICMP = 1, IP_PROTOCOL_IPIP = 4, IP_PROTOCOL_TCP = 6, IP_PROTOCOL_UDP = 17 };

static inline uint8_t *ip_header(const gpacket_t *packet)
{
    return packet->data.bytes + ETHER_HEADER_LENGTH;
}

static inline unsigned ip_header_length(const uint8_t *header)
{
    return (header[0] & 0xfu) * 4;
}

static inline bool ip_has_options(const uint8_t *header)
{
    return header[0] != IP_PLAIN_FIRST_BYTE;
}

static inline unsigned ip_length(const uint8_t *header)
{
    return load_be16(header + IP_LENGTH_AT);
}

static inline ip4_t ip_source(const uint8_t *header)
{
    return load_be32(header + IP_SOURCE_AT);
}

static inline ip4_t ip_destination(const uint8_t *header)
{
    return load_be32(header + IP_DESTINATION_AT);
}

/* Whether any of these bits of the flags and offset field is set. */
static inline bool ip_has_flag(const uint8_t *header, unsigned bits)
{
    return load_be16(header + IP_FRAGMENT_AT) & bits;
}

static inline bool ip_is_fragment(const uint8_t *header)
{
    return ip_has_flag(header, IP_MORE_FRAGMENTS | IP_OFFSET_MASK);
}

/* In bytes. */
static inline unsigned ip_fragment_offset(const uint8_t *header)
{
    return (load_be16(header + IP_FRAGMENT_AT) & (unsigned)IP_OFFSET_MASK) * IP_FRAGMENT_UNIT;
}

static inline struct reader ip_payload(const uint8_t *header)
{
    unsigned header_length = ip_header_length(header);
    return reader_of(header + header_length, ip_length(header) - header_length);
}

/* Writes the checksum, once the rest of the header is final. */
static inline void ip_seal(uint8_t *header)
{
    store_be16(header + IP_CHECKSUM_AT, 0);
    store_be16(header + IP_CHECKSUM_AT, checksum(header, ip_header_length(header)));
}

/*
 * Reads a header that nobody has checked, as an ICMP error quotes one or a trace sees it. Returns
 * NULL if there is none; else `bytes` is left with as much of the payload as is there.
 */
static inline const uint8_t *ip_read_header(struct reader *bytes)
{
    const uint8_t *header = read_bytes(bytes, IP_HEADER_LENGTH);
    if (!header || header[0] >> 4 != 4 || ip_header_length(header) < IP_HEADER_LENGTH ||
        ip_length(header) < ip_header_length(header) ||
        !read_bytes(bytes, ip_header_length(header) - IP_HEADER_LENGTH))
        return NULL;
    bytes->left = MIN(bytes->left, ip_payload(header).left);
    return header;
}
