#include "packetcore/inbox.h"

#include "packetcore/gnet/gnet.h"

struct inbox {
    struct core *core;
    struct packet_list packets; /* under the lock */
    unsigned limit;
    bool announced; /* the task is on its way; under the lock */
    struct task task;
    void (*read)(void *context, const gpacket_t *packet);
    void *context;
    bool reading, closed;
};

/* A packet can outrun the news that its interface has carrier, and then waits for it. */
static bool is_early(const struct core *core, const gpacket_t *packet)
{
    const struct iface *iface = core_iface(core, packet->frame.in);
    return iface && iface->usable && (!iface->running || iface->carrier_lost);
}

static bool is_stale(const struct core *core, const gpacket_t *packet)
{
    const struct iface *iface = core_iface(core, packet->frame.in);
    return packet->frame.in && !(iface && iface->running);
}

/* One batch a round, so that a flood leaves time for timers and consoles. */
static void take_batch(struct inbox *inbox, struct batch *batch)
{
    core_lock(inbox->core);
    struct packet_list *packets = &inbox->packets;
    while (packets->count && !batch_is_full(batch) && !is_early(inbox->core, packets->head))
        batch_add(batch, packet_list_pop(packets));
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
    for (unsigned i = 0; i < batch.count && !inbox->closed; i++)
        if (!is_stale(core, batch.packets[i]))
            inbox->read(inbox->context, batch.packets[i]);
    inbox->reading = false;
    if (inbox->closed)
        free(inbox);

    core_lock(core);
    for (unsigned i = 0; i < batch.count; i++)
        pool_release(&core->pool, batch.packets[i]);
    core_unlock(core);
}

struct inbox *inbox_new(struct node *node, unsigned limit,
                        void (*read)(void *context, const gpacket_t *packet), void *context)
{
    struct inbox *inbox = NEW(struct inbox);
    *inbox = (struct inbox){.core = node->core, .limit = limit, .read = read, .context = context};
    task_init(&inbox->task, node->loop, read_batch, inbox);
    return inbox;
}

void inbox_free(struct inbox *inbox)
{
    if (!inbox)
        return;
    core_lock(inbox->core);
    while (inbox->packets.count)
        pool_release(&inbox->core->pool, packet_list_pop(&inbox->packets));
    core_unlock(inbox->core);

    task_cancel(&inbox->task);
    inbox->closed = true;
    if (!inbox->reading)
        free(inbox);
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
    inbox->core->counters.delivered++;
    packet_list_push(&inbox->packets, packet);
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
