/*
 * The way in: checks what a wire brought, asks the filter, and puts each packet in the control
 * queue, the queue of the first class that it matches, or the default queue.
 */
#pragma once

#include "packetcore/classify/rules.h"
#include "packetcore/core.h"

struct control_flow {
    uint8_t protocol;
    uint16_t port;
};

struct classifier {
    struct rules rules; /* one for each class queue */
    VECTOR(struct control_flow) control_flows;
    uint32_t sequence;
};

/* Under the lock. Takes over the packets. */
void classifier_receive(struct iface *iface, const struct vpl_input *input);
/* The same decisions for a dry run, which skips the queues. False if the packet was dropped. */
bool classifier_dry_run(struct iface *iface, gpacket_t *packet);
