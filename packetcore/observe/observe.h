/*
 * Where captures and traces see packets. Under the core lock an observer only copies into a bounded
 * buffer; decoding and writing happen elsewhere, so a slow reader loses records and forwarding
 * never waits.
 */
#pragma once

#include "packetcore/core.h"

enum observation {
    OBSERVE_RECEIVED,  /* from the wire of `frame.in` */
    OBSERVE_SENT,      /* onto the wire of `frame.out` */
    OBSERVE_FORWARDED, /* a route was chosen: `frame.out` and `frame.next_hop` */
    OBSERVE_DROPPED,
};

void observers_notify(struct core *core, enum observation what, const gpacket_t *packet,
                      enum drop_reason reason);

/* Under the lock. `reason` is DROP_NONE unless the packet is dropped. */
static inline void observe(struct core *core, enum observation what, const gpacket_t *packet,
                           enum drop_reason reason)
{
    if (unlikely(core->observers))
        observers_notify(core, what, packet, reason);
}
