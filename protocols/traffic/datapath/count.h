/*
 * Counts pktgen's packets, in the forwarding path. A packet is lost when a later one of its stream
 * has come and it has not, so losses at the very end of a run show only against pktgen's count.
 */
#pragma once

#include <uthash.h>

#include "packetcore/queueing/histogram.h"
#include "protocols/traffic/traffic.h"

struct stream {
    uint32_t id, next_sequence;
    UT_hash_handle hh;
};

struct tally {
    uint64_t packets, bytes, lost, reordered;
    nanos_t first, last;
    struct histogram delays;
};

/* Used under the core lock. */
struct sink {
    uint16_t port;
    struct core *core;
    struct tally tally;
    struct stream *streams, *latest;
};

/* The receiver of a sink's port. */
void sink_receive(void *context, struct batch *batch);
