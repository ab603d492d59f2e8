/* A packet of either version of IP, for code that is the same for both. */
#pragma once

#include "base/net/ip4_header.h"
#include "base/net/ip6.h"

struct ip_summary {
    struct address source, destination;
    uint8_t protocol;        /* in IPv6, what follows the extension headers */
    uint8_t ttl, tos;        /* IPv6 calls them hop limit and traffic class */
    uint16_t identification; /* 0 in IPv6 */
    bool is_later_fragment;
    struct reader payload;
};

/* Reads a packet that nobody has checked, such as an ICMP error quotes. False if there is none. */
bool ip_summarise(struct reader bytes, enum family family, struct ip_summary *summary);

/* The rest checks nothing: it is for packets that IP has accepted or that were made here. */

struct ip_summary ip_summary_of(const gpacket_t *packet);

static inline enum family ip_family(const gpacket_t *packet)
{
    return ip_header(packet)[0] >> 4 == 6 ? FAMILY_IP6 : FAMILY_IP4;
}

/* Without options or extension headers. */
static inline unsigned ip_plain_header_length(enum family family)
{
    return family == FAMILY_IP6 ? IP6_HEADER_LENGTH : IP_HEADER_LENGTH;
}

static inline uint16_t ip_ether_type(enum family family)
{
    return family == FAMILY_IP6 ? ETHER_TYPE_IP6 : ETHER_TYPE_IP;
}

static inline struct address ip_packet_source(const gpacket_t *packet)
{
    const uint8_t *header = ip_header(packet);
    return ip_family(packet) == FAMILY_IP6 ? ip6_source(header)
                                           : address_from_ip4(ip_source(header));
}

static inline struct address ip_packet_destination(const gpacket_t *packet)
{
    const uint8_t *header = ip_header(packet);
    return ip_family(packet) == FAMILY_IP6 ? ip6_destination(header)
                                           : address_from_ip4(ip_destination(header));
}

static inline struct reader ip_packet_payload(const gpacket_t *packet)
{
    const uint8_t *header = ip_header(packet);
    if (ip_family(packet) == FAMILY_IP4)
        return ip_payload(header);
    if (unlikely(ip6_is_extension(header[IP6_NEXT_HEADER_AT])))
        return ip6_read_chain(header, ip6_length(header)).payload;
    return ip6_walk_from(header, ip6_length(header)).rest;
}

/* The checksum of a UDP, TCP or ICMPv6 message in the packet, which covers its addresses too. */
static inline uint16_t ip_payload_checksum(const gpacket_t *packet, uint8_t protocol,
                                           struct reader message)
{
    const uint8_t *header = ip_header(packet);
    uint32_t sum = ip_family(packet) == FAMILY_IP6
                       ? ip6_pseudo_header_sum(header, protocol, message.left)
                       : checksum_pseudo_header(ip_source(header), ip_destination(header), protocol,
                                                message.left);
    return checksum_finish(checksum_add(sum, message.next, message.left));
}

/* Makes the header's length that of the frame, after that has changed. */
void ip_update_length(gpacket_t *packet);
