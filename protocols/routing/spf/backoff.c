#include "protocols/routing/spf/backoff.h"

enum spf_backoff_state spf_backoff_state(const struct spf_backoff *backoff, nanos_t now)
{
    if (now >= backoff->held_until)
        return SPF_QUIET;
    return now < backoff->learning_until ? SPF_SHORT_WAIT : SPF_LONG_WAIT;
}

const char *spf_backoff_name(const struct spf_backoff *backoff, nanos_t now)
{
    enum spf_backoff_state state = spf_backoff_state(backoff, now);
    return state == SPF_QUIET ? "quiet" : state == SPF_SHORT_WAIT ? "short wait" : "long wait";
}

nanos_t spf_backoff_event(struct spf_backoff *backoff, const struct spf_delays *delays, nanos_t now)
{
    enum spf_backoff_state state = spf_backoff_state(backoff, now);
    backoff->held_until = now + delays->hold_down;
    if (state == SPF_QUIET) {
        backoff->learning_until = now + delays->time_to_learn;
        return delays->initial;
    }
    return state == SPF_SHORT_WAIT ? delays->short_wait : delays->long_wait;
}
