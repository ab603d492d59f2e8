/* A batch that has been classified, and has yet to be counted and to enter its queues. */
#pragma once

#include "packetcore/classify/filter.h"
#include "packetcore/gnet/gnet.h"

enum { FILTER_NOT_ASKED, FILTER_NO_MATCH, FILTER_FIRST_RULE };

/* It fits two registers. With a field more, copying it takes longer than reaching it. */
struct verdict {
    struct class_queue *queue; /* NULL if the packet is dropped */
    uint32_t filter;           /* one of those three, or a later rule */
    enum drop_reason drop_reason;
};

/* The place of the filter's rule that decided, or -1. */
static inline int verdict_position(struct verdict verdict)
{
    return verdict.filter < FILTER_FIRST_RULE ? -1 : (int)verdict.filter - FILTER_FIRST_RULE;
}

static inline struct rule *verdict_rule(const struct filter *filter, struct verdict verdict)
{
    int position = verdict_position(verdict);
    return position < 0 ? NULL : &filter->rules.list.items[position];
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
