/* The table's work on the control thread: its timer, its events, and following the interfaces. */
#include "protocols/neighbour/private.h"

#define TIMEOUT_DEFAULT (30 * SECOND)
/* Ageing walks the whole table, so deadlines that lie close together share a walk. */
#define AGEING_PAUSE (10 * MILLISECOND)

enum { STATIC_MAX = 4096 };

static void age(void *context)
{
    struct neighbour_table *table = context;
    core_lock(table->core);
    nanos_t due = neighbour_age(table);
    due = table->next_due = MAX(due, table->core->now + AGEING_PAUSE);
    core_unlock(table->core);
    timer_start_at(&table->timer, due);
}

static void publish(struct neighbour_table *table, const struct neighbour_change *change)
{
    struct chain *chain = neighbour_resolver(table, change->address)->changes;
    if (!chain_has_subscribers(chain))
        return;
    struct word address = address_word(change->address);
    struct word before = mac_word(change->before), after = mac_word(change->after);
    struct event event = {address.text, "mac", change->had_mac ? before.text : NULL,
                          change->has_mac ? after.text : NULL, change};
    if (!change->had_mac && !change->has_mac)
        event = (struct event){address.text, "state", "resolving", "failed", change};
    chain_publish(chain, &event);
}

/* Takes up what the forwarding path has left. */
static void run_deferred(void *context)
{
    struct neighbour_table *table = context;
    core_lock(table->core);
    neighbour_changes_t changes = table->changes;
    table->changes = (neighbour_changes_t){0};
    if (!table->counts[NEIGHBOUR_RESOLVING] && !table->counts[NEIGHBOUR_LEARNED])
        table->next_due = NEVER;
    nanos_t due = table->next_due;
    core_unlock(table->core);

    timer_start_at(&table->timer, due);
    VECTOR_FOREACH (change, &changes)
        publish(table, change);
    free(changes.items);
}

static void update_entries(struct neighbour_table *table, const struct iface *iface,
                           enum iface_event event)
{
    struct neighbour_entry *entry, *next;
    HASH_ITER (hh, table->entries, entry, next) {
        if (entry->iface != iface->index)
            continue;
        if (event == IFACE_DELETED || (!iface->running && entry->state != NEIGHBOUR_STATIC))
            neighbour_remove(table, entry,
                             iface->config.up ? DROP_NO_CARRIER : DROP_INTERFACE_DOWN);
        else
            mac_store(entry->neighbour.header + ETHER_SOURCE_AT, iface->config.mac);
    }
}

static void interface_changed(void *context, const struct event *event)
{
    struct neighbour_table *table = context;
    const struct iface_change *change = event->detail;
    if (change->event != IFACE_CARRIER && change->event != IFACE_MAC &&
        change->event != IFACE_DELETED)
        return;
    core_lock(table->core);
    update_entries(table, change->iface, change->event);
    core_unlock(table->core);
}

void neighbour_set_timeout(struct neighbour_table *table, nanos_t timeout)
{
    core_lock(table->core);
    table->timeout = timeout;
    core_unlock(table->core);
    age(table);
}

struct neighbour_table *neighbour_table_new(struct node *node)
{
    struct neighbour_table *table = NEW(struct neighbour_table);
    table->node = node;
    table->core = node->core;
    table->generation = 1;
    table->timeout = TIMEOUT_DEFAULT;
    table->next_due = NEVER;
    for (int state = 0; state < NEIGHBOUR_STATE_COUNT; state++)
        TAILQ_INIT(&table->by_state[state]);
    task_init(&table->deferred, node->loop, run_deferred, table);
    timer_init(&table->timer, node->timers, age, table);
    chain_subscribe(&node->events[TOPIC_INTERFACE], &table->interfaces, NULL, interface_changed,
                    table);
    return table;
}

void neighbour_add_resolver(struct neighbour_table *table, struct resolver *resolver)
{
    resolver->table = table;
    core_lock(table->core);
    table->resolvers[resolver->family] = resolver;
    core_unlock(table->core);
}

void neighbour_remove_resolver(struct resolver *resolver)
{
    struct neighbour_table *table = resolver->table;
    core_lock(table->core);
    struct neighbour_entry *entry, *next;
    HASH_ITER (hh, table->entries, entry, next)
        if (entry->address.family == resolver->family)
            neighbour_remove(table, entry, DROP_INTERFACE_DOWN);
    table->changes.count = 0;
    table->resolvers[resolver->family] = NULL;
    core_unlock(table->core);
}

bool neighbour_add_static(struct neighbour_table *table, const struct iface *iface,
                          struct address address, struct mac mac, struct error *error)
{
    if (address_is_unspecified(address) || address_to_ip4(address) == IP4_BROADCAST ||
        address_is_multicast(address))
        return fail(error, "%s cannot be a neighbour; give a unicast address",
                    ADDRESS_TEXT(address));
    if (mac_is_group(mac))
        return fail(error, "%s is a group MAC; a neighbour's first byte is even", MAC_TEXT(mac));
    if (iface && iface_is_loopback(iface))
        return fail(error, "%s is a loopback and has no neighbours", iface->name);

    uint16_t index = iface ? iface->index : 0;
    core_lock(table->core);
    struct neighbour_entry *entry = neighbour_find(table, index, address);
    bool fits =
        (entry && entry->state == NEIGHBOUR_STATIC) || table->counts[NEIGHBOUR_STATIC] < STATIC_MAX;
    if (fits)
        neighbour_update(table, entry ? entry : neighbour_create(table, index, address), mac,
                         NEIGHBOUR_STATIC);
    core_unlock(table->core);
    return fits || fail(error, "the limit of %d static %s entries is reached; delete some first",
                        STATIC_MAX, neighbour_resolver(table, address)->title);
}

void neighbour_table_free(struct neighbour_table *table)
{
    chain_unsubscribe(&table->interfaces);
    task_cancel(&table->deferred);
    timer_cancel(&table->timer);
    free(table->changes.items);
    free(table);
}
