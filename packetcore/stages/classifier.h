/*
 * The way in: checks what a wire brought, asks the filter, and chooses each packet's queue: the
 * control queue, that of the first class that it matches, or the default queue. This only reads
 * settings, so poll threads do it side by side.
 */
#pragma once

#include <stdatomic.h>

#include "packetcore/classify/rules.h"
#include "packetcore/stages/arrivals.h"

struct control_flow {
    uint8_t protocol;
    uint16_t port;
};

struct classifier {
    struct rules rules; /* one for each class queue */
    VECTOR(struct control_flow) control_flows;
    _Atomic uint32_t sequence;
};

/* Whether a rule asks for established connections, whose table is under the core lock. */
bool classifier_needs_lock(const struct core *core);
/* Under the settings lock. */
void classifier_sort(struct iface *iface, const struct vpl_input *input, struct arrivals *arrivals);
/* Under the core lock, for a packet that no wire brought. Nothing is counted. */
struct verdict classifier_verdict(const struct core *core, const gpacket_t *packet);
/* The same decisions for a dry run, which skips the queues. False if the packet was dropped. */
bool classifier_dry_run(struct iface *iface, gpacket_t *packet);
