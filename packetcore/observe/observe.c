/*
 * Each observer has two buffers. The core fills one under its lock, while the control thread reads
 * the other; they are swapped when the control thread gets round to it. They grow with use.
 */
#include "packetcore/observe/observer.h"

#include "packetcore/observe/capture_format.h"

struct buffer {
    uint8_t *bytes;
    size_t size;
};

struct observer {
    struct observer *next;
    struct core *core;
    struct observer_config config;
    struct task task;
    struct buffer reading;

    /* Under the core lock. */
    struct buffer filling;
    size_t filled;
    uint64_t missed;
};

static size_t snapshot_size(uint32_t length)
{
    return roundup(sizeof(struct packet_snapshot) + length, _Alignof(struct packet_snapshot));
}

static bool is_named(const struct iface *iface, const char *name)
{
    return iface && (!name[0] || strcmp(iface->name, name) == 0);
}

/* A decision concerns both the interface that the packet came by and the one it was to leave by. */
static bool is_wanted(const struct observer *observer, enum observation what,
                      const gpacket_t *packet)
{
    const struct selection *selection = observer->config.selection;
    if (what != OBSERVE_RECEIVED && what != OBSERVE_SENT && !observer->config.decisions)
        return false;

    const struct iface *in = core_iface(observer->core, packet->frame.in);
    const struct iface *out = core_iface(observer->core, packet->frame.out);
    bool inward = what != OBSERVE_SENT && selection->direction != DIRECTION_OUT &&
                  is_named(in, selection->iface);
    bool outward = what != OBSERVE_RECEIVED && selection->direction != DIRECTION_IN &&
                   is_named(out, selection->iface);
    bool has_no_interface =
        !in && !out && !selection->iface[0] && selection->direction != DIRECTION_IN;
    if (!inward && !outward && !has_no_interface)
        return false;
    return !selection->filter || capture_filter_matches(selection->filter, packet);
}

static void copy_name(char *name, const struct iface *iface)
{
    if (iface)
        memcpy(name, iface->name, sizeof iface->name);
}

static void record(struct observer *observer, enum observation what, const gpacket_t *packet,
                   enum drop_reason reason)
{
    size_t size = snapshot_size(packet->data.length);
    if (size > observer->config.buffer_size - observer->filled) {
        observer->missed++;
        return;
    }
    struct buffer *buffer = &observer->filling;
    if (size > buffer->size - observer->filled) {
        buffer->size = MIN(2 * (observer->filled + size), observer->config.buffer_size);
        buffer->bytes = xreallocarray(buffer->bytes, buffer->size, 1);
    }
    struct packet_snapshot *snapshot = (void *)(buffer->bytes + observer->filled);
    *snapshot = (struct packet_snapshot){.time = observer->core->now,
                                         .what = what,
                                         .reason = reason,
                                         .next_hop = packet->frame.next_hop,
                                         .offload = packet->frame.offload,
                                         .length = packet->data.length};
    copy_name(snapshot->in, core_iface(observer->core, packet->frame.in));
    copy_name(snapshot->out, core_iface(observer->core, packet->frame.out));
    memcpy(snapshot->bytes, packet->data.bytes, packet->data.length);

    if (observer->filled == 0)
        task_schedule(&observer->task);
    observer->filled += size;
}

void observers_notify(struct core *core, enum observation what, const gpacket_t *packet,
                      enum drop_reason reason)
{
    for (struct observer *observer = core->observers; observer; observer = observer->next)
        if (is_wanted(observer, what, packet))
            record(observer, what, packet, reason);
}

void observer_flush(struct observer *observer)
{
    core_lock(observer->core);
    struct buffer buffer = observer->filling;
    size_t length = observer->filled;
    uint64_t missed = observer->missed;
    observer->filling = observer->reading;
    observer->reading = buffer;
    observer->filled = observer->missed = 0;
    core_unlock(observer->core);

    for (size_t at = 0; at < length;) {
        const struct packet_snapshot *snapshot = (const void *)(buffer.bytes + at);
        observer->config.see(observer->config.context, snapshot);
        at += snapshot_size(snapshot->length);
    }
    observer->config.caught_up(observer->config.context, missed);
}

static void run_flush(void *observer)
{
    observer_flush(observer);
}

struct observer *observer_new(struct node *node, const struct observer_config *config)
{
    struct observer *observer = NEW(struct observer);
    observer->core = node->core;
    observer->config = *config;
    task_init(&observer->task, node->loop, run_flush, observer);

    core_lock(node->core);
    observer->next = node->core->observers;
    node->core->observers = observer;
    core_unlock(node->core);
    return observer;
}

void observer_free(struct observer *observer)
{
    if (!observer)
        return;
    core_lock(observer->core);
    struct observer **link = &observer->core->observers;
    while (*link != observer)
        link = &(*link)->next;
    *link = observer->next;
    core_unlock(observer->core);

    task_cancel(&observer->task);
    free(observer->filling.bytes);
    free(observer->reading.bytes);
    free(observer);
}
