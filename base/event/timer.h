/*
 * Timers on a hierarchical wheel. Starting and cancelling take constant time, and the wheel knows
 * its next deadline exactly, so its owner sleeps until then and never ticks. One thread uses a
 * wheel. A callback may start, cancel or free any timer, its own included.
 */
#pragma once

#include <sys/queue.h>

#include "base/event/clock.h"

enum { WHEEL_LEVELS = 8, WHEEL_SLOTS = 64 };

struct timer {
    LIST_ENTRY(timer) link;
    struct wheel *wheel;
    void (*fire)(void *context);
    void *context;
    nanos_t deadline; /* NEVER while stopped */
    nanos_t period;   /* 0 for a one-shot */
};

LIST_HEAD(timer_list, timer);

struct wheel {
    const struct clock *clock;
    uint64_t tick;
    uint64_t occupied[WHEEL_LEVELS];
    struct timer_list slots[WHEEL_LEVELS][WHEEL_SLOTS];
    nanos_t earliest;
    bool earliest_known;
};

void wheel_init(struct wheel *wheel, const struct clock *clock);
/* Fires every timer that is due, earliest first. */
void wheel_run(struct wheel *wheel);
/* NEVER when no timer runs. */
nanos_t wheel_next_deadline(struct wheel *wheel);

void timer_init(struct timer *timer, struct wheel *wheel, void (*fire)(void *), void *context);
/* Each of these three reschedules a timer that is running. */
void timer_start(struct timer *timer, nanos_t delay);
void timer_start_at(struct timer *timer, nanos_t deadline);
/* Does not drift; periods missed during a stall are skipped. */
void timer_start_periodic(struct timer *timer, nanos_t first_delay, nanos_t period);
void timer_cancel(struct timer *timer);
/* 0 for a timer that is stopped or due. */
nanos_t timer_left(const struct timer *timer);

static inline bool timer_running(const struct timer *timer)
{
    return timer->deadline != NEVER;
}
