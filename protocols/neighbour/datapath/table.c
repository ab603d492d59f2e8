/*
 * The neighbours, by interface and address. Each state has a bound of its own, so that a scan of
 * dead addresses pushes out no live neighbour.
 */
#include "protocols/neighbour/private.h"

enum {
    RESOLVING_MAX = 1024,
    LEARNED_MAX = 4096,
    CHANGES_MAX = 4 * LEARNED_MAX,
    EVICTION_CHANCES = 16,
};

static unsigned hash_of(const struct neighbour_key *key)
{
    const uint32_t *words = key->address.words;
    uint64_t high = (uint64_t)(words[1] ^ key->iface) << 32 | words[0];
    return (unsigned)hash_mix(high ^ hash_mix((uint64_t)words[2] << 32 | words[3]));
}

static struct neighbour_entry *find_exactly(const struct neighbour_table *table, uint16_t iface,
                                            struct address address)
{
    struct neighbour_key key = {address, iface};
    struct neighbour_entry *entry;
    HASH_FIND_BYHASHVALUE(hh, table->entries, &key, sizeof key, hash_of(&key), entry);
    return entry;
}

static void index_entry(struct neighbour_table *table, struct neighbour_entry *entry,
                        uint16_t iface)
{
    entry->iface = iface;
    entry->key = (struct neighbour_key){entry->address, iface};
    HASH_ADD_BYHASHVALUE(hh, table->entries, key, sizeof entry->key, hash_of(&entry->key), entry);
}

static void enter_state(struct neighbour_table *table, struct neighbour_entry *entry,
                        enum neighbour_state state)
{
    entry->state = state;
    TAILQ_INSERT_TAIL(&table->by_state[state], entry, link);
    table->counts[state]++;
}

static void leave_state(struct neighbour_table *table, struct neighbour_entry *entry)
{
    TAILQ_REMOVE(&table->by_state[entry->state], entry, link);
    table->counts[entry->state]--;
}

static void write_header(const struct neighbour_table *table, struct neighbour_entry *entry,
                         struct mac mac)
{
    const struct iface *iface = core_iface(table->core, entry->iface);
    uint8_t *header = entry->neighbour.header;
    mac_store(header + ETHER_DESTINATION_AT, mac);
    if (iface)
        mac_store(header + ETHER_SOURCE_AT, iface->config.mac);
}

/* `mac` is NULL when the entry goes away. */
static void note_change(struct neighbour_table *table, const struct neighbour_entry *entry,
                        const struct mac *mac)
{
    struct neighbour_change change = {
        .address = entry->address,
        .iface = entry->iface,
        .had_mac = entry->state != NEIGHBOUR_RESOLVING,
        .before = neighbour_mac(entry),
        .has_mac = mac != NULL,
        .was_silent = !mac && entry->tries == NEIGHBOUR_TRIES,
        .after = mac ? *mac : (struct mac){{0}},
    };
    if (table->changes.count < CHANGES_MAX)
        VECTOR_PUSH(&table->changes, change);
    task_schedule(&table->deferred);
}

struct neighbour_entry *neighbour_find(struct neighbour_table *table, uint16_t iface,
                                       struct address address)
{
    struct neighbour_entry *entry = find_exactly(table, iface, address);
    if (entry)
        return entry;

    entry = find_exactly(table, 0, address);
    if (entry) {
        HASH_DELETE(hh, table->entries, entry);
        index_entry(table, entry, iface);
        write_header(table, entry, neighbour_mac(entry));
    }
    return entry;
}

const struct neighbour_entry *neighbour_peek(const struct neighbour_table *table, uint16_t iface,
                                             struct address address)
{
    const struct neighbour_entry *entry = find_exactly(table, iface, address);
    return entry ? entry : find_exactly(table, 0, address);
}

struct neighbour_entry *neighbour_create(struct neighbour_table *table, uint16_t iface,
                                         struct address address)
{
    if (table->counts[NEIGHBOUR_RESOLVING] == RESOLVING_MAX)
        neighbour_remove(table, TAILQ_FIRST(&table->by_state[NEIGHBOUR_RESOLVING]),
                         DROP_ARP_TABLE_FULL);

    struct neighbour_entry *entry = NEW(struct neighbour_entry);
    entry->address = address;
    entry->neighbour.used = table->core->now;
    index_entry(table, entry, iface);
    enter_state(table, entry, NEIGHBOUR_RESOLVING);
    return entry;
}

/* The oldest goes, but those that have been used since they were last heard get another chance. */
static void evict_learned(struct neighbour_table *table)
{
    struct neighbour_entry *oldest = TAILQ_FIRST(&table->by_state[NEIGHBOUR_LEARNED]);
    for (int i = 0; i < EVICTION_CHANCES && oldest->neighbour.used > oldest->heard; i++) {
        leave_state(table, oldest);
        enter_state(table, oldest, NEIGHBOUR_LEARNED);
        oldest = TAILQ_FIRST(&table->by_state[NEIGHBOUR_LEARNED]);
    }
    neighbour_remove(table, oldest, DROP_ARP_TABLE_FULL);
}

void neighbour_update(struct neighbour_table *table, struct neighbour_entry *entry, struct mac mac,
                      enum neighbour_state state)
{
    if (entry->state == NEIGHBOUR_RESOLVING || !mac_equal(mac, neighbour_mac(entry)))
        note_change(table, entry, &mac);
    if (entry->state == NEIGHBOUR_RESOLVING)
        entry->neighbour.used = table->core->now;

    leave_state(table, entry);
    if (state == NEIGHBOUR_LEARNED && table->counts[NEIGHBOUR_LEARNED] == LEARNED_MAX)
        evict_learned(table);
    enter_state(table, entry, state);

    write_header(table, entry, mac);
    entry->tries = 0;
    entry->is_stale = false;
    entry->heard = table->core->now;
    neighbour_watch(table, entry);
    neighbour_release_waiting(table, entry);
}

void neighbour_update_stale(struct neighbour_table *table, struct neighbour_entry *entry,
                            struct mac mac)
{
    if (entry->state == NEIGHBOUR_STATIC ||
        (entry->state == NEIGHBOUR_LEARNED && mac_equal(mac, neighbour_mac(entry))))
        return;
    neighbour_update(table, entry, mac, NEIGHBOUR_LEARNED);
    neighbour_doubt(table, entry);
}

void neighbour_doubt(struct neighbour_table *table, struct neighbour_entry *entry)
{
    if (entry->state != NEIGHBOUR_LEARNED || entry->is_stale)
        return;
    entry->is_stale = true;
    entry->heard = table->core->now;
    neighbour_watch(table, entry);
}

void neighbour_remove(struct neighbour_table *table, struct neighbour_entry *entry,
                      enum drop_reason reason)
{
    note_change(table, entry, NULL);
    HASH_DELETE(hh, table->entries, entry);
    leave_state(table, entry);
    /* Generation 0 is that of a cache that was never filled. */
    if (entry->state != NEIGHBOUR_RESOLVING && ++table->generation == 0)
        table->generation = 1;
    for (gpacket_t *packet; (packet = neighbour_take_waiting(table, entry));)
        core_drop(table->core, packet, reason);
    free(entry);
}
