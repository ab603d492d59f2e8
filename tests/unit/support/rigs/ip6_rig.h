/*
 * The rig of ip_rig.h with IPv6 as well. The test's hosts have the MACs of LEFT_HOST and
 * RIGHT_HOST.
 *
 *     1::2 --- 1::1 [ r ] 2::1 --- 2::2, each after 2001:db8:
 */
#pragma once

#include "protocols/ip/summary.h"
#include "tests/unit/support/rigs/ip_rig.h"

#define LEFT_ADDRESS6 "2001:db8:1::1"
#define LEFT_HOST6 "2001:db8:1::2"
#define RIGHT_ADDRESS6 "2001:db8:2::1"
#define RIGHT_HOST6 "2001:db8:2::2"

/* The router has fe80::1 on both links, its addresses are ready, and it knows both hosts. */
struct ip_rig ip6_rig_new(void);

/* Aborts if it is none. */
struct address address_of_text(const char *text);

/* What is left out is that of a UDP datagram from LEFT_HOST6 to RIGHT_HOST6, port 7. */
struct ip6_spec {
    const char *source, *destination;
    uint8_t protocol, hop_limit, traffic_class;
    struct reader payload; /* gets its checksum, if it is UDP or ICMPv6 */
    size_t length;         /* of the datagram that stands in for it */
    uint16_t source_port;
    uint8_t first_extension;
    struct reader extensions; /* as they are; the last should name `protocol` */
};

size_t ip6_frame_write(uint8_t frame[PACKET_LENGTH_MAX], struct mac to, struct ip6_spec spec);
/* It lets the simulation settle. */
void inject_ip6(struct cable *cable, struct ip6_spec spec);

/* What `trace` would print of the cable's frames, from the IP header on, a line each. */
const char *cable_trace(const struct cable *cable);
