/*
 * What time does to an entry. One that is not used for the timeout is forgotten. One that is in use
 * and has not been heard for half of it is asked again, and carries traffic meanwhile: first at its
 * known MAC, then by broadcast, which finds a neighbour whose MAC has changed.
 */
#include "protocols/neighbour/private.h"

static nanos_t expires_at(const struct neighbour_table *table, const struct neighbour_entry *entry)
{
    return entry->state == NEIGHBOUR_LEARNED ? entry->neighbour.used + table->timeout : NEVER;
}

static nanos_t asks_at(const struct neighbour_table *table, const struct neighbour_entry *entry)
{
    return entry->tries ? entry->retry_at : entry->heard + table->timeout / 2;
}

static nanos_t due_at(const struct neighbour_table *table, const struct neighbour_entry *entry)
{
    if (entry->state == NEIGHBOUR_STATIC)
        return NEVER;
    /* An entry that was idle when its check fell due is next looked at when it would expire. */
    nanos_t ask = asks_at(table, entry);
    return MIN(ask > table->core->now ? ask : NEVER, expires_at(table, entry));
}

void neighbour_watch(struct neighbour_table *table, const struct neighbour_entry *entry)
{
    nanos_t due = due_at(table, entry);
    if (due < table->next_due) {
        table->next_due = due;
        task_schedule(&table->deferred);
    }
}

void neighbour_try(struct neighbour_table *table, struct neighbour_entry *entry)
{
    bool unicast = entry->state == NEIGHBOUR_LEARNED && entry->tries == 0;
    const struct iface *iface = core_iface(table->core, entry->iface);
    entry->tries++;
    entry->retry_at = table->core->now + NEIGHBOUR_RETRY_INTERVAL;
    if (iface)
        neighbour_solicit(table, iface, entry->address,
                          unicast ? neighbour_mac(entry) : MAC_BROADCAST);
}

/* Returns whether the entry lives on. */
static bool age_entry(struct neighbour_table *table, struct neighbour_entry *entry)
{
    nanos_t now = table->core->now;
    if (now >= expires_at(table, entry))
        return false;
    bool wanted = entry->tries || entry->neighbour.used > entry->heard;
    if (!wanted || now < asks_at(table, entry))
        return true;
    if (entry->tries == NEIGHBOUR_TRIES)
        return false;
    neighbour_try(table, entry);
    return true;
}

static void give_up_on(struct neighbour_table *table, const struct resolver *resolver,
                       struct packet_list *packets)
{
    for (gpacket_t *packet; (packet = packet_list_pop(packets));) {
        if (resolver->take_unresolved)
            resolver->take_unresolved(resolver->unresolved_context, packet);
        else
            core_drop(table->core, packet, DROP_ARP_UNRESOLVED);
    }
}

nanos_t neighbour_age(struct neighbour_table *table)
{
    table->next_due = NEVER;
    /* Reporting a failure sends packets, which may add and evict entries, so it comes last. */
    struct packet_list failed[FAMILY_COUNT] = {0};
    struct neighbour_entry *entry, *next;
    HASH_ITER (hh, table->entries, entry, next) {
        if (entry->state == NEIGHBOUR_STATIC)
            continue;
        if (age_entry(table, entry)) {
            table->next_due = MIN(table->next_due, due_at(table, entry));
            continue;
        }
        for (gpacket_t *packet; (packet = neighbour_take_waiting(table, entry));)
            packet_list_push(&failed[entry->address.family], packet);
        neighbour_remove(table, entry, DROP_ARP_UNRESOLVED);
    }

    for (int family = 0; family < FAMILY_COUNT; family++)
        give_up_on(table, &table->resolvers[family], &failed[family]);
    return table->next_due;
}
