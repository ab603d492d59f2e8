/*
 * What an address is to this node. Every packet asks twice, so the node's own and broadcast
 * addresses sit in a sparse hash table, where most others meet an empty slot at once.
 */
#pragma once

#include "protocols/ip/datapath/transport.h"

struct address_slot {
    ip4_t address; /* 0 in an empty slot, whose kind is ADDRESS_REMOTE */
    uint16_t iface;
    uint8_t kind;
};

struct address_table {
    uint32_t mask;
    uint32_t room; /* for further addresses, until it is no longer sparse */
    struct address_slot slots[];
};

/* From the interfaces that are up, but for `leaving`. free() ends it. */
struct address_table *address_table_build(const struct node *node, const struct iface *leaving);
/* Takes in an interface's new addresses, under the core lock. False if the table must be built
 * again. */
bool address_table_add(struct address_table *table, const struct iface *iface);

/* The slot that holds the address, or the empty one where it would go. */
static inline uint32_t address_slot_of(const struct address_table *table, ip4_t address)
{
    uint32_t at = address * 0x9e3779b1u >> 16 & table->mask;
    while (unlikely(table->slots[at].address && table->slots[at].address != address))
        at = (at + 1) & table->mask;
    return at;
}

/* The interface that has this own or broadcast address, or 0. */
static inline uint16_t address_iface(const struct address_table *table, ip4_t address)
{
    return table->slots[address_slot_of(table, address)].iface;
}

static inline enum address_kind address_kind(const struct address_table *table, ip4_t address)
{
    unsigned first = address >> 24;
    if (likely(first - 1 < 223 && first != 127))
        return table->slots[address_slot_of(table, address)].kind;
    if (address == IP4_BROADCAST)
        return ADDRESS_BROADCAST;
    return ip4_is_multicast(address) ? ADDRESS_GROUP : ADDRESS_MARTIAN;
}
