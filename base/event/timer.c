/*
 * Read a tick count as digits in base 64. A timer sits at the level of the highest digit in which
 * its deadline differs from the wheel's tick, in the slot of that digit. So the earliest timer is
 * always in the first occupied slot of the lowest occupied level, and when time reaches a slot
 * above level 0 its timers move down.
 */
#include "base/event/timer.h"

enum { TICK_BITS = 16, DIGIT_BITS = 6 }; /* a tick is 66 microseconds */

struct position {
    unsigned level, slot;
};

static uint64_t tick_of(nanos_t time)
{
    return time > 0 ? (uint64_t)time >> TICK_BITS : 0;
}

void wheel_init(struct wheel *wheel, const struct clock *clock)
{
    *wheel = (struct wheel){.clock = clock, .tick = tick_of(clock_now(clock))};
}

static void place(struct wheel *wheel, struct timer *timer)
{
    uint64_t tick = MAX(tick_of(timer->deadline), wheel->tick);
    unsigned level = (unsigned)(63 - __builtin_clzll((tick ^ wheel->tick) | 1)) / DIGIT_BITS;
    unsigned slot = (tick >> level * DIGIT_BITS) % WHEEL_SLOTS;

    LIST_INSERT_HEAD(&wheel->slots[level][slot], timer, link);
    wheel->occupied[level] |= UINT64_C(1) << slot;
}

/* Cancelling leaves a slot's bit set, so this clears the stale ones that it meets. */
static struct timer_list *first_slot(struct wheel *wheel, struct position *at)
{
    for (at->level = 0; at->level < WHEEL_LEVELS; at->level++) {
        for (uint64_t *bits = &wheel->occupied[at->level]; *bits; *bits &= *bits - 1) {
            at->slot = (unsigned)__builtin_ctzll(*bits);
            if (!LIST_EMPTY(&wheel->slots[at->level][at->slot]))
                return &wheel->slots[at->level][at->slot];
        }
    }
    return NULL;
}

static uint64_t first_tick_of(const struct wheel *wheel, struct position at)
{
    unsigned shift = at.level * DIGIT_BITS;
    return ((wheel->tick >> shift & ~(uint64_t)(WHEEL_SLOTS - 1)) | at.slot) << shift;
}

/* None is earlier than `bound`. On a simulated clock thousands may share that very deadline. */
static nanos_t earliest_in(const struct timer_list *slot, nanos_t bound)
{
    nanos_t earliest = NEVER;
    for (const struct timer *timer = LIST_FIRST(slot); timer && earliest != bound;
         timer = LIST_NEXT(timer, link))
        earliest = MIN(earliest, timer->deadline);
    return earliest;
}

nanos_t wheel_next_deadline(struct wheel *wheel)
{
    if (!wheel->earliest_known) {
        struct position at = {0};
        struct timer_list *slot = first_slot(wheel, &at);
        wheel->earliest = slot ? earliest_in(slot, wheel->earliest) : NEVER;
        wheel->earliest_known = true;
    }
    return wheel->earliest;
}

/* The slot of the earliest timer, moved down to level 0. The wheel must have one that is due. */
static struct timer_list *advance_to_earliest(struct wheel *wheel)
{
    for (;;) {
        struct position at = {0};
        struct timer_list *slot = first_slot(wheel, &at);
        wheel->tick = first_tick_of(wheel, at);
        if (at.level == 0)
            return slot;
        for (struct timer *timer; (timer = LIST_FIRST(slot));) {
            LIST_REMOVE(timer, link);
            place(wheel, timer);
        }
    }
}

/* Moves the timers that share the earliest deadline to a list of their own. */
static void take_earliest(struct wheel *wheel, struct timer_list *due)
{
    for (struct timer *timer = LIST_FIRST(advance_to_earliest(wheel)), *next; timer; timer = next) {
        next = LIST_NEXT(timer, link);
        if (timer->deadline != wheel->earliest)
            continue;
        LIST_REMOVE(timer, link);
        LIST_INSERT_HEAD(due, timer, link);
    }
}

static void expire(struct timer *timer, nanos_t now)
{
    nanos_t period = timer->period;
    if (period) {
        timer_start_at(timer, now + period - (now - timer->deadline) % period);
        timer->period = period;
    } else {
        timer_cancel(timer);
    }
    timer->fire(timer->context);
}

void wheel_run(struct wheel *wheel)
{
    if (wheel_next_deadline(wheel) == NEVER)
        return;

    for (nanos_t now = clock_now(wheel->clock); wheel_next_deadline(wheel) <= now;) {
        struct timer_list due = {0};
        take_earliest(wheel, &due);
        while (!LIST_EMPTY(&due))
            expire(LIST_FIRST(&due), now);
    }
}

void timer_init(struct timer *timer, struct wheel *wheel, void (*fire)(void *), void *context)
{
    *timer = (struct timer){.wheel = wheel, .fire = fire, .context = context, .deadline = NEVER};
}

void timer_cancel(struct timer *timer)
{
    if (!timer_running(timer))
        return;
    LIST_REMOVE(timer, link);
    if (timer->deadline == timer->wheel->earliest)
        timer->wheel->earliest_known = false;
    timer->deadline = NEVER;
    timer->period = 0;
}

void timer_start_at(struct timer *timer, nanos_t deadline)
{
    timer_cancel(timer);
    if (deadline == NEVER)
        return;
    timer->deadline = deadline;
    timer->wheel->earliest = MIN(timer->wheel->earliest, deadline);
    place(timer->wheel, timer);
}

void timer_start(struct timer *timer, nanos_t delay)
{
    nanos_t now = clock_now(timer->wheel->clock);
    timer_start_at(timer, delay < NEVER - now ? now + delay : NEVER);
}

void timer_start_periodic(struct timer *timer, nanos_t first_delay, nanos_t period)
{
    timer_start(timer, first_delay);
    timer->period = period;
}

nanos_t timer_left(const struct timer *timer)
{
    if (!timer_running(timer))
        return 0;
    nanos_t left = timer->deadline - clock_now(timer->wheel->clock);
    return MAX(left, 0);
}
