/* A fragment of either version of IP, as reassembly sees it. */
#pragma once

#include "protocols/ip/summary.h"

struct piece {
    unsigned start, end; /* within the whole packet's payload */
    bool is_last;
    const uint8_t *data;
    unsigned header_length; /* that the whole packet takes over from its first fragment */
};

/* The same for all fragments of one packet. It has no padding. */
struct piece_key {
    struct address source, destination;
    uint32_t identification;
    uint16_t protocol; /* in IPv4 */
    uint16_t zone;     /* in IPv6, for addresses that belong to one link */
};

struct piece piece_of(const gpacket_t *fragment);
struct piece_key piece_key_of(const gpacket_t *fragment);
/* Gives the whole packet the headers of its first fragment, less what made that a fragment. */
void piece_write_headers(gpacket_t *whole, const gpacket_t *first);
