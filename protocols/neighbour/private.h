/* What the files of the neighbour table share. All of it needs the core lock. */
#pragma once

#include "base/net/bytes.h"
#include "protocols/neighbour/neighbour.h"

static inline struct resolver *neighbour_resolver(const struct neighbour_table *table,
                                                  struct address address)
{
    return table->resolvers[address.family];
}

static inline void neighbour_solicit(const struct neighbour_table *table, const struct iface *iface,
                                     struct address target, struct mac to)
{
    struct resolver *resolver = neighbour_resolver(table, target);
    resolver->solicit(resolver, iface, target, to);
}

/* table.c */
/* Like neighbour_find, but it changes nothing. */
const struct neighbour_entry *neighbour_peek(const struct neighbour_table *table, uint16_t iface,
                                             struct address address);

/* resolve.c */
void neighbour_release_waiting(struct neighbour_table *table, struct neighbour_entry *entry);
/* The oldest packet that waits, or NULL. */
gpacket_t *neighbour_take_waiting(struct neighbour_table *table, struct neighbour_entry *entry);

/* dry_run.c */
void neighbour_dry_send(struct neighbour_table *table, gpacket_t *packet, struct address next_hop);

/* ageing.c */
/* Has the control thread look at the table no later than the entry needs. */
void neighbour_watch(struct neighbour_table *table, const struct neighbour_entry *entry);
void neighbour_try(struct neighbour_table *table, struct neighbour_entry *entry);
/* Does what is due, and returns when there will be more. */
nanos_t neighbour_age(struct neighbour_table *table);
