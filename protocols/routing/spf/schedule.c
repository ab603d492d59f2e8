#include "protocols/routing/spf/schedule.h"

#include "base/text/units.h"

#define FLOODING_WAIT_MAX (20 * SECOND)

/* With so many new routers since the last run, more are surely to come. */
enum { MANY_NEW_ROUTERS = 16 };

bool spf_delays_check(const struct spf_delays *delays, struct error *error)
{
    return delays->hold_down > delays->time_to_learn ||
           fail(error, "-spf-holddown (%s) must be longer than -spf-learn (%s)",
                duration_word(delays->hold_down).text, duration_word(delays->time_to_learn).text);
}

nanos_t spf_schedule_change(struct spf_schedule *schedule, const struct spf_delays *delays,
                            enum change change, nanos_t factor, nanos_t now)
{
    if (change == CHANGE_LOSS) {
        schedule->has_loss = true;
        return now + spf_backoff_event(&schedule->loss, delays, now);
    }
    struct spf_delays longer = *delays;
    longer.short_wait *= factor;
    longer.long_wait *= factor;
    longer.hold_down *= factor;
    return now + spf_backoff_event(&schedule->growth, &longer, now);
}

void spf_schedule_note_run(struct spf_schedule *schedule, size_t routers, nanos_t now)
{
    schedule->last_run = now;
    schedule->routers = routers;
    schedule->has_loss = false;
}

bool spf_may_wait_for_flooding(const struct spf_schedule *schedule, size_t routers, nanos_t now)
{
    bool is_storm = spf_backoff_state(&schedule->growth, now) == SPF_LONG_WAIT ||
                    routers >= schedule->routers + MANY_NEW_ROUTERS;
    return is_storm && spf_delay_factor(routers) > 1 && !schedule->has_loss &&
           spf_backoff_state(&schedule->loss, now) == SPF_QUIET &&
           now < schedule->last_run + FLOODING_WAIT_MAX;
}
