/*
 * What time does to an entry. One that is not used for the timeout is forgotten. One that is in use
 * and has not been heard for half of it is asked again, and carries traffic meanwhile: first at its
 * known MAC, then by broadcast, which finds a neighbour whose MAC has changed.
 */
#include "protocols/neighbour/private.h"

/* How long a stale entry is used before it is checked (RFC 4861, 10). */
#define DELAY_FIRST_PROBE (5 * SECOND)

static struct neighbour_timers timers_of(const struct neighbour_table *table,
                                         const struct neighbour_entry *entry)
{
    const struct resolver *resolver = neighbour_resolver(table, entry->address);
    struct neighbour_timers advised =
        resolver->timers ? resolver->timers(resolver, entry->iface) : (struct neighbour_timers){0};
    return (struct neighbour_timers){advised.reachable ? advised.reachable : table->timeout / 2,
                                     advised.retry ? advised.retry : NEIGHBOUR_RETRY_INTERVAL};
}

static nanos_t expires_at(const struct neighbour_table *table, const struct neighbour_entry *entry)
{
    return entry->state == NEIGHBOUR_LEARNED ? entry->neighbour.used + table->timeout : NEVER;
}

static nanos_t asks_at(const struct neighbour_table *table, const struct neighbour_entry *entry)
{
    if (entry->tries)
        return entry->retry_at;
    nanos_t reachable = timers_of(table, entry).reachable;
    return entry->heard + (entry->is_stale ? MIN(reachable, DELAY_FIRST_PROBE) : reachable);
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
    entry->retry_at = table->core->now + timers_of(table, entry).retry;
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

static void give_up_on(struct neighbour_table *table, gpacket_t *packet)
{
    enum drop_reason reason = neighbour_resolver(table, packet->frame.next_hop)->unresolved;
    if (table->take_unresolved)
        table->take_unresolved(table->unresolved_context, packet, reason);
    else
        core_drop(table->core, packet, reason);
}

nanos_t neighbour_age(struct neighbour_table *table)
{
    table->next_due = NEVER;
    /* Reporting a failure sends packets, which may add and evict entries, so it comes last. */
    struct packet_list failed = {0};
    struct neighbour_entry *entry, *next;
    HASH_ITER (hh, table->entries, entry, next) {
        if (entry->state == NEIGHBOUR_STATIC)
            continue;
        if (age_entry(table, entry)) {
            table->next_due = MIN(table->next_due, due_at(table, entry));
            continue;
        }
        for (gpacket_t *packet; (packet = neighbour_take_waiting(table, entry));)
            packet_list_push(&failed, packet);
        neighbour_remove(table, entry, DROP_ARP_UNRESOLVED);
    }

    for (gpacket_t *packet; (packet = packet_list_pop(&failed));)
        give_up_on(table, packet);
    return table->next_due;
}
