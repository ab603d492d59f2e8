/* Sending to a next hop, and the packets that wait while its MAC is unknown. */
#include "protocols/arp/state.h"

enum {
    WAITING_MAX = 256,           /* for one neighbour */
    WAITING_BYTES_MAX = 4 << 20, /* for all; beyond it, each keeps only its latest packet */
};

gpacket_t *arp_take_waiting(struct arp *arp, struct arp_entry *entry)
{
    gpacket_t *packet = packet_list_pop(&entry->waiting);
    if (packet) {
        arp->waiting_bytes -= pool_capacity(packet->size_class);
        arp->core->held--;
    }
    return packet;
}

/* The oldest packet gives way (RFC 1122, 2.3.2.2). */
static void hold(struct arp *arp, struct arp_entry *entry, gpacket_t *packet)
{
    unsigned limit = arp->waiting_bytes < WAITING_BYTES_MAX ? WAITING_MAX : 1;
    if (entry->waiting.count >= limit)
        core_drop(arp->core, arp_take_waiting(arp, entry), DROP_ARP_QUEUE_FULL);
    packet_list_push(&entry->waiting, packet);
    arp->waiting_bytes += pool_capacity(packet->size_class);
    arp->core->held++;
}

static void transmit(struct arp *arp, struct arp_entry *entry, gpacket_t *packet)
{
    entry->neighbour.used = arp->core->now;
    memcpy(packet->data.bytes, entry->neighbour.header, ETHER_HEADER_LENGTH);
    core_transmit(arp->core, &packet, 1);
}

void arp_release_waiting(struct arp *arp, struct arp_entry *entry)
{
    for (gpacket_t *packet; (packet = arp_take_waiting(arp, entry));)
        transmit(arp, entry, packet);
}

void arp_on_unresolved(struct arp *arp, void (*take)(void *context, gpacket_t *), void *context)
{
    arp->take_unresolved = take;
    arp->unresolved_context = context;
}

static struct arp_entry *find_or_ask(struct arp *arp, uint16_t iface, ip4_t address)
{
    struct arp_entry *entry = arp_find(arp, iface, address);
    if (!entry) {
        entry = arp_create(arp, iface, address);
        arp_try(arp, entry);
        arp_watch(arp, entry);
    }
    return entry;
}

void arp_send(struct arp *arp, gpacket_t *packet)
{
    if (unlikely(arp->core->dry_run)) {
        arp_dry_send(arp, packet);
        return;
    }
    struct arp_entry *entry = find_or_ask(arp, packet->frame.out, packet->frame.next_hop);
    if (entry->state == ARP_RESOLVING)
        hold(arp, entry, packet);
    else
        transmit(arp, entry, packet);
}

bool arp_fill_cache(struct arp *arp, struct neighbour_cache *cache, const gpacket_t *packet)
{
    struct arp_entry *entry = arp_find(arp, packet->frame.out, packet->frame.next_hop);
    if (!entry || entry->state == ARP_RESOLVING)
        return false;
    *cache = (struct neighbour_cache){&entry->neighbour, entry->address, arp->generation};
    return true;
}

bool arp_resolve(struct arp *arp, const struct iface *iface, ip4_t address, struct mac *mac)
{
    core_lock(arp->core);
    const struct arp_entry *entry = find_or_ask(arp, iface->index, address);
    bool known = entry->state != ARP_RESOLVING;
    *mac = arp_entry_mac(entry);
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
    const struct arp_change *change = event->detail;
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
    timer_start(&query->give_up, (ARP_TRIES + 1) * ARP_RETRY_INTERVAL);
}

void arp_query_cancel(struct arp_query *query)
{
    chain_unsubscribe(&query->subscription);
    timer_cancel(&query->give_up);
}
