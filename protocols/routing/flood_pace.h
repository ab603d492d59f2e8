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

/* For a round that has flooded something. `factor` is from spf_delay_factor. */
void flood_pace_spend(struct pace *pace, nanos_t factor, struct random *random, nanos_t now);
