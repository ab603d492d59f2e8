/* A TCP segment (RFC 9293, 3.1), from and to its bytes. These functions are for any thread. */
#pragma once

#include "protocols/tcp/stream/ranges.h"
#include "protocols/tcp/tcp.h"

enum { SEGMENT_CHECKSUM_AT = 16, SEGMENT_HEADER_MIN = 20, SEGMENT_HEADER_MAX = 60 };
enum { SACK_BLOCKS_MAX = 4, SACK_OPTION_LENGTH = 4, SACK_BLOCK_LENGTH = 8 };

enum { FIN = 1, SYN = 2, RST = 4, PSH = 8, ACK = 16, URG = 32, ECE = 64, CWR = 128 };

/* The ECN field of the IP header (RFC 3168, 5). */
enum ecn { ECN_NOT_CAPABLE = 0, ECN_CAPABLE = 2, ECN_CONGESTION = 3 };

struct segment {
    struct tcp_ends ends; /* as this node sees them, whichever way it travels */
    enum ecn ecn;
    uint32_t seq, ack;
    uint8_t flags;
    uint16_t window;

    uint16_t mss; /* 0 without that option */
    bool scales, sack_permitted;
    uint8_t scale;
    unsigned sack_count;
    struct seq_range sacks[SACK_BLOCKS_MAX];

    struct reader data;
};

/* SEG.LEN: a SYN and a FIN each take a sequence number. */
static inline uint32_t segment_length(const struct segment *segment)
{
    return (uint32_t)segment->data.left + !!(segment->flags & SYN) + !!(segment->flags & FIN);
}

/* Fills all but the addresses and `ecn`. False if the header is not whole. */
bool segment_parse(struct reader bytes, struct segment *segment);
/* Returns the header's length. Its checksum is left 0. */
size_t segment_write_header(const struct segment *segment, uint8_t header[SEGMENT_HEADER_MAX]);
