/*
 * The neighbour table: the MAC of each next hop, by interface and address, and the packets that
 * wait while it is unknown. It knows no wire format. Each address family brings a resolver, which
 * asks on the wire and enters the answers: ARP for IPv4, and ND for IPv6.
 *
 * The table lives under the core lock, so the forwarding path itself asks and learns. It leaves the
 * rest to the control thread, whose one timer repeats requests, re-checks neighbours that are in
 * use (RFC 1122, 2.3.2.1) and forgets the others. An empty table needs no timer.
 */
#pragma once

#include <uthash.h>

#include "packetcore/gnet/gnet.h"
#include "protocols/routing/fib/fib.h"

enum { NEIGHBOUR_TRIES = 3, FAMILY_COUNT = FAMILY_IP6 + 1 };
#define NEIGHBOUR_RETRY_INTERVAL SECOND

enum neighbour_state {
    NEIGHBOUR_RESOLVING,
    NEIGHBOUR_LEARNED,
    NEIGHBOUR_STATIC,
    NEIGHBOUR_STATE_COUNT
};

/* The part of an entry that forwarding touches. */
struct neighbour {
    uint8_t header[ETHER_TYPE_AT]; /* the two MACs of every frame to it */
    nanos_t used;
};

/* It has no padding, so that it can be compared as bytes. */
struct neighbour_key {
    struct address address;
    uint32_t iface;
};

struct neighbour_entry {
    struct neighbour neighbour;
    struct address address;
    struct neighbour_key key;
    uint16_t iface; /* 0 for a static entry that no interface has used yet */
    enum neighbour_state state;
    bool is_stale;    /* nothing has shown that its MAC is right, so it is checked soon after use */
    unsigned tries;   /* requests since it was last heard */
    nanos_t heard;    /* when the resolver last heard from it */
    nanos_t retry_at; /* while `tries` is not 0 */
    struct packet_list waiting;
    TAILQ_ENTRY(neighbour_entry) link;
    UT_hash_handle hh;
};

/* What a router has advised for a link. Each is 0 for the table's own. */
struct neighbour_timers {
    nanos_t reachable; /* how long an answer is believed */
    nanos_t retry;
};

/* How the addresses of one family are resolved. Its functions run under the lock. */
struct resolver {
    enum family family;
    const char *command, *title; /* "arp" and "ARP" */
    struct chain *changes;       /* where its neighbours' changes are published */
    enum drop_reason unresolved;
    /* Sends one request. `to` is the MAC that is being checked, or MAC_BROADCAST for everyone. */
    void (*solicit)(struct resolver *resolver, const struct iface *iface, struct address target,
                    struct mac to);
    /* May be NULL. */
    struct neighbour_timers (*timers)(const struct resolver *resolver, uint16_t iface);
    struct neighbour_table *table;
};

/* The detail of an event on a resolver's chain. With neither MAC, a resolution has failed. */
struct neighbour_change {
    struct address address;
    uint16_t iface;
    bool had_mac, has_mac;
    bool was_silent; /* it goes because it did not answer */
    struct mac before, after;
};

typedef VECTOR(struct neighbour_change) neighbour_changes_t;

struct neighbour_table {
    struct node *node;
    struct core *core;
    struct resolver *resolvers[FAMILY_COUNT];
    /* Takes over a packet whose next hop never answered. Without it, the packet is dropped. */
    void (*take_unresolved)(void *context, gpacket_t *packet, enum drop_reason reason);
    void *unresolved_context;
    struct neighbour_entry *entries;
    TAILQ_HEAD(, neighbour_entry) by_state[NEIGHBOUR_STATE_COUNT]; /* oldest first */
    unsigned counts[NEIGHBOUR_STATE_COUNT];
    uint32_t generation; /* changes whenever an entry that a cache may point to is freed */
    size_t waiting_bytes;
    nanos_t timeout;

    /* Left for the control thread, which takes them up in `deferred`. */
    nanos_t next_due;
    neighbour_changes_t changes;
    struct task deferred;

    /* The control thread's own. */
    struct timer timer;
    struct subscription interfaces;
};

static inline struct mac neighbour_mac(const struct neighbour_entry *entry)
{
    return mac_load(entry->neighbour.header + ETHER_DESTINATION_AT);
}

/* For the control thread, without the lock. */

struct neighbour_table *neighbour_table_new(struct node *node);
void neighbour_table_free(struct neighbour_table *table);
/* How long an entry lasts without use. */
void neighbour_set_timeout(struct neighbour_table *table, nanos_t timeout);

void neighbour_add_resolver(struct neighbour_table *table, struct resolver *resolver);
/* For when the interfaces have gone. It takes the family's last entries with it. */
void neighbour_remove_resolver(struct resolver *resolver);

/* With a NULL interface, the entry goes to the first one that sends to the address. */
bool neighbour_add_static(struct neighbour_table *table, const struct iface *iface,
                          struct address address, struct mac mac, struct error *error);

/* Whether the MAC is known. If it is not, the neighbour is asked. */
bool neighbour_resolve(struct neighbour_table *table, const struct iface *iface,
                       struct address address, struct mac *mac);

/* Waits for the answer after neighbour_resolve has returned false. */
struct neighbour_query {
    struct subscription subscription;
    struct timer give_up;
    const struct resolver *resolver;
    struct word key;
    uint16_t iface;
    /* Called once, with NULL if nobody answered. It may free the query. */
    void (*done)(void *context, const struct mac *mac);
    void *context;
};

void neighbour_query_start(struct neighbour_query *query, struct neighbour_table *table,
                           const struct iface *iface, struct address address,
                           void (*done)(void *, const struct mac *), void *context);
void neighbour_query_cancel(struct neighbour_query *query);

/* The rest needs the lock, and the address's family must have a resolver. */

/* NULL if there is none. A static entry without an interface becomes this interface's. */
struct neighbour_entry *neighbour_find(struct neighbour_table *table, uint16_t iface,
                                       struct address address);
/* The same, but if there is none it is made, and the neighbour is asked. */
struct neighbour_entry *neighbour_find_or_ask(struct neighbour_table *table, uint16_t iface,
                                              struct address address);
/* A new entry that is resolving. An old one makes room if need be. */
struct neighbour_entry *neighbour_create(struct neighbour_table *table, uint16_t iface,
                                         struct address address);
/* Gives the entry its MAC, and sends what waited for it. */
void neighbour_update(struct neighbour_table *table, struct neighbour_entry *entry, struct mac mac,
                      enum neighbour_state state);
/* The same for a MAC that came unasked. It changes no static entry (RFC 4861, 7.3.3). */
void neighbour_update_stale(struct neighbour_table *table, struct neighbour_entry *entry,
                            struct mac mac);
/* Makes a learned entry stale. */
void neighbour_doubt(struct neighbour_table *table, struct neighbour_entry *entry);
/* `reason` is for the packets that wait. */
void neighbour_remove(struct neighbour_table *table, struct neighbour_entry *entry,
                      enum drop_reason reason);

/* These two send on `frame.out`, which must exist. The packet has its EtherType already. */

void neighbour_send_to_mac(struct core *core, gpacket_t *packet, struct mac mac);
/* Now, or once the next hop's MAC is known. */
void neighbour_send(struct neighbour_table *table, gpacket_t *packet, struct address next_hop);

/* Points the cache at the packet's next hop. False if its MAC is not known. */
bool neighbour_fill_cache(struct neighbour_table *table, struct neighbour_cache *cache,
                          const gpacket_t *packet);

/* In a dry run, leaves a memo in place of a new entry. */
void neighbour_dry_learn(struct neighbour_table *table, const struct iface *iface,
                         struct address address, struct mac mac);
