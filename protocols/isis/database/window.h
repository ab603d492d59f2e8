/*
 * The LSPs that a point-to-point neighbour has yet to acknowledge. Their number is bounded, so
 * flooding goes no faster than the neighbour reads (as RFC 9681 suggests).
 *
 * Silence may mean loss, or only that the neighbour has not had the processor. So silence is met
 * with a probe, one more copy of the last LSP, and an LSP counts as lost only when one sent after
 * it is acknowledged. TCP does the same (RFC 8985).
 */
#pragma once

#include "protocols/isis/database/lsdb.h"

enum { WINDOW_SIZE = 90 }; /* one PSNP can acknowledge it all */

struct in_flight {
    nanos_t sent;
    uint32_t slot;
    bool probed;
};

/* It starts zeroed. */
struct window {
    VECTOR(struct in_flight) lsps; /* oldest first */
    nanos_t overtaken_before;      /* an LSP sent then has been acknowledged */
    nanos_t round_trip;            /* smoothed */
    unsigned probes;               /* since the last acknowledgement */
};

void window_add(struct window *window, uint32_t slot, nanos_t now);
bool window_holds(const struct window *window, uint32_t slot);
/* For an LSP that needs no acknowledgement any more. */
void window_remove(struct window *window, uint32_t slot);
void window_acknowledge(struct window *window, uint32_t slot, nanos_t now);

/* After a whole PSNP: moves what was lost to `srm`, and returns how many. */
unsigned window_take_lost(struct window *window, struct slot_set *srm);

/* NEVER while the window is empty. The neighbour may sit on an acknowledgement for `ack_delay`. */
nanos_t window_probe_deadline(const struct window *window, nanos_t ack_delay);
/* At that deadline: returns the slot of the LSP to send again. */
uint32_t window_probe(struct window *window, nanos_t now);

void window_clear(struct window *window);
