/* Where RIP speaks and what it originates, as the configuration and the interfaces change. */
#include "protocols/rip/rip_private.h"

struct rip_port *rip_port(struct rip *rip, const struct iface *iface)
{
    while (rip->ports.count <= iface->index)
        VECTOR_PUSH(&rip->ports, (struct rip_port){0});
    return &rip->ports.items[iface->index];
}

enum rip_mode rip_mode(struct rip *rip, const struct iface *iface)
{
    enum rip_mode mode = rip_port(rip, iface)->mode;
    if (mode == RIP_UNSET)
        mode = rip->mode_of_all;
    if (!rip->dv || mode == RIP_OFF)
        return RIP_OFF;
    if (iface_is_loopback(iface))
        return RIP_PASSIVE;
    return mode == RIP_UNSET ? RIP_OFF : mode;
}

static void start_speaking(struct rip *rip, struct iface *iface)
{
    rip_port(rip, iface)->speaking = true;
    rip_port(rip, iface)->address = iface_ip4(iface);
    ip_join(rip->ip, iface, RIP_GROUP);
    dv_add_recipient(rip->dv, &(struct dv_peer){iface, RIP_GROUP, RIP_PORT});
}

static void stop_speaking(struct rip *rip, const struct iface *iface)
{
    if (!rip_port(rip, iface)->speaking)
        return;
    /* Neighbours see a lost carrier for themselves, but would have to wait out a silence. */
    if (iface->running)
        dv_poison_all(rip->dv, iface);
    rip_port(rip, iface)->speaking = false;
    ip_leave(rip->ip, iface, RIP_GROUP);
    dv_drop_interface(rip->dv, iface);
}

static void follow_interface(struct rip *rip, struct iface *iface)
{
    if (!iface->running || !iface_ip4(iface) || rip_mode(rip, iface) != RIP_ACTIVE)
        stop_speaking(rip, iface);
    else if (!rip_port(rip, iface)->speaking)
        start_speaking(rip, iface);
}

struct origins {
    struct prefix4 *items;
    size_t count, capacity;
};

static void add_origin(struct origins *origins, struct prefix4 prefix)
{
    if (prefix_is_routable(prefix_from_ip4(prefix)))
        VECTOR_PUSH(origins, prefix);
}

static void originate(void *context)
{
    struct rip *rip = context;
    struct origins origins = {0};
    GNET_FOREACH (iface, rip->node) {
        if (!iface->running || rip_mode(rip, iface) == RIP_OFF)
            continue;
        struct prefix prefix;
        IFACE_FOREACH_ADDRESS (own, iface, FAMILY_IP4)
            if (iface_connected_prefix(iface, own, &prefix))
                add_origin(&origins, prefix_to_ip4(prefix));
    }
    if (rip->default_route)
        add_origin(&origins, (struct prefix4){0});

    dv_set_origins(rip->dv, origins.items, origins.count);
    free(origins.items);
    rip->origins_stale = false;
}

static void originate_soon(struct rip *rip)
{
    rip->origins_stale = true;
    task_schedule(&rip->origins);
}

static void interface_changed(void *context, const struct event *event)
{
    struct rip *rip = context;
    const struct iface_change *change = event->detail;
    switch (change->event) {
    case IFACE_DELETED:
        stop_speaking(rip, change->iface);
        *rip_port(rip, change->iface) = (struct rip_port){0};
        originate_soon(rip);
        return;
    case IFACE_ADDRESS:
        if (iface_lost_address(change))
            stop_speaking(rip, change->iface);
        break;
    case IFACE_ADDED:
    case IFACE_CARRIER:
        break;
    default:
        return;
    }
    originate(rip);
    follow_interface(rip, change->iface);
}

static void follow_redistribution(struct rip *rip)
{
    if (rip->redistribute_static && !rip->statics.rib) {
        rip->statics = (struct rib_feed){FAMILY_IP4, SOURCE_BIT(ROUTE_STATIC), dv_redistribute,
                                         .context = rip->dv};
        rib_feed_start(rip->rib, &rip->statics);
    } else if (!rip->redistribute_static && rip->statics.rib) {
        rib_feed_stop(&rip->statics);
        dv_end_redistribution(rip->dv);
    }
}

void rip_reconfigure(struct rip *rip)
{
    if (!rip->dv)
        return;
    follow_redistribution(rip);
    originate(rip);
    GNET_FOREACH (iface, rip->node)
        follow_interface(rip, iface);
}

bool rip_enable(struct rip *rip, struct error *error)
{
    if (rip->dv)
        return true;
    struct listener listener = {
        .owner = "RIP", .control = true, .read = rip_receive, .context = rip};
    if (!udp_listen(rip->udp, RIP_PORT, &listener, error))
        return false;

    rip->dv = dv_new(rip->node, &ripv2_dialect, rip, &rip->timers);
    task_init(&rip->origins, rip->node->loop, originate, rip);
    chain_subscribe(&rip->node->events[TOPIC_INTERFACE], &rip->interfaces, NULL, interface_changed,
                    rip);
    rip_reconfigure(rip);
    return true;
}

void rip_disable(struct rip *rip)
{
    if (!rip->dv)
        return;
    rip->mode_of_all = RIP_OFF;
    GNET_FOREACH (iface, rip->node) {
        rip_port(rip, iface)->mode = RIP_UNSET;
        follow_interface(rip, iface);
    }
    rip->mode_of_all = RIP_UNSET;

    chain_unsubscribe(&rip->interfaces);
    rib_feed_stop(&rip->statics);
    task_cancel(&rip->origins);
    rip->origins_stale = false;
    udp_unlisten(rip->udp, RIP_PORT);
    dv_free(rip->dv);
    rip->dv = NULL;
    rib_commit(rip->rib);
}
