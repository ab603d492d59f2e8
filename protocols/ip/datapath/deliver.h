/* The last step of a packet for this node. Neighbouring packets of one protocol go as a batch. */
#pragma once

#include "packetcore/dry_run.h"
#include "protocols/ip/state.h"

struct delivery_run {
    const struct receiver *receiver;
    struct batch batch;
};

static inline void delivery_begin(struct delivery_run *run)
{
    run->receiver = NULL;
    run->batch.count = 0;
}

static inline void delivery_flush(struct ip *ip, struct delivery_run *run)
{
    if (run->batch.count)
        receiver_take(ip->core, run->receiver, &run->batch);
    run->batch.count = 0;
}

static inline void delivery_add(struct ip *ip, struct delivery_run *run,
                                const struct receiver *receiver, gpacket_t *packet)
{
    if (unlikely(receiver != run->receiver || batch_is_full(&run->batch)))
        delivery_flush(ip, run);
    run->receiver = receiver;
    batch_add(&run->batch, packet);
}

/* Who listens for such a packet, or NULL. */
static inline const struct receiver *ip_receiver_of(const struct ip *ip, const gpacket_t *packet,
                                                    enum family family, uint8_t protocol)
{
    const struct binding *binding = ip->bindings[protocol];
    if (unlikely(!binding || !listener_takes(&binding->listener, family) ||
                 (binding->listener.unicast_only && ip_went_to_many(ip, packet))))
        return NULL;
    return &binding->receiver;
}
