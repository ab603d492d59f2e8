#include "protocols/isis/database/window.h"

#define PATIENCE_MIN (160 * MILLISECOND)
#define PATIENCE_MAX (5 * SECOND) /* the standard's fixed interval between retransmissions */

enum { PROBES_BEFORE_GIVING_UP = 8 };

static struct in_flight *find(const struct window *window, uint32_t slot)
{
    VECTOR_FOREACH (lsp, &window->lsps)
        if (lsp->slot == slot)
            return lsp;
    return NULL;
}

void window_add(struct window *window, uint32_t slot, nanos_t now)
{
    VECTOR_PUSH(&window->lsps, (struct in_flight){.sent = now, .slot = slot});
}

bool window_holds(const struct window *window, uint32_t slot)
{
    return find(window, slot) != NULL;
}

void window_remove(struct window *window, uint32_t slot)
{
    struct in_flight *lsp = find(window, slot);
    if (lsp)
        VECTOR_REMOVE(&window->lsps, (size_t)(lsp - window->lsps.items));
}

void window_acknowledge(struct window *window, uint32_t slot, nanos_t now)
{
    const struct in_flight *lsp = find(window, slot);
    if (!lsp)
        return;
    if (!lsp->probed) /* or there is no telling which copy is answered */
        window->round_trip += (now - lsp->sent - window->round_trip) / 8;
    window->overtaken_before = MAX(window->overtaken_before, lsp->sent);
    window->probes = 0;
    window_remove(window, slot);
}

unsigned window_take_lost(struct window *window, struct slot_set *srm)
{
    unsigned lost = 0;
    for (; window->lsps.count && window->lsps.items[0].sent < window->overtaken_before; lost++) {
        slot_set_add(srm, window->lsps.items[0].slot);
        VECTOR_REMOVE(&window->lsps, 0);
    }
    return lost;
}

nanos_t window_probe_deadline(const struct window *window, nanos_t ack_delay)
{
    if (!window->lsps.count)
        return NEVER;
    nanos_t patience = ack_delay + MAX(2 * window->round_trip, PATIENCE_MIN);
    patience *= 1 + window->probes / 2;
    return window->lsps.items[window->lsps.count - 1].sent + MIN(patience, PATIENCE_MAX);
}

uint32_t window_probe(struct window *window, nanos_t now)
{
    /* The neighbour may be refusing that one LSP, which must not hold up the others for good. */
    if (++window->probes % PROBES_BEFORE_GIVING_UP == 0)
        window->overtaken_before = now;
    struct in_flight *last = &window->lsps.items[window->lsps.count - 1];
    last->sent = now;
    last->probed = true;
    return last->slot;
}

void window_clear(struct window *window)
{
    free(window->lsps.items);
    *window = (struct window){0};
}
