/*
 * The router of ip_rig.h, for NAT. Left is inside, and right is outside.
 * Each side has a second host.
 */
#pragma once

#include "tests/unit/support/rigs/ip_rig.h"

#define LEFT_OTHER IP4(10, 0, 1, 3)
#define RIGHT_OTHER IP4(10, 0, 2, 3)

/* No interface is outside yet. */
struct ip_rig nat_rig_new(void);

/* For ICMP, `flags` is the type and the asker's port is the identifier. */
struct probe {
    uint8_t protocol;
    ip4_t source;
    uint16_t source_port;
    ip4_t destination;
    uint16_t destination_port;
    uint8_t flags, ttl;
    uint16_t length; /* after the IP header; 32 if left out */
};

/* Writes what follows the IP header, with a right checksum, and returns the packet's spec. */
struct ip_spec probe_write(struct probe probe, uint8_t *payload);

/* Empties both cables, and lets the packet arrive on the one where its source is. */
void probe_send(const struct ip_rig *rig, struct probe probe);
void spec_send(const struct ip_rig *rig, struct ip_spec spec);

/* As "10.0.1.2:5000 > 10.0.2.2:53", and " damaged" after that if its checksum is wrong. */
struct word describe_ip(const uint8_t *header);
/* The same for the one packet on a cable, or "nothing" or "several". */
struct word seen_on(const struct cable *cable);
