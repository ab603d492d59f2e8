/*
 * When a link-state protocol computes its routes. Losses and growth each have an RFC 8405 back-off
 * of their own. A network that starts is one long storm of growth, which can wait; a link that
 * fails just afterwards still counts as a first change.
 */
#pragma once

#include "base/error.h"
#include "protocols/routing/spf/backoff.h"

/* How the network has changed, as far as routes care. */
enum change {
    CHANGE_NONE,
    CHANGE_GROWTH, /* links or prefixes were added: the routes in use still work */
    CHANGE_LOSS,   /* anything else */
};

/* It starts zeroed. */
struct spf_schedule {
    struct spf_backoff loss, growth;
    nanos_t last_run;
    size_t routers; /* that were known then */
    bool has_loss;  /* since then */
};

/*
 * 1 in a small network, and one more for each 64 routers. Whatever is not urgent waits that many
 * times longer, since in a large network there is more to batch and more routers pay for a wake-up.
 */
static inline nanos_t spf_delay_factor(size_t routers)
{
    return (nanos_t)MAX(routers / 64, 1);
}

/* For `-spf-learn` and `-spf-holddown` of a timers command. */
bool spf_delays_check(const struct spf_delays *delays, struct error *error);

/* Notes a change, and returns the time by which SPF must run. */
nanos_t spf_schedule_change(struct spf_schedule *schedule, const struct spf_delays *delays,
                            enum change change, nanos_t factor, nanos_t now);

void spf_schedule_note_run(struct spf_schedule *schedule, size_t routers, nanos_t now);

/*
 * In a large network that grows, routes to part of what is still being flooded are not worth their
 * cost. A loss never waits. If this is true and flooding goes on, look again after
 * SPF_FLOODING_WAIT.
 */
bool spf_may_wait_for_flooding(const struct spf_schedule *schedule, size_t routers, nanos_t now);
#define SPF_FLOODING_WAIT (500 * MILLISECOND)
