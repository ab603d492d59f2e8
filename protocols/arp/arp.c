/* The ARP module, and its work on the control thread: announcements, warnings and settings. */
#include "protocols/arp/state.h"
#include "protocols/neighbour/commands.h"

static void warn_of_conflict(void *context)
{
    struct arp *arp = context;
    core_lock(arp->core);
    struct arp_conflict conflict = arp->conflict;
    core_unlock(arp->core);

    const struct iface *iface = core_iface(arp->core, conflict.iface);
    if (iface && log_limit_allows(&arp->conflict_warnings, node_now(arp->node)))
        log_warning(&arp->node->log,
                    "duplicate address %s: %s on %s uses it too; give one of the two another",
                    IP4_TEXT(conflict.address), MAC_TEXT(conflict.mac), iface->name);
}

/* Gratuitous ARP: corrects the neighbours' tables, and brings a duplicate address to light. */
static void announce(struct arp *arp, const struct iface_change *change)
{
    const struct iface *iface = change->iface;
    if (!iface->running || iface_is_loopback(iface))
        return;
    bool only_new = change->event == IFACE_ADDRESS && !iface_lost_address(change);
    IFACE_FOREACH_ADDRESS (own, iface, FAMILY_IP4)
        if (!only_new || !address_list_find(change->before->addresses, own->prefix.address))
            arp_announce(arp, iface, address_to_ip4(own->prefix.address));
}

static void interface_changed(void *context, const struct event *event)
{
    struct arp *arp = context;
    const struct iface_change *change = event->detail;
    if (change->event != IFACE_CARRIER && change->event != IFACE_MAC &&
        change->event != IFACE_ADDRESS)
        return;
    core_lock(arp->core);
    announce(arp, change);
    core_unlock(arp->core);
}

bool arp_add_static(struct arp *arp, struct iface *iface, ip4_t address, struct mac mac,
                    struct error *error)
{
    return neighbour_add_static(arp->neighbours, iface, address_from_ip4(address), mac, error);
}

struct neighbour_table *arp_neighbours(const struct arp *arp)
{
    return arp->neighbours;
}

static int64_t get_timeout(void *context)
{
    const struct arp *arp = context;
    return arp->neighbours->timeout;
}

static void set_timeout(void *context, int64_t timeout)
{
    struct arp *arp = context;
    neighbour_set_timeout(arp->neighbours, timeout);
}

static const struct setting settings[] = {
    {{"arp-timeout", ARG_DURATION, "how long an ARP or ND entry lasts without use",
      100 * MILLISECOND, 86400 * SECOND},
     get_timeout,
     set_timeout},
    {{0}},
};

static void *create(struct node *node)
{
    struct arp *arp = NEW(struct arp);
    arp->node = node;
    arp->core = node->core;
    arp->neighbours = neighbour_table_new(node);
    arp->resolver = (struct resolver){
        FAMILY_IP4, "arp", "ARP", &node->events[TOPIC_ARP], DROP_ARP_UNRESOLVED, arp_solicit};
    neighbour_add_resolver(arp->neighbours, &arp->resolver);
    task_init(&arp->warn, node->loop, warn_of_conflict, arp);
    chain_subscribe(&node->events[TOPIC_INTERFACE], &arp->interfaces, NULL, interface_changed, arp);

    struct ether_claim claim = {
        ETHER_TYPE_ARP, "arp", .control = true, {arp_input, arp, .takes_dry_runs = true}};
    core_claim_ether_type(node->core, &claim, NULL);
    printer_add(node, LAYER_ETHER_TYPE, ETHER_TYPE_ARP, arp_print, NULL);
    return arp;
}

static void destroy(void *state)
{
    struct arp *arp = state;
    core_release_ether_type(arp->core, ETHER_TYPE_ARP);
    neighbour_remove_resolver(&arp->resolver);
    neighbour_table_free(arp->neighbours);
    chain_unsubscribe(&arp->interfaces);
    task_cancel(&arp->warn);
    free(arp);
}

const struct module arp_module = {
    .title = "ARP",
    .create = create,
    .destroy = destroy,
    .commands = arp_commands,
    .settings = settings,
    .list_config = neighbour_list_config,
};
