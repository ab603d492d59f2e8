/* Where RIP speaks and what it originates, as the configuration and the interfaces change. */
#include "protocols/rip/private.h"

struct rip_port *rip_port(struct rip *rip, const struct iface *iface)
{
    while (rip->ports.count <= iface->index)
        VECTOR_PUSH(&rip->ports, (struct rip_port){0});
    return &rip->ports.items[iface->index];
}

static bool is_in_network(struct rip *rip, const struct iface *iface,
                          const struct iface_address *own)
{
    VECTOR_FOREACH (network, &rip->networks)
        if (prefix4_contains(*network, address_to_ip4(own->prefix.address)))
            return true;
    return rip_port(rip, iface)->named_as_network;
}

/* With `rip network` and no `rip interface` a loopback too must be named, as in FRR. */
static bool uses_only_networks(const struct rip *rip)
{
    bool networks = rip->networks.count;
    VECTOR_FOREACH (port, &rip->ports) {
        if (port->mode == RIP_ACTIVE || port->mode == RIP_PASSIVE)
            return false;
        networks |= port->named_as_network;
    }
    return networks;
}

/* What `rip interface` makes of it. */
static enum rip_mode given_mode(struct rip *rip, const struct iface *iface)
{
    enum rip_mode mode = rip_port(rip, iface)->mode;
    if (mode == RIP_UNSET)
        mode = rip->mode_of_all;
    if (mode == RIP_UNSET)
        return iface_is_loopback(iface) && !uses_only_networks(rip) ? RIP_PASSIVE : RIP_OFF;
    return mode;
}

enum rip_mode rip_mode(struct rip *rip, const struct iface *iface)
{
    enum rip_mode mode = given_mode(rip, iface);
    IFACE_FOREACH_ADDRESS (own, iface, FAMILY_IP4)
        if (mode == RIP_OFF && is_in_network(rip, iface, own))
            mode = RIP_ACTIVE;
    if (!rip->dv || mode == RIP_OFF)
        return RIP_OFF;
    if (iface_is_loopback(iface))
        return RIP_PASSIVE;
    bool quiet = rip->quiet_by_default != rip_port(rip, iface)->quiet_differs;
    return mode == RIP_ACTIVE && quiet ? RIP_QUIET : mode;
}

static void start_listening(struct rip *rip, struct iface *iface)
{
    rip_port(rip, iface)->listening = true;
    rip_port(rip, iface)->address = iface_ip4(iface);
    ip_join(rip->ip, iface, address_from_ip4(RIP_GROUP));
    if (rip_mode(rip, iface) == RIP_QUIET)
        ripv2_dialect.request(rip, &(struct dv_peer){iface, RIP_GROUP, RIP_PORT});
}

static void stop_listening(struct rip *rip, const struct iface *iface)
{
    if (!rip_port(rip, iface)->listening)
        return;
    /* Neighbours see a lost carrier for themselves, but would have to wait out a silence. */
    if (iface->running)
        dv_poison_all(rip->dv, iface);
    rip_port(rip, iface)->listening = false;
    ip_leave(rip->ip, iface, address_from_ip4(RIP_GROUP));
    dv_drop_interface(rip->dv, iface);
}

bool rip_is_named_neighbour(const struct rip *rip, ip4_t address)
{
    VECTOR_FOREACH (neighbour, &rip->neighbours)
        if (neighbour->address == address)
            return true;
    return false;
}

static bool gets_updates(struct rip *rip, const struct iface *iface, ip4_t address)
{
    if (address == RIP_GROUP)
        return rip_mode(rip, iface) == RIP_ACTIVE;
    return rip_is_named_neighbour(rip, address) &&
           iface_subnet_of(iface, address_from_ip4(address));
}

static void add_recipient(struct rip *rip, struct iface *iface, ip4_t address)
{
    VECTOR_FOREACH (known, &rip->dv->recipients)
        if (known->peer.iface == iface && known->peer.address == address && known->until == NEVER)
            return;
    if (gets_updates(rip, iface, address))
        dv_add_recipient(rip->dv, &(struct dv_peer){iface, address, RIP_PORT});
}

static void follow_recipients(struct rip *rip, struct iface *iface)
{
    add_recipient(rip, iface, RIP_GROUP);
    VECTOR_FOREACH (neighbour, &rip->neighbours)
        add_recipient(rip, iface, neighbour->address);

    bool removed = false;
    for (size_t i = rip->dv->recipients.count; i-- > 0;) {
        struct dv_recipient *recipient = &rip->dv->recipients.items[i];
        /* One that only asked is not ours to remove, unless the interface has gone quiet. */
        ip4_t address = recipient->until == NEVER ? recipient->peer.address : RIP_GROUP;
        if (recipient->peer.iface == iface && !gets_updates(rip, iface, address)) {
            dv_remove_recipient(rip->dv, recipient);
            removed = true;
        }
    }
    /* Those who remain may have heard the farewell too. */
    if (removed)
        dv_refilter(rip->dv);
}

static void follow_interface(struct rip *rip, struct iface *iface)
{
    enum rip_mode mode = rip_mode(rip, iface);
    if (!iface->running || !iface_ip4(iface) || (mode != RIP_ACTIVE && mode != RIP_QUIET)) {
        stop_listening(rip, iface);
        return;
    }
    if (!rip_port(rip, iface)->listening)
        start_listening(rip, iface);
    follow_recipients(rip, iface);
}

static void add_origin(rip_prefixes_t *origins, struct prefix4 prefix)
{
    if (prefix_is_routable(prefix_from_ip4(prefix)))
        VECTOR_PUSH(origins, prefix);
}

static void originate(void *context)
{
    struct rip *rip = context;
    rip_prefixes_t origins = {0};
    GNET_FOREACH (iface, rip->node) {
        if (!iface->running)
            continue;
        bool whole = given_mode(rip, iface) != RIP_OFF;
        struct prefix prefix;
        IFACE_FOREACH_ADDRESS (own, iface, FAMILY_IP4)
            if ((whole || is_in_network(rip, iface, own)) &&
                iface_connected_prefix(iface, own, &prefix))
                add_origin(&origins, prefix_to_ip4(prefix));
    }
    VECTOR_FOREACH (prefix, &rip->routes)
        add_origin(&origins, *prefix);
    if (rip->default_route)
        add_origin(&origins, (struct prefix4){0});

    dv_set_origins(rip->dv, origins.items, origins.count);
    free(origins.items);
}

static void follow_change(struct rip *rip, const struct iface_change *change)
{
    switch (change->event) {
    case IFACE_DELETED:
        stop_listening(rip, change->iface);
        task_schedule(&rip->origins);
        return;
    case IFACE_ADDRESS:
        if (iface_lost_address(change))
            stop_listening(rip, change->iface);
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

void rip_interface_changed(void *context, const struct event *event)
{
    struct rip *rip = context;
    const struct iface_change *change = event->detail;
    if (rip->dv)
        follow_change(rip, change);
    if (change->event == IFACE_DELETED && change->iface->index < rip->ports.count) {
        rip_filters_free(rip_port(rip, change->iface)->filters);
        *rip_port(rip, change->iface) = (struct rip_port){0};
    }
}

void rip_reconfigure(struct rip *rip)
{
    if (!rip->dv)
        return;
    dv_set_choice(rip->dv, rip->choice);
    originate(rip);
    GNET_FOREACH (iface, rip->node)
        follow_interface(rip, iface);
}

/* A router may have thousands of such interfaces, so the others are not looked at for each. */
void rip_make_passive(struct rip *rip, const struct iface *iface)
{
    rip_port(rip, iface)->mode = RIP_PASSIVE;
    stop_listening(rip, iface);
    task_schedule(&rip->origins);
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
    policy_subscribe(rip->policy, &rip->policy_changes, rip_policy_changed, rip);
    redistribution_start(&rip->redistribution);
    rip_reconfigure(rip);
    return true;
}

void rip_disable(struct rip *rip)
{
    if (!rip->dv)
        return;
    GNET_FOREACH (iface, rip->node) {
        rip_port(rip, iface)->mode = RIP_UNSET;
        stop_listening(rip, iface);
    }
    rip->mode_of_all = RIP_UNSET;

    chain_unsubscribe(&rip->policy_changes);
    redistribution_stop(&rip->redistribution);
    task_cancel(&rip->origins);
    udp_unlisten(rip->udp, RIP_PORT);
    dv_free(rip->dv);
    rip->dv = NULL;
    rib_commit(rip->rib);
}
