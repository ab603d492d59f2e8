/* Keys are single integers, which need none of the default hash's work. */
#define HASH_FUNCTION(key, length, hash) ((hash) = (unsigned)hash_mix(*(const uint64_t *)(key)))

#include "protocols/bridge/datapath/mac_table.h"

#include "base/memory.h"
#include "base/random.h"

static uint64_t key_of(uint16_t vlan, struct mac mac)
{
    uint64_t key = vlan;
    for (size_t i = 0; i < sizeof mac.bytes; i++)
        key = key << 8 | mac.bytes[i];
    return key;
}

static struct station *find(const struct mac_table *table, uint64_t key)
{
    struct station *station;
    HASH_FIND(hh, table->stations, &key, sizeof key, station);
    return station;
}

/* Removes the stations of `port`, and those last heard at or before `cutoff`. */
static void remove_stations(struct mac_table *table, uint16_t port, nanos_t cutoff)
{
    struct station *station = table->stations;

    HASH_CLEAR(hh, table->stations);
    for (struct station *next; station; station = next) {
        next = station->hh.next;
        if (station->port == port || station->heard <= cutoff)
            free(station);
        else
            HASH_ADD(hh, table->stations, key, sizeof station->key, station);
    }
}

void mac_table_expire(struct mac_table *table, nanos_t now)
{
    remove_stations(table, 0, now - table->ageing);
}

void mac_table_flush(struct mac_table *table, uint16_t port)
{
    remove_stations(table, port, port ? INT64_MIN : NEVER);
}

/* Limits how often a full table is searched, since a flood brings many new sources. */
static bool make_room(struct mac_table *table, nanos_t now)
{
    if (HASH_COUNT(table->stations) >= table->limit && now >= table->next_sweep) {
        mac_table_expire(table, now);
        table->next_sweep = now + SECOND;
    }
    return HASH_COUNT(table->stations) < table->limit;
}

void mac_table_learn(struct mac_table *table, uint16_t vlan, struct mac mac, uint16_t port,
                     nanos_t now)
{
    uint64_t key = key_of(vlan, mac);
    struct station *station = find(table, key);

    if (!station) {
        if (!make_room(table, now))
            return;
        station = NEW(struct station);
        *station = (struct station){.key = key, .mac = mac, .vlan = vlan};
        HASH_ADD(hh, table->stations, key, sizeof key, station);
    }
    station->port = port;
    station->heard = now;
}

uint16_t mac_table_port(const struct mac_table *table, uint16_t vlan, struct mac mac, nanos_t now)
{
    const struct station *station = find(table, key_of(vlan, mac));
    return station && now - station->heard < table->ageing ? station->port : 0;
}
