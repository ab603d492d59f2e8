/*
 * What time does to an entry. One that is not used for the timeout is forgotten. One that is in use
 * and has not been heard for half of it is asked again, and carries traffic meanwhile: first at its
 * known MAC, then by broadcast, which finds a neighbour whose MAC has changed.
 */
#include "protocols/arp/state.h"

static nanos_t expires_at(const struct arp *arp, const struct arp_entry *entry)
{
    return entry->state == ARP_LEARNED ? entry->neighbour.used + arp->timeout : NEVER;
}

static nanos_t asks_at(const struct arp *arp, const struct arp_entry *entry)
{
    return entry->tries ? entry->retry_at : entry->heard + arp->timeout / 2;
}

static nanos_t due_at(const struct arp *arp, const struct arp_entry *entry)
{
    if (entry->state == ARP_STATIC)
        return NEVER;
    /* An entry that was idle when its check fell due is next looked at when it would expire. */
    nanos_t ask = asks_at(arp, entry);
    return MIN(ask > arp->core->now ? ask : NEVER, expires_at(arp, entry));
}

void arp_watch(struct arp *arp, const struct arp_entry *entry)
{
    nanos_t due = due_at(arp, entry);
    if (due < arp->next_due) {
        arp->next_due = due;
        task_schedule(&arp->attention);
    }
}

void arp_try(struct arp *arp, struct arp_entry *entry)
{
    bool unicast = entry->state == ARP_LEARNED && entry->tries == 0;
    const struct iface *iface = core_iface(arp->core, entry->iface);
    entry->tries++;
    entry->retry_at = arp->core->now + ARP_RETRY_INTERVAL;
    if (iface)
        arp_request(arp, iface, entry->address, unicast ? arp_entry_mac(entry) : MAC_BROADCAST);
}

/* Returns whether the entry lives on. */
static bool age_entry(struct arp *arp, struct arp_entry *entry)
{
    nanos_t now = arp->core->now;
    if (now >= expires_at(arp, entry))
        return false;
    bool wanted = entry->tries || entry->neighbour.used > entry->heard;
    if (!wanted || now < asks_at(arp, entry))
        return true;
    if (entry->tries == ARP_TRIES)
        return false;
    arp_try(arp, entry);
    return true;
}

nanos_t arp_age(struct arp *arp)
{
    arp->next_due = NEVER;
    /* Reporting a failure sends packets, which may add and evict entries, so it comes last. */
    struct packet_list failed = {0};
    struct arp_entry *entry, *next;
    HASH_ITER (hh, arp->entries, entry, next) {
        if (entry->state == ARP_STATIC)
            continue;
        if (age_entry(arp, entry)) {
            arp->next_due = MIN(arp->next_due, due_at(arp, entry));
            continue;
        }
        for (gpacket_t *packet; (packet = arp_take_waiting(arp, entry));)
            packet_list_push(&failed, packet);
        arp_remove(arp, entry, DROP_ARP_UNRESOLVED);
    }

    for (gpacket_t *packet; (packet = packet_list_pop(&failed));) {
        if (arp->take_unresolved)
            arp->take_unresolved(arp->unresolved_context, packet);
        else
            core_drop(arp->core, packet, DROP_ARP_UNRESOLVED);
    }
    return arp->next_due;
}
