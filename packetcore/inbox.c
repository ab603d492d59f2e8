#include "packetcore/inbox.h"

#include "packetcore/gnet/gnet.h"
#include "packetcore/queueing/fifo.h"

/* In `frame.queued`, marks a packet of inbox_put_quietly. */
#define ALREADY_COUNTED NEVER

struct inbox {
    struct core *core;
    struct fifo packets; /* under the lock */
    unsigned limit;
    bool announced; /* the task is on its way; under the lock */
    struct task task;
    void (*read)(void *context, const gpacket_t *packet);
    void *context;
    bool reading, closed;
    enum drop_reason *verdict; /* on the packet that is being read */
    struct subscription interfaces;
};

/* A packet that arrives before protocols have heard that its interface has carrier must wait. */
static bool is_early(const struct core *core, const gpacket_t *packet)
{
    const struct iface *iface = core_iface(core, packet->frame.in);
    return iface && iface->usable && (!iface->running || iface->carrier_lost);
}

static enum drop_reason check_interface(const struct core *core, const gpacket_t *packet)
{
    const struct iface *iface = core_iface(core, packet->frame.in);
    if (!packet->frame.in || (iface && iface->running))
        return DROP_NONE;
    return iface && iface->config.up ? DROP_NO_CARRIER : DROP_INTERFACE_DOWN;
}

/* Under the lock. The packet was read, unless there is a reason to drop it. */
static void finish(struct core *core, gpacket_t *packet, enum drop_reason reason)
{
    if (packet->frame.queued == ALREADY_COUNTED) {
        pool_release(&core->pool, packet);
        return;
    }
    core->unread--;
    if (reason)
        core_drop(core, packet, reason);
    else
        core_deliver(core, packet);
}

/* One batch a round, so that a flood leaves time for timers and consoles. */
static void take_batch(struct inbox *inbox, struct batch *batch)
{
    core_lock(inbox->core);
    struct fifo *packets = &inbox->packets;
    for (unsigned i = 0; i < MIN(packets->count, BATCH_MAX); i++)
        packet_prefetch(fifo_front(packets)[i]);
    while (packets->count && !batch_is_full(batch) && !is_early(inbox->core, *fifo_front(packets)))
        batch_add(batch, fifo_remove(packets, 0));
    inbox->announced = packets->count > 0;
    if (inbox->announced)
        task_schedule(&inbox->task);
    core_unlock(inbox->core);
}

static void read_batch(void *context)
{
    struct inbox *inbox = context;
    struct core *core = inbox->core;
    struct batch batch = {0};
    take_batch(inbox, &batch);

    inbox->reading = true;
    enum drop_reason reasons[BATCH_MAX];
    for (unsigned i = 0; i < batch.count; i++) {
        reasons[i] = inbox->closed ? DROP_QUEUE_DELETED : check_interface(core, batch.packets[i]);
        inbox->verdict = &reasons[i];
        if (!reasons[i])
            inbox->read(inbox->context, batch.packets[i]);
    }
    inbox->reading = false;
    inbox->verdict = NULL;
    if (inbox->closed)
        free(inbox);

    core_lock(core);
    for (unsigned i = 0; i < batch.count; i++)
        finish(core, batch.packets[i], reasons[i]);
    core_unlock(core);
}

/* The index of a deleted interface is used again, so its packets cannot wait to be read. */
static void interface_changed(void *context, const struct event *event)
{
    struct inbox *inbox = context;
    const struct iface_change *change = event->detail;
    if (change->event != IFACE_DELETED)
        return;

    core_lock(inbox->core);
    for (unsigned left = inbox->packets.count; left; left--) {
        gpacket_t *packet = fifo_remove(&inbox->packets, 0);
        if (packet->frame.in == change->iface->index)
            finish(inbox->core, packet, DROP_INTERFACE_DOWN);
        else
            *fifo_extend(&inbox->packets, 1) = packet;
    }
    core_unlock(inbox->core);
}

struct inbox *inbox_new(struct node *node, unsigned limit,
                        void (*read)(void *context, const gpacket_t *packet), void *context)
{
    struct inbox *inbox = NEW(struct inbox);
    *inbox = (struct inbox){.core = node->core, .limit = limit, .read = read, .context = context};
    task_init(&inbox->task, node->loop, read_batch, inbox);
    chain_subscribe(&node->events[TOPIC_INTERFACE], &inbox->interfaces, NULL, interface_changed,
                    inbox);
    return inbox;
}

void inbox_free(struct inbox *inbox)
{
    if (!inbox)
        return;
    core_lock(inbox->core);
    while (inbox->packets.count)
        finish(inbox->core, fifo_remove(&inbox->packets, 0), DROP_QUEUE_DELETED);
    core_unlock(inbox->core);

    free(inbox->packets.slots);
    chain_unsubscribe(&inbox->interfaces);
    task_cancel(&inbox->task);
    inbox->closed = true;
    if (!inbox->reading)
        free(inbox);
}

void inbox_refuse(struct inbox *inbox, enum drop_reason reason)
{
    *inbox->verdict = reason;
}

void inbox_read_now(struct inbox *inbox)
{
    read_batch(inbox);
}

static void put(struct inbox *inbox, gpacket_t *packet, bool urgent)
{
    if (inbox->packets.count >= inbox->limit) {
        core_drop(inbox->core, packet, DROP_INBOX_FULL);
        return;
    }
    packet->frame.queued = urgent ? inbox->core->now : ALREADY_COUNTED;
    if (urgent)
        inbox->core->unread++;
    else
        inbox->core->counters.delivered++;
    *fifo_extend(&inbox->packets, 1) = packet;
    if (!inbox->announced && (urgent || inbox->packets.count >= BATCH_MAX)) {
        inbox->announced = true;
        task_schedule(&inbox->task);
    }
}

void inbox_put(struct inbox *inbox, gpacket_t *packet)
{
    put(inbox, packet, true);
}

void inbox_put_quietly(struct inbox *inbox, gpacket_t *packet)
{
    put(inbox, packet, false);
}

static void put_all(void *inbox, struct batch *batch)
{
    for (unsigned i = 0; i < batch->count; i++)
        inbox_put(inbox, batch->packets[i]);
}

struct receiver inbox_receiver(struct inbox *inbox)
{
    return (struct receiver){put_all, inbox};
}
