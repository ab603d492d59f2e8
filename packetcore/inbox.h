/*
 * How packets reach the control thread. A protocol owns an inbox; the forwarding path puts packets
 * in, and the protocol's callback reads them one at a time, without the lock. A packet counts as
 * queued while it waits, and as delivered once it has been read.
 */
#pragma once

#include "packetcore/core.h"

struct inbox;

/* `read` borrows the packet, and never gets one whose interface has stopped running. */
struct inbox *inbox_new(struct node *node, unsigned limit,
                        void (*read)(void *context, const gpacket_t *packet), void *context);
/* Drops what waits. Withdraw whatever feeds it first. It may be called from `read`. */
void inbox_free(struct inbox *inbox);

/* From `read`: the packet in hand counts as dropped for this reason, unless it was put quietly. */
void inbox_refuse(struct inbox *inbox, enum drop_reason reason);

/* Under the lock. */
void inbox_put(struct inbox *inbox, gpacket_t *packet);

/*
 * For a packet that only repeats what the protocol knows, such as an unchanged hello. It counts as
 * delivered at once, and does not wake the control thread, which would cost more than reading it.
 * It is read in order, at the next ordinary packet, full batch or inbox_read_now.
 */
void inbox_put_quietly(struct inbox *inbox, gpacket_t *packet);
/* Reads a batch before it returns. Not from `read`. */
void inbox_read_now(struct inbox *inbox);

/* A receiver that puts every packet in. */
struct receiver inbox_receiver(struct inbox *inbox);
