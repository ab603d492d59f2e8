/* The table in a dry run, where a memo stands in for each entry that it would make. */
#include "packetcore/dry_run.h"
#include "protocols/neighbour/private.h"

static struct word memo_key(const struct iface *iface, struct address address)
{
    return word_printf("arp/%u/%s", iface->index, ADDRESS_TEXT(address));
}

void neighbour_dry_learn(struct neighbour_table *table, const struct iface *iface,
                         struct address address, struct mac mac)
{
    dry_run_remember(table->core, memo_key(iface, address), mac_word(mac));
}

static bool find_mac(const struct neighbour_table *table, const struct iface *iface,
                     struct address address, struct mac *mac)
{
    const struct neighbour_entry *entry = neighbour_peek(table, iface->index, address);
    const char *memo = dry_run_recall(table->core, memo_key(iface, address));
    if (memo && !(entry && entry->state == NEIGHBOUR_STATIC) && mac_parse(memo, mac, NULL))
        return true;
    if (entry)
        *mac = neighbour_mac(entry);
    return entry && entry->state != NEIGHBOUR_RESOLVING;
}

static bool has_asked(const struct dry_run *run)
{
    VECTOR_FOREACH (ending, &run->endings)
        if (ending->kind == ENDING_WAITING)
            return true;
    return false;
}

void neighbour_dry_send(struct neighbour_table *table, gpacket_t *packet, struct address next_hop)
{
    const struct iface *iface = core_iface(table->core, packet->frame.out);
    struct mac mac;
    if (!find_mac(table, iface, next_hop, &mac)) {
        if (!has_asked(table->core->dry_run))
            neighbour_solicit(table, iface, next_hop, MAC_BROADCAST);
        dry_run_end(table->core, packet, ENDING_WAITING);
        return;
    }
    neighbour_send_to_mac(table->core, packet, mac);
}
