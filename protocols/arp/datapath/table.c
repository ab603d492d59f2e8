/*
 * The neighbours, by interface and address. Each state has a bound of its own, so that a scan of
 * dead addresses pushes out no live neighbour.
 */
#include "protocols/arp/state.h"

enum {
    RESOLVING_MAX = 1024,
    LEARNED_MAX = 4096,
    CHANGES_MAX = 4 * LEARNED_MAX,
    EVICTION_CHANCES = 16,
};

static uint64_t key_of(uint16_t iface, ip4_t address)
{
    return (uint64_t)iface << 32 | address;
}

static struct arp_entry *find_key(const struct arp *arp, uint64_t key)
{
    struct arp_entry *entry;
    HASH_FIND_BYHASHVALUE(hh, arp->entries, &key, sizeof key, (unsigned)hash_mix(key), entry);
    return entry;
}

static void index_entry(struct arp *arp, struct arp_entry *entry, uint16_t iface)
{
    entry->iface = iface;
    entry->key = key_of(iface, entry->address);
    HASH_ADD_BYHASHVALUE(hh, arp->entries, key, sizeof entry->key, (unsigned)hash_mix(entry->key),
                         entry);
}

static void enter_state(struct arp *arp, struct arp_entry *entry, enum arp_state state)
{
    entry->state = state;
    TAILQ_INSERT_TAIL(&arp->by_state[state], entry, link);
    arp->counts[state]++;
}

static void leave_state(struct arp *arp, struct arp_entry *entry)
{
    TAILQ_REMOVE(&arp->by_state[entry->state], entry, link);
    arp->counts[entry->state]--;
}

static void write_header(const struct arp *arp, struct arp_entry *entry, struct mac mac)
{
    const struct iface *iface = core_iface(arp->core, entry->iface);
    uint8_t *header = entry->neighbour.header;
    mac_store(header + ETHER_DESTINATION_AT, mac);
    if (iface)
        mac_store(header + ETHER_SOURCE_AT, iface->config.mac);
    store_be16(header + ETHER_TYPE_AT, ETHER_TYPE_IP);
}

/* `mac` is NULL when the entry goes away. */
static void note_change(struct arp *arp, const struct arp_entry *entry, const struct mac *mac)
{
    struct arp_change change = {
        .address = entry->address,
        .iface = entry->iface,
        .had_mac = entry->state != ARP_RESOLVING,
        .before = arp_entry_mac(entry),
        .has_mac = mac != NULL,
        .after = mac ? *mac : (struct mac){{0}},
    };
    if (arp->changes.count < CHANGES_MAX)
        VECTOR_PUSH(&arp->changes, change);
    task_schedule(&arp->attention);
}

struct arp_entry *arp_find(struct arp *arp, uint16_t iface, ip4_t address)
{
    struct arp_entry *entry = find_key(arp, key_of(iface, address));
    if (entry)
        return entry;

    entry = find_key(arp, key_of(0, address));
    if (entry) {
        HASH_DELETE(hh, arp->entries, entry);
        index_entry(arp, entry, iface);
        write_header(arp, entry, arp_entry_mac(entry));
    }
    return entry;
}

const struct arp_entry *arp_peek(const struct arp *arp, uint16_t iface, ip4_t address)
{
    const struct arp_entry *entry = find_key(arp, key_of(iface, address));
    return entry ? entry : find_key(arp, key_of(0, address));
}

struct arp_entry *arp_create(struct arp *arp, uint16_t iface, ip4_t address)
{
    if (arp->counts[ARP_RESOLVING] == RESOLVING_MAX)
        arp_remove(arp, TAILQ_FIRST(&arp->by_state[ARP_RESOLVING]), DROP_ARP_TABLE_FULL);

    struct arp_entry *entry = NEW(struct arp_entry);
    entry->address = address;
    entry->neighbour.used = arp->core->now;
    index_entry(arp, entry, iface);
    enter_state(arp, entry, ARP_RESOLVING);
    return entry;
}

/* The oldest goes, but those that have been used since they were last heard get another chance. */
static void evict_learned(struct arp *arp)
{
    struct arp_entry *oldest = TAILQ_FIRST(&arp->by_state[ARP_LEARNED]);
    for (int i = 0; i < EVICTION_CHANCES && oldest->neighbour.used > oldest->heard; i++) {
        leave_state(arp, oldest);
        enter_state(arp, oldest, ARP_LEARNED);
        oldest = TAILQ_FIRST(&arp->by_state[ARP_LEARNED]);
    }
    arp_remove(arp, oldest, DROP_ARP_TABLE_FULL);
}

void arp_settle(struct arp *arp, struct arp_entry *entry, struct mac mac, enum arp_state state)
{
    if (entry->state == ARP_RESOLVING || !mac_equal(mac, arp_entry_mac(entry)))
        note_change(arp, entry, &mac);
    if (entry->state == ARP_RESOLVING)
        entry->neighbour.used = arp->core->now;

    leave_state(arp, entry);
    if (state == ARP_LEARNED && arp->counts[ARP_LEARNED] == LEARNED_MAX)
        evict_learned(arp);
    enter_state(arp, entry, state);

    write_header(arp, entry, mac);
    entry->tries = 0;
    entry->heard = arp->core->now;
    arp_watch(arp, entry);
    arp_release_waiting(arp, entry);
}

void arp_remove(struct arp *arp, struct arp_entry *entry, enum drop_reason reason)
{
    note_change(arp, entry, NULL);
    HASH_DELETE(hh, arp->entries, entry);
    leave_state(arp, entry);
    /* Generation 0 is that of a cache that was never filled. */
    if (entry->state != ARP_RESOLVING && ++arp->generation == 0)
        arp->generation = 1;
    for (gpacket_t *packet; (packet = arp_take_waiting(arp, entry));)
        core_drop(arp->core, packet, reason);
    free(entry);
}

const uint32_t *arp_generation(const struct arp *arp)
{
    return &arp->generation;
}
