/*
 * Policies can contradict each other so that no choice of paths is stable (Griffin and Wilfong).
 * The routers then change their minds as fast as messages travel. So neighbours hear of a prefix
 * that keeps changing only a few times a second, and `settled` names it.
 */
#include "base/command/settling.h"
#include "protocols/bgp/instance.h"

enum {
    SUCCESSION_SECONDS = 64, /* changes that are further apart are not counted together */
    CHANGES_BEFORE_PACING = 16,
    CHANGES_OF_AN_OSCILLATION = 32,
};

#define PACE (50 * MILLISECOND)
#define RECENTLY SECOND

static void release_held_back(void *context)
{
    struct bgp *bgp = context;
    VECTOR_FOREACH (id, &bgp->oscillation.held_back) {
        struct destination *destination = &bgp->table.destinations.items[*id];
        destination->held_back = false;
        advertise_change(bgp, destination);
    }
    bgp->oscillation.held_back.count = 0;
}

void oscillation_init(struct bgp *bgp)
{
    timer_init(&bgp->oscillation.timer, bgp->node->timers, release_held_back, bgp);
}

/* The delay is random, so that two routers that keep swapping places get out of step. */
static void hold_back(struct bgp *bgp, struct destination *destination)
{
    struct oscillation *oscillation = &bgp->oscillation;
    if (!destination->held_back)
        VECTOR_PUSH(&oscillation->held_back, destination_id(&bgp->table, destination));
    destination->held_back = true;
    if (!timer_running(&oscillation->timer))
        timer_start(&oscillation->timer, PACE / 2 + random_below(&bgp->node->random, PACE));
}

void oscillation_note_change(struct bgp *bgp, struct destination *destination)
{
    /* Most prefixes come once and stay, so the first change is not worth a look at the clock. */
    nanos_t now = destination->changes ? node_now(bgp->node) : 0;
    uint16_t second = (uint16_t)(now / SECOND);
    if (destination->changed_at &&
        (uint16_t)(second - destination->changed_at) > SUCCESSION_SECONDS)
        destination->changes = 0;
    destination->changed_at = second;
    if (destination->changes < UINT16_MAX)
        destination->changes++;

    if (destination->changes < CHANGES_BEFORE_PACING)
        advertise_change(bgp, destination);
    else
        hold_back(bgp, destination);
    if (destination->changes >= CHANGES_OF_AN_OSCILLATION) {
        bgp->oscillation.prefix = destination_prefix(destination);
        bgp->oscillation.changes = destination->changes;
        bgp->oscillation.last_change = now;
    }
}

void oscillation_report(const struct bgp *bgp, struct settling *out)
{
    const struct oscillation *oscillation = &bgp->oscillation;
    if (oscillation->changes && node_now(bgp->node) - oscillation->last_change < RECENTLY) {
        settling_wait(out, "%s to stop oscillating (its best path has changed %u times)",
                      PREFIX_TEXT(oscillation->prefix), oscillation->changes);
        settling_oscillates(out, PREFIX_TEXT(oscillation->prefix));
    } else if (oscillation->held_back.count) {
        settling_wait(out, "the time to tell of a prefix that changes often");
    }
}
