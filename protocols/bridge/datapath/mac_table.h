/*
 * Where each MAC of each VLAN was last heard. Entries age without a timer: a stale one is ignored,
 * and removed when room is needed. Use it under the core lock.
 */
#pragma once

#include <uthash.h>

#include "base/event/clock.h"
#include "base/net/address.h"

struct station {
    uint64_t key;
    struct mac mac;
    uint16_t vlan, port;
    nanos_t heard;
    UT_hash_handle hh;
};

struct mac_table {
    struct station *stations;
    nanos_t ageing;
    unsigned limit;
    nanos_t next_sweep;
};

/* A full table learns nothing new, so frames to that station are flooded. */
void mac_table_learn(struct mac_table *table, uint16_t vlan, struct mac mac, uint16_t port,
                     nanos_t now);
/* The port's interface index, or 0. */
uint16_t mac_table_port(const struct mac_table *table, uint16_t vlan, struct mac mac, nanos_t now);

void mac_table_expire(struct mac_table *table, nanos_t now);
/* Forgets one port's stations, or all for port 0. */
void mac_table_flush(struct mac_table *table, uint16_t port);
