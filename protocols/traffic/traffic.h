/*
 * Test traffic: `pktgen` sends numbered and timestamped UDP datagrams, and `sink` counts them. The
 * UDP checksum covers each one, so what a sink counts has arrived whole. `tcpgen` sends a TCP
 * stream, for a sink with -tcp.
 */
#pragma once

#include "protocols/udp/udp.h"

/* The start of each payload. It just fits the shortest Ethernet frame. */
enum {
    STAMP_MAGIC_AT = 0,
    STAMP_STREAM_AT = 2,   /* random for each flow of each run */
    STAMP_SEQUENCE_AT = 6, /* from 0 in each stream */
    STAMP_TIME_AT = 10,    /* on the sending machine's monotonic clock */
    STAMP_LENGTH = 18,
    STAMP_MAGIC = 0x6770,
};

enum { TRAFFIC_PORT_DEFAULT = 9000 };

extern const struct module pktgen_module, tcpgen_module, sink_module;
