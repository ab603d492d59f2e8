/* ARP in a dry run, where a memo stands in for each entry that it would make. */
#include "packetcore/dry_run.h"
#include "protocols/arp/state.h"

static struct word memo_key(const struct iface *iface, ip4_t address)
{
    return word_printf("arp/%u/%s", iface->index, IP4_TEXT(address));
}

void arp_dry_learn(struct arp *arp, const struct iface *iface, ip4_t address, struct mac mac)
{
    dry_run_remember(arp->core, memo_key(iface, address), mac_word(mac));
}

static bool find_mac(const struct arp *arp, const struct iface *iface, ip4_t address,
                     struct mac *mac)
{
    const struct arp_entry *entry = arp_peek(arp, iface->index, address);
    const char *memo = dry_run_recall(arp->core, memo_key(iface, address));
    if (memo && !(entry && entry->state == ARP_STATIC) && mac_parse(memo, mac, NULL))
        return true;
    if (entry)
        *mac = arp_entry_mac(entry);
    return entry && entry->state != ARP_RESOLVING;
}

static bool has_asked(const struct dry_run *run)
{
    VECTOR_FOREACH (ending, &run->endings)
        if (ending->kind == ENDING_WAITING)
            return true;
    return false;
}

void arp_dry_send(struct arp *arp, gpacket_t *packet)
{
    const struct iface *iface = core_iface(arp->core, packet->frame.out);
    struct mac mac;
    if (!find_mac(arp, iface, packet->frame.next_hop, &mac)) {
        if (!has_asked(arp->core->dry_run))
            arp_request(arp, iface, packet->frame.next_hop, MAC_BROADCAST);
        dry_run_end(arp->core, packet, ENDING_WAITING);
        return;
    }
    mac_store(packet->data.bytes + ETHER_DESTINATION_AT, mac);
    mac_store(packet->data.bytes + ETHER_SOURCE_AT, iface->config.mac);
    store_be16(packet->data.bytes + ETHER_TYPE_AT, ETHER_TYPE_IP);
    core_transmit(arp->core, &packet, 1);
}
