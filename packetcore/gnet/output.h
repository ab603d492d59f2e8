/*
 * The way out of an interface.
 *
 *     control queue -+-> rate -> loss, corruption -> in flight for the delay -> wire
 *     data queue ----+
 *
 * A perfect link skips the middle, and sends batches straight from its queues. When the wire is
 * full the packets wait here, and the interface's poll thread hears when there is room again.
 * Everything here needs the core lock. sending.h has the one step that does not.
 */
#pragma once

#include "packetcore/gnet/gnet.h"
#include "packetcore/gnet/link.h"
#include "packetcore/gnet/sending.h"

struct output {
    struct core *core;
    struct iface *iface;
    struct queue control, data;
    struct link link;
    struct unlocked_sending *unlocked; /* NULL until there has been one */
    bool whole_frames; /* offloaded work must be finished before a packet is queued */
    bool wire_full;
    bool owes_wake_up; /* for what was sent without the lock */
    bool busy;         /* it is on the core's list */
    LIST_ENTRY(output) busy_link;
    VECTOR(struct task *) waiters;
};

struct output *output_new(struct iface *iface);
void output_free(struct output *output);

/* Applies the interface's settings. The random sequence goes on unless the seed has changed. */
void output_configure(struct output *output);
void output_reseed(struct output *output);
/* The interface is no longer usable: drops all that waits. */
void output_abandon(struct output *output, enum drop_reason reason);

/* The packets are all control or all data, and fit the interface as they are. */
void output_enqueue(struct output *output, gpacket_t *const *packets, unsigned count);

/*
 * Sends what is due on every interface, and returns when more will be. Given `sendings`, it leaves
 * what it can to the caller, who must offer them and then run the outputs again.
 */
nanos_t outputs_run(struct core *core, struct sendings *sendings);
/* Whether peers have yet to hear of such sendings, and telling them when the lock is let go. */
bool outputs_owe_wake_ups(const struct core *core);
void outputs_wake_peers(struct core *core);
uint64_t outputs_queued(const struct core *core);
