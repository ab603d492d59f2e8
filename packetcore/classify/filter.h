/*
 * The filter: ordered allow and deny rules for the IPv4 packets that a node receives, whether they
 * are for it or pass through. The first match decides, and a packet that matches none is allowed.
 * The control thread changes it under the lock.
 */
#pragma once

#include "packetcore/classify/rules.h"

enum { FILTER_RULES_MAX = 20000 };

struct filter {
    bool enabled;
    struct rules rules;
    uint64_t unmatched; /* packets */
};

static inline bool filter_is_active(const struct filter *filter)
{
    return filter->enabled && filter->rules.list.count;
}

/* Counts the packet against the rule that decides. */
static inline bool filter_denies(struct filter *filter, const struct flow *flow, uint32_t length)
{
    struct rule *rule = rules_match(&filter->rules, flow);
    if (!rule) {
        filter->unmatched++;
        return false;
    }
    rule->packets++;
    rule->bytes += length;
    return rule->deny;
}
