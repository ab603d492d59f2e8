/*
 * The filter: ordered allow and deny rules for the IP packets that a node receives, whether they
 * are for it or pass through. The first match decides, and a packet that matches none is allowed.
 * The control thread changes it under the lock.
 */
#pragma once

#include "base/net/drop.h"
#include "packetcore/classify/rules.h"

enum { FILTER_RULES_MAX = 20000 };

/* Follows connections, while a class asks for established ones. Both borrow the frame. */
struct tracker {
    /* For a frame that has arrived. */
    bool (*is_established)(void *context, const gpacket_t *packet);
    /* For a frame that is about to leave. It is dropped if this gives a reason. */
    enum drop_reason (*follow)(void *context, const gpacket_t *packet);
    void *context;
};

struct filter {
    bool enabled;
    struct rules rules;
    uint64_t unmatched; /* packets */
    struct tracker tracker;
    unsigned stateful_classes; /* those that ask the tracker */
};

static inline bool filter_is_active(const struct filter *filter)
{
    return filter->enabled && filter->rules.list.count;
}

static inline bool filter_sees_established(const struct filter *filter, const gpacket_t *packet)
{
    return unlikely(filter->stateful_classes) &&
           filter->tracker.is_established(filter->tracker.context, packet);
}

/* Counts packets against the rule that decided, which may be NULL. */
static inline void filter_count(struct filter *filter, struct rule *rule, uint32_t packets,
                                uint32_t bytes)
{
    if (!rule) {
        filter->unmatched += packets;
        return;
    }
    rule->packets += packets;
    rule->bytes += bytes;
}
