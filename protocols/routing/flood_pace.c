#include "protocols/routing/flood_pace.h"

#define INTERVAL_MAX (300 * MILLISECOND)

enum { SHORTEST_PERCENT = 40, LONGEST_PERCENT = 160 };

/* Routers that flood in step move news only one hop a round, and send each other the same news. */
static nanos_t jitter(nanos_t interval, struct random *random)
{
    if (interval == FLOOD_INTERVAL)
        return interval;
    unsigned percent = SHORTEST_PERCENT + random_below(random, LONGEST_PERCENT - SHORTEST_PERCENT);
    return interval / 100 * percent;
}

void flood_pace_spend(struct pace *pace, nanos_t factor, struct random *random, nanos_t now)
{
    pace_spend(pace, now);
    bool is_storm = pace_next(pace) > now;
    pace->interval = MIN(FLOOD_INTERVAL * factor, INTERVAL_MAX);
    if (is_storm)
        pace_put_off(pace, now + jitter(pace->interval, random));
}
