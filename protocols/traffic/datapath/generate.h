/* A running `pktgen`, and the making of its packets. */
#pragma once

#include "packetcore/queueing/pacer.h"
#include "protocols/traffic/traffic.h"

enum {
    IP_AT = ETHER_HEADER_LENGTH,
    HEADERS_LENGTH = IP_AT + IP_HEADER_LENGTH + UDP_HEADER_LENGTH,
    HEADERS6_LENGTH = IP_AT + IP6_HEADER_LENGTH + UDP_HEADER_LENGTH,
    FRAME_MIN = HEADERS_LENGTH + STAMP_LENGTH,
    FRAME_DEFAULT = 64,
    FRAME6_DEFAULT = HEADERS6_LENGTH + STAMP_LENGTH, /* a shorter one has no room for its stamp */
    FIRST_SOURCE_PORT = 10000,
    FLOWS_MAX = 50000,
    BATCHES_A_TURN = 32,
    BYTES_A_TURN = 512 << 10, /* so that they are still in the cache when they are read */
    TTL = 64,
};

struct generator {
    struct call *call;
    struct ip *ip;
    struct core *core;

    struct prefix destinations;
    struct address source;
    uint16_t zone;
    uint16_t port;
    uint32_t size, flows, first_stream;
    uint8_t headers[FRAME6_DEFAULT]; /* and the stamp, with zero for all that varies */
    uint32_t ip_sum, udp_sum;        /* of those */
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

/* Fills in `headers` and their sums. */
void generator_prepare(struct generator *generator, uint8_t tos);
/* Under the lock. Sends what is due, `most` packets at most. */
void generator_send_batch(struct generator *generator, uint64_t most);
