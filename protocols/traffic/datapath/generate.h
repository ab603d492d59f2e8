/* A running `pktgen`, and the making of its packets. */
#pragma once

#include "packetcore/queueing/pacer.h"
#include "protocols/traffic/traffic.h"

enum {
    IP_AT = ETHER_HEADER_LENGTH,
    UDP_AT = IP_AT + IP_HEADER_LENGTH,
    STAMP_AT = UDP_AT + UDP_HEADER_LENGTH,
    FRAME_MIN = STAMP_AT + STAMP_LENGTH,
    FRAME_DEFAULT = 64,
    FIRST_SOURCE_PORT = 10000,
    FLOWS_MAX = 50000,
    BATCHES_A_TURN = 32,
    TTL = 64,
};

struct generator {
    struct call *call;
    struct ip *ip;
    struct core *core;

    struct prefix4 destinations;
    ip4_t source;
    uint16_t port;
    uint32_t size, flows, first_stream;
    uint8_t headers[STAMP_AT]; /* with zero for all that varies */
    uint32_t ip_sum, udp_sum;  /* of those */
    struct random random;

    uint64_t count, sent;
    uint32_t flow, sequence; /* of the next packet */
    nanos_t duration, started;
    struct pacer pacer;

    bool resolving; /* the first packet waits for ARP, which could not hold a flood behind it */
    uint64_t held_before;
    bool awaited_room; /* since the last batch */
    struct task task;
    struct timer timer;
};

/* Under the lock. Sends what is due, `most` packets at most. */
void generator_send_batch(struct generator *generator, uint64_t most);
