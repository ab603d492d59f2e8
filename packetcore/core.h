/*
 * The packet core: what lies between the wires and the protocols.
 *
 *     wire -> filter -> classifier -> class queues -> scheduler -> work queue
 *          -> protocol -> output queue -> wire
 *
 * One lock guards it from the queues on, and whichever thread holds the lock is the core: usually a
 * poll thread with its own batch, the core thread when packets must wait for a time, and the
 * control thread when it sends. Protocols keep their forwarding tables under the same lock. The
 * control thread builds a table outside it and takes it only to swap a pointer, after which nobody
 * reads the old table. Whoever holds the lock never blocks, formats or logs. threads/lock.h tells
 * what poll threads do without it.
 *
 * Each packet enters by reception or core_originate, and leaves by a wire, core_deliver or
 * core_drop, so that received + originated = sent + delivered + dropped + queued.
 */
#pragma once

#include <pthread.h>
#include <sys/queue.h>

#include "base/net/drop.h"
#include "base/net/pool.h"
#include "packetcore/node.h"
#include "vpl/vpl.h"

struct iface;

struct core_counters {
    uint64_t received, originated, sent, delivered;
    uint64_t drops[DROP_REASON_COUNT];
};

/* Takes over every packet of a batch. It runs under the lock. */
struct receiver {
    void (*receive)(void *context, struct batch *batch);
    void *context;
    bool takes_dry_runs; /* it keeps the rules of dry_run.h */
};

struct core {
    pthread_mutex_t lock;
    pthread_rwlock_t settings_lock; /* see threads/lock.h */
    struct node *node;
    nanos_t now; /* read once by whoever takes the lock */
    struct pool pool;
    struct core_counters counters;
    uint64_t held;   /* packets that wait inside protocols, which count them here */
    uint64_t unread; /* packets that wait in inboxes */

    struct iface **ifaces; /* by index, with gaps */
    uint16_t iface_slots;
    struct receiver switching;  /* gets all that arrives on switch ports */
    struct observer *observers; /* NULL unless someone captures or traces */
    struct dry_run *dry_run;    /* NULL unless the packets in hand are only being explained */

    /* The stages, which protocols do not touch. */
    struct filter *filter;
    struct classifier *classifier;
    struct scheduler *scheduler;
    struct queue *work;
    struct demux *demux;
    LIST_HEAD(, output) busy_outputs; /* those that hold packets */
    struct discipline_settings *disciplines;
    struct queue_context *queue_context;
    struct reclaimer *reclaimer;
    struct task flush; /* runs the stages once the control thread's callback has returned */
    struct runner *runner;
    struct vpl_sleepers sleepers; /* woken by whoever lets go of the lock */
    nanos_t locked_time;          /* for which the lock has been held, in all */
    nanos_t lingered_time;        /* that poll threads have waited awake, in all */
    uint64_t dropped;             /* for any reason, and never cleared */
    bool has_work;                /* packets or settings changed since the stages last ran */
};

/*
 * For the control thread. Packets transmitted in between leave when the callback that is running
 * has returned, or sooner if they make a full batch.
 */
void core_lock(struct core *core);
void core_unlock(struct core *core);

/* The rest of this section needs the lock. */

/* NULL if there is none, as after a deletion. */
static inline struct iface *core_iface(const struct core *core, uint16_t index)
{
    return index < core->iface_slots ? core->ifaces[index] : NULL;
}

/* A new packet of `length` bytes, Ethernet header included. */
static inline gpacket_t *core_originate(struct core *core, size_t length)
{
    gpacket_t *packet = pool_take(&core->pool, length);
    packet->frame.arrived = core->now;
    core->counters.originated++;
    return packet;
}

/* A control frame from the interface's MAC, whose payload of `length` bytes is still unset. */
gpacket_t *core_originate_frame(const struct iface *iface, struct mac destination, uint16_t type,
                                size_t length);

/* The packet has done its job here: it was answered, read, or replaced by new ones. */
static inline void core_deliver(struct core *core, gpacket_t *packet)
{
    core->counters.delivered++;
    pool_release(&core->pool, packet);
}

void core_drop(struct core *core, gpacket_t *packet, enum drop_reason reason);

/* Puts finished frames in the output queues of their `frame.out`, which need not be the same. */
void core_transmit(struct core *core, gpacket_t *const *packets, unsigned count);

/* Puts a frame that the node sends to itself in the work queue, so that nothing recurses. */
void core_loop_back(struct core *core, gpacket_t *packet);

/* Replaces a packet that stands for several TCP segments by those segments. */
struct packet_list core_segment(struct core *core, gpacket_t *packet);

/* Packets in all queues, and those that protocols hold. */
uint64_t core_queued(const struct core *core);

/* How many more packets the interface's output queue takes. */
unsigned core_output_room(const struct iface *iface);
/* Schedules `task` once, when that queue has room for a batch again or the interface stops. */
void core_await_room(struct iface *iface, struct task *task);
/* Cancels that, on every interface. */
void core_cancel_await(struct core *core, struct task *task);

/* The rest is for the control thread, without the lock. */

/* Stands for every 802.3 frame, whose type field is a length and whose payload starts with LLC. */
enum { ETHER_TYPE_LLC = 0 };

struct ether_claim {
    uint16_t type;
    const char *owner; /* named to whoever claims the type again */
    bool control;      /* its frames take the control queue */
    /* Gets frames for the interface's MAC or for any group, and those looped back. */
    struct receiver receiver;
};

bool core_claim_ether_type(struct core *core, const struct ether_claim *claim, struct error *error);
void core_release_ether_type(struct core *core, uint16_t type);

/*
 * Says whether IP packets of a protocol, and of a destination port unless that is 0, take the
 * control queue when they are addressed to this node or to a group.
 */
void core_set_control_flow(struct core *core, uint8_t protocol, uint16_t port, bool control);

/* Sends one control frame from the interface's MAC. ETHER_TYPE_LLC writes the length instead. */
void core_send_frame(struct iface *iface, struct mac destination, uint16_t type,
                     const void *payload, size_t length);
