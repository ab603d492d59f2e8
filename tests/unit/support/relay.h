/*
 * The packet core alone: a simulated node that passes every IP and ARP frame from one cable to the
 * other, untouched. Frames are numbered as they are offered, so a test sees which left, and when.
 */
#pragma once

#include "packetcore/stages/class_queues.h"
#include "packetcore/stages/classifier.h"
#include "tests/unit/support/simulation.h"

enum { RELAY_IP_AT = ETHER_HEADER_LENGTH, RELAY_FRAME_MIN = 64 };

struct relay {
    struct simulation *sim;
    struct node *node;
    struct core *core;
    struct cable *in, *out;
    uint32_t offered;
};

/* Frames from 10.0.0.1 port 1000 to 10.0.1.1. Whatever is left out is ordinary. */
struct traffic {
    uint16_t port;
    uint32_t length;
    uint8_t tos;
    uint16_t fragment; /* the flags and offset field */
    uint16_t type;
    uint16_t segment_size; /* makes it TCP, to be cut up on the way */
};

struct relay *relay_new(void);
void relay_free(struct relay *relay);

/* They arrive once the simulation runs. */
void relay_offer(struct relay *relay, unsigned count, struct traffic traffic);

/* Sets the link of the outgoing interface. */
void relay_impair(struct relay *relay, struct impairment impairment);
/* A class for a destination port, named like "p5000", and a queue for that class. */
struct traffic_class relay_port_class(uint16_t port);
struct class_queue *relay_add_queue(struct relay *relay, uint16_t port, double weight);

/* Of the frames that left, counting from 0. Times are from the start of the simulation. */
size_t relay_sent(const struct relay *relay);
uint32_t relay_number(const struct relay *relay, size_t position);
uint16_t relay_port(const struct relay *relay, size_t position);
nanos_t relay_time(const struct relay *relay, size_t position);
/* The numbers of the first dozen, such as "0 2 1". */
struct word relay_order(const struct relay *relay);

/* What any node's classifier would say of a packet from 10.0.0.1 port 1000. */
struct verdict verdict_on(struct core *core, uint8_t protocol, ip4_t destination, uint16_t port);

uint64_t relay_drops(const struct relay *relay, enum drop_reason reason);
