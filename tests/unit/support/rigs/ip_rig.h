/*
 * A router between two cables on which the test plays the hosts:
 *
 *     LEFT_HOST --- LEFT_ADDRESS [ r ] RIGHT_ADDRESS --- RIGHT_HOST
 */
#pragma once

#include "base/net/ip4_header.h"
#include "tests/unit/support/simulation.h"

#define LEFT_ADDRESS IP4(10, 0, 1, 1)
#define LEFT_HOST IP4(10, 0, 1, 2)
#define RIGHT_ADDRESS IP4(10, 0, 2, 1)
#define RIGHT_HOST IP4(10, 0, 2, 2)

struct ip_rig {
    struct simulation *sim;
    struct node *router;
    struct cable *left, *right;
};

/* A node with everything from ARP to ping. */
struct node *ip_node(struct simulation *sim, const char *name);

/* The router knows both hosts by static ARP entries, and the cables are empty. */
struct ip_rig ip_rig_new(void);

/* 02:00 and the address. */
struct mac mac_of_host(ip4_t address);

/* What is left out is that of a 64-byte UDP packet from LEFT_HOST to RIGHT_HOST with TTL 64. */
struct ip_spec {
    ip4_t source, destination;
    uint8_t protocol, ttl;
    uint16_t identification;
    uint16_t fragment; /* flags and offset */
    uint16_t source_port;
    struct reader options;
    struct reader payload; /* without one, a UDP datagram of `length` bytes */
    size_t length;
};

#define BYTES(...) reader_of((const uint8_t[]){__VA_ARGS__}, sizeof((const uint8_t[]){__VA_ARGS__}))

/* To port 7, without a checksum. The data counts up. 0 is the usual port or length. */
void write_test_datagram(struct writer *out, uint16_t source_port, size_t length);

/* Writes the frame, addressed to `to`, and returns its length. */
size_t ip_frame_write(uint8_t frame[PACKET_LENGTH_MAX], struct mac to, struct ip_spec spec);

/* Each of these lets the simulation settle. */
void inject_ip(struct cable *cable, struct ip_spec spec);
void inject_arp(struct cable *cable, uint16_t operation, ip4_t sender, struct mac mac,
                ip4_t target);

/* How many of the cable's frames have this EtherType. */
size_t count_frames(const struct cable *cable, uint16_t type);
/* The n-th of them, from 0, or NULL. */
const struct sent_frame *find_frame(const struct cable *cable, uint16_t type, size_t n);

uint64_t count_drops(const struct node *node, enum drop_reason reason);
