/*
 * A dry run takes a packet through the real stages, to see what they would do with it. `explain`
 * is built on it, so there is no second account of forwarding that could disagree with the first.
 *
 * The control thread holds the lock throughout, with `core->dry_run` set. The core looks after its
 * own part: nothing is counted, captured, queued or sent. A stage has only these duties:
 *
 *   - Its receiver sets `takes_dry_runs`. Any other never sees the packet, which counts as
 * accepted.
 *   - It changes no table, and draws no random number. What it would have learned (a neighbour, a
 *     translation, a connection) goes in a memo. The caller hands the memos back with its next
 *     question, so a reply finds the state that its request would have left.
 *   - If it cannot decide without side effects, it ends the packet with ENDING_UNKNOWN.
 *
 * Dropping, transmitting and rewriting need nothing special. These functions format a few short
 * lines under the lock, which only a dry run may do.
 */
#pragma once

#include "packetcore/core.h"

enum ending_kind {
    ENDING_SENT,     /* onto the wire of `frame.out` */
    ENDING_ACCEPTED, /* by a protocol of this node */
    ENDING_DROPPED,
    ENDING_DAMAGED, /* by a link that corrupts every frame */
    ENDING_WAITING, /* for the answer to the frames that were sent in its place */
    ENDING_UNKNOWN,
};

/* What became of one packet. There are several after flooding or fragmenting. */
struct ending {
    enum ending_kind kind;
    enum drop_reason reason;
    gpacket_t *packet;
};

/* One decision, in words. */
struct step {
    const char *stage;
    char *text;
};

/* A port that a flooded frame does not leave by. */
struct skipped_port {
    uint16_t iface;
    enum drop_reason reason;
};

struct memo {
    struct word key, value; /* without spaces, commas or equals signs */
};

/* It starts zeroed, but for the memos of earlier runs. */
struct dry_run {
    VECTOR(struct memo) memos;
    VECTOR(struct step) steps;
    VECTOR(struct ending) endings;
    VECTOR(struct skipped_port) skipped;

    /* The decisions that programs read. */
    int filter_rule; /* -1 for none */
    bool filter_denies;
    const char *filter_class, *queue;
    uint16_t received_on; /* the interface whose MAC it was for; 0 if it was switched or refused */
    uint16_t routed_to;   /* the interface of its next hop; 0 if it was not routed */
    struct address destination, next_hop;

    /* The core's own. */
    struct packet_list looped;
    struct core_counters counters;
    struct observer *observers;
};

/* These take and release the lock. In between, receive or send packets. */
void dry_run_begin(struct core *core, struct dry_run *run);
void dry_run_finish(struct core *core);
void dry_run_free(struct dry_run *run);

/* Takes a frame in as if the interface's wire had brought it. */
void dry_run_receive(struct iface *iface, gpacket_t *packet);

/* The rest is for stages, while `core->dry_run` is set. */

void dry_run_note(struct core *core, const char *stage, const char *format, ...) PRINTF_LIKE(3);
/* Takes over the packet. For ENDING_UNKNOWN, a note just before says why. */
void dry_run_end(struct core *core, gpacket_t *packet, enum ending_kind kind);
void dry_run_drop(struct core *core, gpacket_t *packet, enum drop_reason reason);
void dry_run_skip(struct core *core, uint16_t iface, enum drop_reason reason);

void dry_run_remember(struct core *core, struct word key, struct word value);
/* NULL if there is no such memo. The value may come from a user, so check it. */
const char *dry_run_recall(const struct core *core, struct word key);

/* How every stage passes a batch to the next. */
static inline void receiver_take(struct core *core, const struct receiver *receiver,
                                 struct batch *batch)
{
    if (likely(!core->dry_run) || receiver->takes_dry_runs) {
        receiver->receive(receiver->context, batch);
        return;
    }
    for (unsigned i = 0; i < batch->count; i++)
        dry_run_end(core, batch->packets[i], ENDING_ACCEPTED);
}
