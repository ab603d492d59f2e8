/* Asking for a MAC from the control thread, and waiting for the answer. */
#include "protocols/neighbour/private.h"

bool neighbour_resolve(struct neighbour_table *table, const struct iface *iface,
                       struct address address, struct mac *mac)
{
    core_lock(table->core);
    const struct neighbour_entry *entry = neighbour_find_or_ask(table, iface->index, address);
    bool known = entry->state != NEIGHBOUR_RESOLVING;
    *mac = neighbour_mac(entry);
    core_unlock(table->core);
    return known;
}

static void finish_query(struct neighbour_query *query, const struct mac *mac)
{
    neighbour_query_cancel(query);
    query->done(query->context, mac);
}

static void query_heard(void *context, const struct event *event)
{
    struct neighbour_query *query = context;
    const struct neighbour_change *change = event->detail;
    if (change->iface == query->iface && !change->had_mac)
        finish_query(query, change->has_mac ? &change->after : NULL);
}

static void query_timed_out(void *context)
{
    finish_query(context, NULL);
}

void neighbour_query_start(struct neighbour_query *query, struct neighbour_table *table,
                           const struct iface *iface, struct address address,
                           void (*done)(void *, const struct mac *), void *context)
{
    *query = (struct neighbour_query){.resolver = neighbour_resolver(table, address),
                                      .key = address_word(address),
                                      .iface = iface->index,
                                      .done = done,
                                      .context = context};
    chain_subscribe(query->resolver->changes, &query->subscription, query->key.text, query_heard,
                    query);
    /* In a storm of changes the event may be lost. */
    timer_init(&query->give_up, iface->node->timers, query_timed_out, query);
    timer_start(&query->give_up, (NEIGHBOUR_TRIES + 1) * NEIGHBOUR_RETRY_INTERVAL);
}

void neighbour_query_cancel(struct neighbour_query *query)
{
    chain_unsubscribe(&query->subscription);
    timer_cancel(&query->give_up);
}
