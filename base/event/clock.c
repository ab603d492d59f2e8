#include "base/event/clock.h"

static nanos_t read_clock(clockid_t which)
{
    struct timespec time;
    clock_gettime(which, &time);
    return time.tv_sec * SECOND + time.tv_nsec;
}

nanos_t clock_now(const struct clock *clock)
{
    return clock ? clock->now : read_clock(CLOCK_MONOTONIC);
}

nanos_t clock_epoch_offset(void)
{
    return read_clock(CLOCK_REALTIME) - read_clock(CLOCK_MONOTONIC);
}
