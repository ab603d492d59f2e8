/*
 * A batch on its way from an output queue to the wire.
 *
 * Copying it, or making a system call for it, is much of a packet's cost. So the thread that ran
 * the stages does that after it has let go of the core lock, and other interfaces' threads can work
 * meanwhile. The packets stay at the front of their queue until someone who holds the lock
 * collects the result, so a full wire or a failure needs no undoing.
 */
#pragma once

#include "packetcore/core.h"

struct sending {
    struct vpl *wire;
    struct batch batch;
    unsigned taken; /* by the wire: fewer than the batch has means that it is full */
    enum drop_reason outcomes[BATCH_MAX];
};

/* A sending that is done without the core lock. An output has one at a time. */
struct unlocked_sending {
    struct sending sending;
    bool begun; /* and not yet collected; under the core lock */
    nanos_t begun_at;
    pthread_mutex_t copying; /* held from then until the wire has the batch */
};

/* Those that one thread has begun. It starts zeroed. */
struct sendings {
    struct unlocked_sending *items[8];
    unsigned count;
};

void sending_fill(struct sending *sending, struct vpl *wire, gpacket_t *const *packets,
                  unsigned count);
void sending_offer(struct sending *sending, struct vpl_sleepers *sleepers);

/* Under the lock. False if the list has no room. */
bool sendings_begin(struct sendings *sendings, struct unlocked_sending *unlocked);
/* Without the lock. It wakes no peer. */
void sendings_offer(const struct sendings *sendings);
/* Under the lock. Whether the wire has had the batch; with `wait` that is always so. */
bool sending_has_ended(struct unlocked_sending *unlocked, bool wait);
