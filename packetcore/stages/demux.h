/*
 * Ethernet input: hands the packets of the work queue to the protocol that claimed their EtherType,
 * or to the bridge if they came by a switch port.
 */
#pragma once

#include "base/net/bytes.h"
#include "packetcore/core.h"

struct demux {
    VECTOR(struct ether_claim) claims;
};

/* The type field at `offset`, with every 802.3 length read as ETHER_TYPE_LLC. */
static inline uint16_t demux_type_at(const gpacket_t *packet, size_t offset)
{
    uint16_t type = load_be16(packet->data.bytes + offset);
    return type <= ETHER_LENGTH_MAX ? ETHER_TYPE_LLC : type;
}

/* NULL if nobody has claimed it. */
const struct ether_claim *demux_find(const struct demux *demux, uint16_t type);

/* Under the lock. Takes over the packets. */
void demux_dispatch(struct core *core, const struct batch *batch);
