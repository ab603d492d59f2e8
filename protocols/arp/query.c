/* Asking for a MAC from the control thread, and waiting for the answer. */
#include "protocols/arp/state.h"

bool arp_resolve(struct arp *arp, const struct iface *iface, ip4_t address, struct mac *mac)
{
    core_lock(arp->core);
    const struct neighbour_entry *entry =
        neighbour_find_or_ask(arp->neighbours, iface->index, address_from_ip4(address));
    bool known = entry->state != NEIGHBOUR_RESOLVING;
    *mac = neighbour_mac(entry);
    core_unlock(arp->core);
    return known;
}

static void finish_query(struct arp_query *query, const struct mac *mac)
{
    arp_query_cancel(query);
    query->done(query->context, mac);
}

static void query_heard(void *context, const struct event *event)
{
    struct arp_query *query = context;
    const struct neighbour_change *change = event->detail;
    if (change->iface == query->iface && !change->had_mac)
        finish_query(query, change->has_mac ? &change->after : NULL);
}

static void query_timed_out(void *context)
{
    finish_query(context, NULL);
}

void arp_query_start(struct arp_query *query, const struct iface *iface, ip4_t address,
                     void (*done)(void *, const struct mac *), void *context)
{
    *query = (struct arp_query){
        .key = ip4_word(address), .iface = iface->index, .done = done, .context = context};
    chain_subscribe(&iface->node->events[TOPIC_ARP], &query->subscription, query->key.text,
                    query_heard, query);
    /* In a storm of changes the event may be lost. */
    timer_init(&query->give_up, iface->node->timers, query_timed_out, query);
    timer_start(&query->give_up, (NEIGHBOUR_TRIES + 1) * NEIGHBOUR_RETRY_INTERVAL);
}

void arp_query_cancel(struct arp_query *query)
{
    chain_unsubscribe(&query->subscription);
    timer_cancel(&query->give_up);
}
