/*
 * Packets in transit. A plug-in may not run under the core lock, so IP's hook only queues each
 * packet. The control thread shows it to the plug-ins, and then lets it go on from the same place.
 */
#include "packetcore/dry_run.h"
#include "plugins/loader/plugin.h"
#include "plugins/loader/transit_packet.h"
#include "protocols/ip/datapath/hooks.h"
#include "vpl/offload.h"

enum { WAITING_MAX = 4096 };

struct interceptor {
    struct resource resource;
    struct gr_plugin *plugin;
    enum gr_place place;
    gr_transit_fn *judge;
};

/* One of the two places. It exists while a plug-in intercepts there. */
struct checkpoint {
    struct core *core;
    struct ip *ip;
    enum hook_place hook;
    VECTOR(struct interceptor *) interceptors; /* in the order of their coming */
    struct packet_list waiting;                /* under the lock */
    struct task task;
    struct subscription interfaces;
};

static void hold(struct checkpoint *checkpoint, gpacket_t *packet)
{
    if (checkpoint->waiting.count == WAITING_MAX) {
        core_drop(checkpoint->core, packet, DROP_INBOX_FULL);
        return;
    }
    if (!checkpoint->waiting.count)
        task_schedule(&checkpoint->task);
    packet_list_push(&checkpoint->waiting, packet);
    checkpoint->core->held++;
}

/* Under the lock. Routing protocols go past, so that a busy plug-in cannot starve them. */
static gpacket_t *take(void *context, gpacket_t *packet)
{
    struct checkpoint *checkpoint = context;
    struct core *core = checkpoint->core;
    if (!packet->frame.in || packet->frame.control || ip_went_to_many(checkpoint->ip, packet))
        return packet;

    if (core->dry_run) {
        dry_run_note(core, "plug-in", "the plug-in %s decides, and cannot be asked",
                     checkpoint->interceptors.items[0]->plugin->descriptor->name);
        dry_run_end(core, packet, ENDING_UNKNOWN);
    } else if (packet->frame.offload.segment_size) {
        /* A plug-in sees packets as a wire would carry them. */
        struct packet_list segments = core_segment(core, packet);
        while (segments.count)
            hold(checkpoint, packet_list_pop(&segments));
    } else {
        offload_finish_checksum(packet);
        hold(checkpoint, packet);
    }
    return NULL;
}

static enum drop_reason ask_plugins(struct checkpoint *checkpoint, gpacket_t *packet)
{
    /* By index, since a callback may add an interceptor. */
    for (size_t i = 0; i < checkpoint->interceptors.count; i++) {
        const struct interceptor *interceptor = checkpoint->interceptors.items[i];
        struct shown_packet shown;
        enum gr_verdict verdict;
        transit_show(checkpoint->core, packet, &shown);
        CALL_PLUGIN(interceptor->plugin, "transit callback",
                    verdict = interceptor->judge(interceptor->plugin, &shown.transit));
        if (verdict != GR_PASS)
            return DROP_PLUGIN_DROPPED;
        transit_take_changes(&shown);
    }
    const uint8_t *header = ip_header(packet);
    if (checkpoint->hook == HOOK_PLUGINS_LEAVING && !header[IP_TTL_AT])
        return DROP_IP_TTL_EXCEEDED;
    return ip_address_kind(checkpoint->ip, ip_destination(header)) == ADDRESS_MARTIAN
               ? DROP_IP_MARTIAN_DESTINATION
               : DROP_NONE;
}

/* One batch a round, so that a flood leaves time for timers and consoles. */
static void judge_batch(void *context)
{
    struct checkpoint *checkpoint = context;
    struct core *core = checkpoint->core;
    struct batch batch = {0};
    core_lock(core);
    while (checkpoint->waiting.count && !batch_is_full(&batch))
        batch_add(&batch, packet_list_pop(&checkpoint->waiting));
    if (checkpoint->waiting.count)
        task_schedule(&checkpoint->task);
    core_unlock(core);

    enum drop_reason reasons[BATCH_MAX];
    for (unsigned i = 0; i < batch.count; i++)
        reasons[i] = ask_plugins(checkpoint, batch.packets[i]);

    core_lock(core);
    core->held -= batch.count;
    for (unsigned i = 0; i < batch.count; i++) {
        if (reasons[i])
            core_drop(core, batch.packets[i], reasons[i]);
        else
            ip_resume(checkpoint->ip, checkpoint->hook, batch.packets[i]);
    }
    core_unlock(core);
}

/* Under the lock. Drops the packets that came by or go to an interface, or with 0 all. */
static void drop_waiting(struct checkpoint *checkpoint, uint16_t iface, enum drop_reason reason)
{
    for (unsigned left = checkpoint->waiting.count; left; left--) {
        gpacket_t *packet = packet_list_pop(&checkpoint->waiting);
        if (iface && packet->frame.in != iface && packet->frame.out != iface) {
            packet_list_push(&checkpoint->waiting, packet);
            continue;
        }
        checkpoint->core->held--;
        core_drop(checkpoint->core, packet, reason);
    }
}

static void interface_changed(void *context, const struct event *event)
{
    struct checkpoint *checkpoint = context;
    const struct iface_change *change = event->detail;
    if (change->event != IFACE_DELETED)
        return;
    core_lock(checkpoint->core);
    drop_waiting(checkpoint, change->iface->index, DROP_INTERFACE_DOWN);
    core_unlock(checkpoint->core);
}

static struct checkpoint *checkpoint_new(struct node *node, enum hook_place hook)
{
    struct checkpoint *checkpoint = NEW(struct checkpoint);
    *checkpoint = (struct checkpoint){node->core, node_module(node, &ip_module), hook};
    task_init(&checkpoint->task, node->loop, judge_batch, checkpoint);
    chain_subscribe(&node->events[TOPIC_INTERFACE], &checkpoint->interfaces, NULL,
                    interface_changed, checkpoint);
    core_lock(node->core);
    ip_set_hook(checkpoint->ip, hook, (struct ip_hook){take, checkpoint});
    core_unlock(node->core);
    return checkpoint;
}

static void checkpoint_free(struct checkpoint *checkpoint)
{
    core_lock(checkpoint->core);
    ip_set_hook(checkpoint->ip, checkpoint->hook, (struct ip_hook){0});
    drop_waiting(checkpoint, 0, DROP_QUEUE_DELETED);
    core_unlock(checkpoint->core);
    task_cancel(&checkpoint->task);
    chain_unsubscribe(&checkpoint->interfaces);
    free(checkpoint->interceptors.items);
    free(checkpoint);
}

static void release_interceptor(struct resource *resource)
{
    struct interceptor *interceptor = CONTAINER_OF(resource, struct interceptor, resource);
    struct checkpoint **checkpoint = &interceptor->plugin->all->checkpoints[interceptor->place];
    size_t at = 0;
    while ((*checkpoint)->interceptors.items[at] != interceptor)
        at++;
    VECTOR_REMOVE(&(*checkpoint)->interceptors, at);
    if (!(*checkpoint)->interceptors.count) {
        checkpoint_free(*checkpoint);
        *checkpoint = NULL;
    }
    free(interceptor);
}

bool gr_intercept(struct gr_plugin *plugin, enum gr_place place, gr_transit_fn *judge)
{
    if ((place != GR_ARRIVING && place != GR_LEAVING) || !judge)
        return fail(&plugin->error, "gr_intercept needs GR_ARRIVING or GR_LEAVING, and a function");
    struct checkpoint **checkpoint = &plugin->all->checkpoints[place];
    if (!*checkpoint)
        *checkpoint = checkpoint_new(plugin->node, place == GR_ARRIVING ? HOOK_PLUGINS_ARRIVING
                                                                        : HOOK_PLUGINS_LEAVING);
    struct interceptor *interceptor = NEW(struct interceptor);
    *interceptor = (struct interceptor){.plugin = plugin, .place = place, .judge = judge};
    VECTOR_PUSH(&(*checkpoint)->interceptors, interceptor);
    resource_add(plugin, &interceptor->resource, release_interceptor);
    return true;
}
