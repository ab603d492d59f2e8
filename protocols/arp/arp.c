/* The ARP module, and its work on the control thread: the timer, events and warnings. */
#include "protocols/arp/state.h"

#define TIMEOUT_DEFAULT (30 * SECOND)
/* Ageing walks the whole table, so deadlines that lie close together share a walk. */
#define AGEING_PAUSE (10 * MILLISECOND)

static void set_timer(struct arp *arp, nanos_t deadline)
{
    if (deadline == NEVER)
        timer_cancel(&arp->timer);
    else
        timer_start_at(&arp->timer, deadline);
}

static void age(void *context)
{
    struct arp *arp = context;
    core_lock(arp->core);
    nanos_t due = arp_age(arp);
    due = arp->next_due = MAX(due, arp->core->now + AGEING_PAUSE);
    core_unlock(arp->core);
    set_timer(arp, due);
}

static void publish(struct arp *arp, const struct arp_change *change)
{
    struct word address = ip4_word(change->address);
    struct word before = mac_word(change->before), after = mac_word(change->after);
    struct event event = {address.text, "mac", change->had_mac ? before.text : NULL,
                          change->has_mac ? after.text : NULL, change};
    if (!change->had_mac && !change->has_mac)
        event = (struct event){address.text, "state", "resolving", "failed", change};
    chain_publish(&arp->node->events[TOPIC_ARP], &event);
}

static void warn_of_conflict(struct arp *arp, struct arp_conflict conflict)
{
    const struct iface *iface = core_iface(arp->core, conflict.iface);
    if (iface && log_limit_allows(&arp->conflict_warnings, node_now(arp->node)))
        log_warning(&arp->node->log,
                    "duplicate address %s: %s on %s uses it too; give one of the two another",
                    IP4_TEXT(conflict.address), MAC_TEXT(conflict.mac), iface->name);
}

/* Takes up what the forwarding path has left. */
static void attend(void *context)
{
    struct arp *arp = context;
    core_lock(arp->core);
    arp_changes_t changes = arp->changes;
    struct arp_conflict conflict = arp->conflict;
    arp->changes = (arp_changes_t){0};
    arp->conflict = (struct arp_conflict){0};
    if (!arp->counts[ARP_RESOLVING] && !arp->counts[ARP_LEARNED])
        arp->next_due = NEVER;
    nanos_t due = arp->next_due;
    core_unlock(arp->core);

    set_timer(arp, due);
    if (conflict.address)
        warn_of_conflict(arp, conflict);
    if (chain_has_subscribers(&arp->node->events[TOPIC_ARP]))
        VECTOR_FOREACH (change, &changes)
            publish(arp, change);
    free(changes.items);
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

static void update_entries(struct arp *arp, const struct iface *iface, enum iface_event event)
{
    struct arp_entry *entry, *next;
    HASH_ITER (hh, arp->entries, entry, next) {
        if (entry->iface != iface->index)
            continue;
        if (event == IFACE_DELETED || (!iface->running && entry->state != ARP_STATIC))
            arp_remove(arp, entry, iface->config.up ? DROP_NO_CARRIER : DROP_INTERFACE_DOWN);
        else
            mac_store(entry->neighbour.header + ETHER_SOURCE_AT, iface->config.mac);
    }
}

static void interface_changed(void *context, const struct event *event)
{
    struct arp *arp = context;
    const struct iface_change *change = event->detail;
    bool reappears = change->event == IFACE_CARRIER || change->event == IFACE_MAC ||
                     change->event == IFACE_ADDRESS;
    if (!reappears && change->event != IFACE_DELETED)
        return;

    core_lock(arp->core);
    update_entries(arp, change->iface, change->event);
    if (reappears)
        announce(arp, change);
    core_unlock(arp->core);
}

bool arp_add_static(struct arp *arp, struct iface *iface, ip4_t address, struct mac mac,
                    struct error *error)
{
    if (!address || address == IP4_BROADCAST || ip4_is_multicast(address))
        return fail(error, "%s cannot be a neighbour; give a unicast address", IP4_TEXT(address));
    if (mac_is_group(mac))
        return fail(error, "%s is a group MAC; a neighbour's first byte is even", MAC_TEXT(mac));
    if (iface && iface_is_loopback(iface))
        return fail(error, "%s is a loopback and has no neighbours", iface->name);

    uint16_t index = iface ? iface->index : 0;
    core_lock(arp->core);
    struct arp_entry *entry = arp_find(arp, index, address);
    bool fits = (entry && entry->state == ARP_STATIC) || arp->counts[ARP_STATIC] < ARP_STATIC_MAX;
    if (fits)
        arp_settle(arp, entry ? entry : arp_create(arp, index, address), mac, ARP_STATIC);
    core_unlock(arp->core);
    return fits || fail(error, "the limit of %d static ARP entries is reached; delete some first",
                        ARP_STATIC_MAX);
}

static int64_t get_timeout(void *context)
{
    const struct arp *arp = context;
    return arp->timeout;
}

static void set_timeout(void *context, int64_t timeout)
{
    struct arp *arp = context;
    core_lock(arp->core);
    arp->timeout = timeout;
    core_unlock(arp->core);
    age(arp);
}

static const struct setting settings[] = {
    {{"arp-timeout", ARG_DURATION, "how long an ARP entry lasts without use", 100 * MILLISECOND,
      86400 * SECOND},
     get_timeout,
     set_timeout},
    {{0}},
};

static void *create(struct node *node)
{
    struct arp *arp = NEW(struct arp);
    arp->node = node;
    arp->core = node->core;
    arp->generation = 1;
    arp->timeout = TIMEOUT_DEFAULT;
    arp->next_due = NEVER;
    for (int state = 0; state < ARP_STATE_COUNT; state++)
        TAILQ_INIT(&arp->by_state[state]);
    task_init(&arp->attention, node->loop, attend, arp);
    timer_init(&arp->timer, node->timers, age, arp);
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
    core_lock(arp->core);
    struct arp_entry *entry, *next;
    HASH_ITER (hh, arp->entries, entry, next)
        arp_remove(arp, entry, DROP_INTERFACE_DOWN);
    core_unlock(arp->core);

    chain_unsubscribe(&arp->interfaces);
    task_cancel(&arp->attention);
    timer_cancel(&arp->timer);
    free(arp->changes.items);
    free(arp);
}

const struct module arp_module = {
    .title = "ARP",
    .create = create,
    .destroy = destroy,
    .commands = arp_commands,
    .settings = settings,
    .write_config = arp_write_config,
};
