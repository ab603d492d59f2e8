/*
 * Link-state protocols flood in rounds. The first few run at once, so news of a failure is never
 * held up. Later ones are spaced out, so that in a storm each wake-up of a neighbour brings a
 * batch.
 */
#pragma once

#include "base/random.h"
#include "protocols/routing/pace.h"

#define FLOOD_INTERVAL (20 * MILLISECOND)
#define FLOOD_PACE ((struct pace){.interval = FLOOD_INTERVAL, .burst = 6})

/* How often a router issues its own LSPs or LSAs. */
#define ORIGINATION_PACE ((struct pace){.interval = 200 * MILLISECOND, .burst = 6})
/* Before it tells of growth: long enough for a link's carrier and its adjacency to make one
 * version. */
#define GROWTH_DELAY (10 * MILLISECOND)

/*
 * Every router pays for every version, so a router's first one had better be complete. It waits up
 * to this long for neighbours, which may be starting too. `factor` is from spf_delay_factor.
 */
static inline nanos_t first_origination_wait(nanos_t factor)
{
    return MIN(factor * SECOND, 5 * SECOND);
}

/* For a round that has flooded something. `factor` is from spf_delay_factor. */
void flood_pace_spend(struct pace *pace, nanos_t factor, struct random *random, nanos_t now);
