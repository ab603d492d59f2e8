/* A batch that has been classified, and has yet to be counted and to enter its queues. */
#pragma once

#include "packetcore/classify/filter.h"
#include "packetcore/gnet/gnet.h"

struct verdict {
    struct class_queue *queue; /* NULL if the packet is dropped */
    uint32_t rule;             /* of the filter, from 1; 0 if none matches */
    uint8_t drop_reason;
    bool filtered; /* the filter was asked */
};

static inline struct rule *verdict_rule(const struct filter *filter, struct verdict verdict)
{
    return verdict.rule ? &filter->rules.list.items[verdict.rule - 1] : NULL;
}

/* Neighbouring packets with the same verdict. */
struct arrival_run {
    struct verdict verdict;
    uint32_t count, bytes;
};

/* It starts zeroed and serves batch after batch; free(runs.items) ends it. */
struct arrivals {
    struct iface *iface;
    const struct vpl_input *input;
    VECTOR(struct arrival_run) runs;
};

/* Under the core lock. Takes over the packets. */
void arrivals_enqueue(const struct arrivals *arrivals);
