/* Sending to a next hop, and the packets that wait while its MAC is unknown. */
#include "protocols/neighbour/private.h"

enum {
    WAITING_MAX = 256,           /* for one neighbour */
    WAITING_BYTES_MAX = 4 << 20, /* for all; beyond it, each keeps only its latest packet */
};

gpacket_t *neighbour_take_waiting(struct neighbour_table *table, struct neighbour_entry *entry)
{
    gpacket_t *packet = packet_list_pop(&entry->waiting);
    if (packet) {
        table->waiting_bytes -= pool_capacity(packet->size_class);
        table->core->held--;
    }
    return packet;
}

/* The oldest packet gives way (RFC 1122, 2.3.2.2). */
static void hold(struct neighbour_table *table, struct neighbour_entry *entry, gpacket_t *packet)
{
    unsigned limit = table->waiting_bytes < WAITING_BYTES_MAX ? WAITING_MAX : 1;
    if (entry->waiting.count >= limit)
        core_drop(table->core, neighbour_take_waiting(table, entry), DROP_ARP_QUEUE_FULL);
    packet_list_push(&entry->waiting, packet);
    table->waiting_bytes += pool_capacity(packet->size_class);
    table->core->held++;
}

static void transmit(struct neighbour_table *table, struct neighbour_entry *entry,
                     gpacket_t *packet)
{
    entry->neighbour.used = table->core->now;
    memcpy(packet->data.bytes, entry->neighbour.header, sizeof entry->neighbour.header);
    core_transmit(table->core, &packet, 1);
}

void neighbour_release_waiting(struct neighbour_table *table, struct neighbour_entry *entry)
{
    for (gpacket_t *packet; (packet = neighbour_take_waiting(table, entry));)
        transmit(table, entry, packet);
}

struct neighbour_entry *neighbour_find_or_ask(struct neighbour_table *table, uint16_t iface,
                                              struct address address)
{
    struct neighbour_entry *entry = neighbour_find(table, iface, address);
    if (!entry) {
        entry = neighbour_create(table, iface, address);
        neighbour_try(table, entry);
        neighbour_watch(table, entry);
    }
    return entry;
}

bool neighbour_fill_cache(struct neighbour_table *table, struct neighbour_cache *cache,
                          const gpacket_t *packet)
{
    struct neighbour_entry *entry =
        neighbour_find(table, packet->frame.out, packet->frame.next_hop);
    if (!entry || entry->state == NEIGHBOUR_RESOLVING)
        return false;
    *cache = (struct neighbour_cache){entry, table->generation};
    return true;
}

void neighbour_send_to_mac(struct core *core, gpacket_t *packet, struct mac mac)
{
    mac_store(packet->data.bytes + ETHER_DESTINATION_AT, mac);
    mac_store(packet->data.bytes + ETHER_SOURCE_AT, core->ifaces[packet->frame.out]->config.mac);
    core_transmit(core, &packet, 1);
}

void neighbour_send(struct neighbour_table *table, gpacket_t *packet, struct address next_hop)
{
    packet->frame.next_hop = next_hop;
    if (unlikely(!neighbour_resolver(table, next_hop))) {
        core_drop(table->core, packet, DROP_IP6_OFF);
        return;
    }
    if (unlikely(table->core->dry_run)) {
        neighbour_dry_send(table, packet, next_hop);
        return;
    }
    struct neighbour_entry *entry = neighbour_find_or_ask(table, packet->frame.out, next_hop);
    if (entry->state == NEIGHBOUR_RESOLVING)
        hold(table, entry, packet);
    else
        transmit(table, entry, packet);
}
