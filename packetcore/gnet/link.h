/*
 * An imperfect link, as a textbook draws it: a packet takes its length over the rate to be sent,
 * may then be lost or damaged, and spends the delay in flight. Jitter varies the delay, but no
 * packet overtakes another. Everything here needs the core lock.
 */
#pragma once

#include "packetcore/gnet/gnet.h"
#include "packetcore/queueing/pacer.h"
#include "packetcore/queueing/queue.h"

/* It starts zeroed. */
struct link {
    struct impairment impairment;
    struct pacer pacer;
    /* One each for data and control, so that a hello does not shift a seeded pattern of losses. */
    struct random chance[2];
    struct fifo flight; /* `frame.queued` is when each lands */
    size_t flight_memory;
};

void link_configure(struct link *link, const struct impairment *impairment, nanos_t now);
void link_seed(struct link *link, uint64_t seed);

/* Whether it times, loses or damages single frames, and so must not be given several as one. */
bool link_acts_on_frames(const struct link *link);
bool link_is_perfect(const struct link *link);

/* When it can start on the first packet of the queue; NEVER if it has none, or no room. */
nanos_t link_next_start(const struct link *link, const struct queue *queue);
/* Takes that packet, and sends it on its way. */
void link_launch(struct link *link, struct queue *queue, nanos_t start);
/* In place of the queue and the link. Only what is certain stops a packet; a chance is noted. */
void link_dry_run(const struct iface *iface, gpacket_t *packet);

nanos_t link_next_landing(const struct link *link);
/* How many packets at the front of `flight` have landed, up to a batch. */
unsigned link_landed(const struct link *link, nanos_t now);
/* Takes those packets off the link. */
void link_advance(struct link *link, unsigned count);
