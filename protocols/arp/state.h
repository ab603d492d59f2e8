/* What the files of ARP share. All of it is under the core lock unless it says otherwise. */
#pragma once

#include <uthash.h>

#include "packetcore/observe/printer.h"
#include "protocols/arp/arp.h"

enum { ARP_TRIES = 3, ARP_STATIC_MAX = 4096 };
#define ARP_RETRY_INTERVAL SECOND

enum arp_state { ARP_RESOLVING, ARP_LEARNED, ARP_STATIC, ARP_STATE_COUNT };

struct arp_entry {
    struct neighbour neighbour;
    uint64_t key;
    ip4_t address;
    uint16_t iface; /* 0 for a static entry that no interface has used yet */
    enum arp_state state;
    unsigned tries;   /* requests since it was last heard */
    nanos_t heard;    /* when it last sent ARP */
    nanos_t retry_at; /* while `tries` is not 0 */
    struct packet_list waiting;
    TAILQ_ENTRY(arp_entry) link;
    UT_hash_handle hh;
};

/* Someone else who uses one of our addresses. */
struct arp_conflict {
    ip4_t address; /* 0 for nobody */
    struct mac mac;
    uint16_t iface;
};

typedef VECTOR(struct arp_change) arp_changes_t;

struct arp {
    struct node *node;
    struct core *core;
    struct arp_entry *entries;
    TAILQ_HEAD(, arp_entry) by_state[ARP_STATE_COUNT]; /* oldest first */
    unsigned counts[ARP_STATE_COUNT];
    uint32_t generation;
    size_t waiting_bytes;
    nanos_t timeout;
    void (*take_unresolved)(void *context, gpacket_t *packet);
    void *unresolved_context;

    /* Left for the control thread, which `attention` calls. */
    nanos_t next_due;
    arp_changes_t changes;
    struct arp_conflict conflict;
    struct task attention;

    /* The control thread's own. */
    struct timer timer;
    struct subscription interfaces;
    struct log_limit conflict_warnings;
};

static inline struct mac arp_entry_mac(const struct arp_entry *entry)
{
    return mac_load(entry->neighbour.header + ETHER_DESTINATION_AT);
}

/* table.c */
struct arp_entry *arp_find(struct arp *arp, uint16_t iface, ip4_t address);
/* The same, but a static entry that no interface has used yet stays that way. */
const struct arp_entry *arp_peek(const struct arp *arp, uint16_t iface, ip4_t address);
/* A new entry that is resolving. An old one makes room if need be. */
struct arp_entry *arp_create(struct arp *arp, uint16_t iface, ip4_t address);
/* Gives the entry its MAC, and sends what waited for it. */
void arp_settle(struct arp *arp, struct arp_entry *entry, struct mac mac, enum arp_state state);
/* `reason` is for the packets that wait. */
void arp_remove(struct arp *arp, struct arp_entry *entry, enum drop_reason reason);

/* resolve.c */
void arp_release_waiting(struct arp *arp, struct arp_entry *entry);
/* The oldest packet that waits, or NULL. */
gpacket_t *arp_take_waiting(struct arp *arp, struct arp_entry *entry);

/* dry_run.c: learning and sending, with memos in place of new entries */
void arp_dry_learn(struct arp *arp, const struct iface *iface, ip4_t address, struct mac mac);
void arp_dry_send(struct arp *arp, gpacket_t *packet);

/* ageing.c */
/* Has the control thread look at the table no later than the entry needs. */
void arp_watch(struct arp *arp, const struct arp_entry *entry);
void arp_try(struct arp *arp, struct arp_entry *entry);
/* Does what is due, and returns when there will be more. */
nanos_t arp_age(struct arp *arp);

/* packet.c */
void arp_input(void *context, struct batch *batch);
void arp_request(struct arp *arp, const struct iface *iface, ip4_t target, struct mac to);
void arp_announce(struct arp *arp, const struct iface *iface, ip4_t own);
printer_fn arp_print;

/* commands.c, for the control thread */
extern const struct command arp_commands[];
void arp_write_config(void *state, struct text *out);
