#include "simulator/cable.h"

#include "packetcore/gnet/poller.h"
#include "packetcore/queueing/fifo.h"
#include "vpl/driver.h"

/* In a paced simulator a cable is full when so many frames wait at its far end. */
enum { WAITING_FRAMES_MAX = 1024 };

struct cable_end {
    struct vpl wire;
    struct sim_cable *cable;
    struct cable_end *next;
    struct sim_node *owner;
    struct iface *iface; /* NULL until it is first needed */
    struct fifo arriving;
    struct end_queue *queue; /* its owner's, the simulator's `held`, or NULL */
    TAILQ_ENTRY(cable_end) link;
    nanos_t slot_end;
    unsigned slot_frames; /* taken before that time */
    bool flapped;         /* its peer went away, and may be back already */
};

#define CABLE_FOREACH(end, cable) \
    for (struct cable_end * (end) = (cable)->ends; end; (end) = (end)->next)

static struct cable_end *end_of(struct vpl *wire)
{
    return CONTAINER_OF(wire, struct cable_end, wire);
}

static void move_to(struct cable_end *end, struct end_queue *queue)
{
    if (end->queue == queue)
        return;
    if (end->queue)
        TAILQ_REMOVE(end->queue, end, link);
    if (queue)
        TAILQ_INSERT_TAIL(queue, end, link);
    end->queue = queue;
}

static void wake(struct cable_end *end)
{
    if (!end->wire.resumed)
        return;
    move_to(end, &end->owner->ends);
    simulator_wake(end->owner);
}

void cable_wake_ends(struct sim_cable *cable)
{
    CABLE_FOREACH (end, cable)
        wake(end);
}

static struct cable_condition condition_of(struct sim_cable *cable)
{
    return cable->hooks->condition ? cable->hooks->condition(cable) : (struct cable_condition){0};
}

/* The end that is being polled learns of a change here, and its peers when they next are. */
static void update_carrier(struct cable_end *end)
{
    struct cable_condition condition = condition_of(end->cable);
    bool has_peer = condition.listened && end->cable->end_count == 1;
    CABLE_FOREACH (other, end->cable)
        has_peer |= other != end && other->wire.resumed;
    bool carrier = has_peer && !condition.cut && !end->flapped;
    if (carrier != vpl_carrier(&end->wire))
        vpl_set_carrier(&end->wire, carrier);
    if (end->flapped)
        wake(end);
    end->flapped = false;
}

/* The buffer comes from the pool that it will go back to. Lent ones are with the node that runs. */
static void arrive(struct cable_end *end, const struct sim_node *running, struct gdata data,
                   struct offload offload)
{
    const struct sim_node *lender = running->simulator->lends_buffers ? running : end->owner;
    gpacket_t *packet = pool_take(&lender->node->core->pool, data.length);
    memcpy(packet->data.bytes, data.bytes, data.length);
    packet->frame.offload = offload;
    *fifo_extend(&end->arriving, 1) = packet;
    if (!end->queue)
        wake(end);
}

void cable_deliver(struct sim_cable *cable, const void *bytes, size_t length,
                   struct offload offload)
{
    CABLE_FOREACH (end, cable)
        if (end->wire.resumed && !condition_of(cable).cut)
            arrive(end, end->owner, (struct gdata){(uint8_t *)bytes, (uint32_t)length}, offload);
}

static unsigned end_send(struct vpl *wire, gpacket_t *const *packets, unsigned count,
                         enum drop_reason *outcomes);

/* A wire is opened before its interface exists. One search serves all of the node's ends. */
static struct iface *iface_of(struct cable_end *end)
{
    if (!end->iface)
        GNET_FOREACH (iface, end->owner->node)
            if (iface->wire && iface->wire->driver->send == end_send)
                end_of(iface->wire)->iface = iface;
    return end->iface;
}

struct iface *cable_end_iface(const struct sim_cable *cable, size_t position)
{
    CABLE_FOREACH (end, cable)
        if (position-- == 0)
            return iface_of(end);
    return NULL;
}

static bool is_full(const struct cable_end *end)
{
    return end->owner->simulator->paced && end->arriving.count >= WAITING_FRAMES_MAX;
}

static unsigned end_send(struct vpl *wire, gpacket_t *const *packets, unsigned count,
                         enum drop_reason *outcomes)
{
    (void)outcomes;
    struct cable_end *sender = end_of(wire);
    struct sim_cable *cable = sender->cable;
    struct cable_condition condition = condition_of(cable);
    CABLE_FOREACH (end, cable)
        condition.full |= end != sender && is_full(end);
    if (condition.full)
        return 0;

    for (unsigned i = 0; i < count; i++) {
        if (cable->hooks->passes && !cable->hooks->passes(cable, iface_of(sender), packets[i]))
            continue;
        CABLE_FOREACH (end, cable)
            if (end != sender && end->wire.resumed && !condition.cut)
                arrive(end, sender->owner, packets[i]->data, packets[i]->frame.offload);
    }
    return count;
}

static void end_receive(struct vpl *wire, struct pool *pool, struct vpl_input *input, bool wait)
{
    (void)pool, (void)wait;
    struct cable_end *end = end_of(wire);
    struct simulator *simulator = end->owner->simulator;
    update_carrier(end);
    if (is_full(end))
        CABLE_FOREACH (other, end->cable)
            simulator_wake(other->owner);

    if (!simulator->paced || simulator->clock.now >= end->slot_end) {
        end->slot_end = simulator_next_slot(simulator);
        end->slot_frames = 0;
    }
    for (; end->arriving.count && end->slot_frames < BATCH_MAX; end->slot_frames++) {
        packet_prefetch(*fifo_front(&end->arriving));
        batch_add(&input->batch, *fifo_front(&end->arriving));
        fifo_advance(&end->arriving, 1);
    }
    if (end->arriving.count && !end->queue)
        move_to(end, simulator->paced ? &simulator->held : &end->owner->ends);
}

static void end_resume(struct vpl *wire)
{
    struct cable_end *end = end_of(wire);
    update_carrier(end);
    CABLE_FOREACH (other, end->cable)
        if (other != end)
            wake(other);
}

static void end_pause(struct vpl *wire)
{
    struct cable_end *end = end_of(wire);
    while (end->arriving.count)
        pool_release(&end->owner->node->core->pool, fifo_remove(&end->arriving, 0));
    move_to(end, NULL);
    end->flapped = false;
    CABLE_FOREACH (other, end->cable)
        other->flapped |= end->cable->end_count == 2 && vpl_carrier(&other->wire);
    cable_wake_ends(end->cable);
}

static bool end_open(struct vpl *wire, const struct vpl_config *config, struct error *error)
{
    (void)error;
    const struct cable_plug *plug = config->driver_config;
    struct cable_end *end = end_of(wire), **last = &plug->cable->ends;
    end->cable = plug->cable;
    end->owner = plug->owner;
    while (*last)
        last = &(*last)->next;
    *last = end;
    end->cable->end_count++;
    return true;
}

static void end_close(struct vpl *wire)
{
    struct sim_cable *cable = end_of(wire)->cable;
    struct cable_end **at = &cable->ends;
    while (*at != end_of(wire))
        at = &(*at)->next;
    *at = (*at)->next;
    free(end_of(wire)->arriving.slots);
    if (--cable->end_count == 0 && cable->hooks->abandoned)
        cable->hooks->abandoned(cable);
}

static void end_describe(const struct vpl_config *config, struct text *options)
{
    const struct vpl_config *replaced =
        ((const struct cable_plug *)config->driver_config)->replaces;
    if (replaced)
        vpl_driver_for(replaced)->describe(replaced, options);
}

#define CABLE_DRIVER(offload)                                                                   \
    {                                                                                           \
        .name = "cable", .size = sizeof(struct cable_end), .carries_offload = (offload),        \
        .never_waits = true, .open = end_open, .receive = end_receive, .send = end_send,        \
        .close = end_close, .resume = end_resume, .pause = end_pause, .describe = end_describe, \
    }

struct vpl_config cable_wire(const struct cable_plug *plug)
{
    static const struct vpl_driver drivers[] = {CABLE_DRIVER(false), CABLE_DRIVER(true)};
    return (struct vpl_config){
        .kind = VPL_RING, .driver = &drivers[plug->carries_offload], .driver_config = plug};
}

/* The control thread reads one batch in a round, so more would only overflow its inboxes. */
bool cable_poll_ends(struct sim_node *place)
{
    size_t polled = 0, frames = 0;
    for (struct cable_end *end; frames < BATCH_MAX && (end = TAILQ_FIRST(&place->ends)); polled++) {
        frames += end->arriving.count;
        move_to(end, NULL);
        poller_step(iface_of(end)->poller);
    }
    return polled > 0;
}

void cable_release_held(struct simulator *simulator)
{
    while (!TAILQ_EMPTY(&simulator->held))
        wake(TAILQ_FIRST(&simulator->held));
}
