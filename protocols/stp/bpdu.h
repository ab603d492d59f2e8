/* Bridge protocol data units, as they are on the wire (802.1D, 9.3). */
#pragma once

#include "packetcore/observe/printer.h"

enum bpdu_type { BPDU_CONFIG = 0, BPDU_RST = 2, BPDU_TCN = 0x80 };

enum {
    BPDU_TOPOLOGY_CHANGE = 0x01,
    BPDU_PROPOSAL = 0x02,
    BPDU_ROLE_MASK = 0x0c,
    BPDU_ROLE_ALTERNATE = 0x04, /* or backup */
    BPDU_ROLE_ROOT = 0x08,
    BPDU_ROLE_DESIGNATED = 0x0c,
    BPDU_LEARNING = 0x10,
    BPDU_FORWARDING = 0x20,
    BPDU_AGREEMENT = 0x40,
    BPDU_TOPOLOGY_CHANGE_ACK = 0x80,
};

enum { BPDU_LENGTH_MAX = 39 }; /* with its LLC header */

/* A bridge identifier is a priority and then a MAC; a port's is a priority and then a number. */
enum { BRIDGE_ADDRESS_BITS = 48, PORT_NUMBER_MASK = 0x0fff };

/* 17.6. Vectors are compared field by field, and the lower one is the better. */
struct priority_vector {
    uint64_t root_bridge;
    uint32_t root_path_cost;
    uint64_t designated_bridge;
    uint16_t designated_port;
};

/* In seconds. */
struct stp_times {
    unsigned message_age, max_age, hello_time, forward_delay;
};

struct bpdu {
    enum bpdu_type type;
    uint8_t flags; /* a Configuration BPDU is read as having the designated role */
    struct priority_vector priority;
    struct stp_times times;
};

/* Both start at the LLC header. Reading fails for what 9.3.4 says to discard. */
bool bpdu_read(struct reader bytes, struct bpdu *bpdu);
void bpdu_write(struct writer *out, const struct bpdu *bpdu);
void bpdu_print(void *context, struct printout *out, struct reader bytes);

/* As Linux writes it: 8000.020000000100. */
struct word bridge_id_word(uint64_t id);

static inline uint64_t bridge_id_address(uint64_t id)
{
    return id & ((1ULL << BRIDGE_ADDRESS_BITS) - 1);
}
