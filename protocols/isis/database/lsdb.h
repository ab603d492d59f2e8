/*
 * The link-state database: each LSP as it arrived, in an array sorted by ID. That order is the one
 * that CSNPs need, and it keeps a node's fragments together.
 */
#pragma once

#include "base/event/clock.h"
#include "base/memory.h"
#include "protocols/isis/wire/pdu.h"
#include "protocols/routing/slot_set.h"

/* How long a purge is kept (ZeroAgeLifetime). */
#define PURGE_RETENTION (60 * SECOND)

struct lsp {
    isis_id_t id;
    nanos_t expires; /* when it is to be purged or, being a purge, forgotten */
    uint32_t sequence;
    uint32_t newer_sequence; /* of one of ours: the sequence number of another's copy to supersede,
                                or 0 */
    uint32_t slot;           /* a small number, the same for all versions: its bit in a slot_set */
    uint16_t checksum, length;
    uint8_t flags;
    bool purged;
    bool marked;      /* for a sweep; false in between */
    uint32_t balance; /* its part of the database's */
    uint8_t bytes[];
};

struct lsdb_item {
    isis_id_t id;
    struct lsp *lsp;
};

/* It starts zeroed. */
struct lsdb {
    VECTOR(struct lsdb_item) sorted;
    VECTOR(struct lsp *) slots;
    VECTOR(uint32_t) free_slots;
    size_t live;     /* LSPs that are not purges */
    uint64_t digest; /* of those: routers that agree have the same */
    /* Each link adds a hash, which the same link as its other end reports it takes off again. */
    uint32_t balance;
};

/* The position of the first LSP whose ID is at least `id`. */
size_t lsdb_position(const struct lsdb *lsdb, isis_id_t id);
struct lsp *lsdb_find(const struct lsdb *lsdb, isis_id_t id);

/* NULL past the end, or if the ID there is above `last`. */
static inline struct lsp *lsdb_at(const struct lsdb *lsdb, size_t position, isis_id_t last)
{
    bool within = position < lsdb->sorted.count && lsdb->sorted.items[position].id <= last;
    return within ? lsdb->sorted.items[position].lsp : NULL;
}

/* Whether every link is reported from both ends, so that nothing seems to be still on its way. */
static inline bool lsdb_is_balanced(const struct lsdb *lsdb)
{
    return lsdb->balance == 0;
}

/* Before reading it all: cache misses that start together cost little more than one. */
void lsdb_prefetch(const struct lsdb *lsdb);

/* Frees the version that it replaces. */
struct lsp *lsdb_store(struct lsdb *lsdb, const struct pdu *pdu, nanos_t now);
/* For each link of an LSP that has just been stored. */
void lsdb_note_link(struct lsdb *lsdb, struct lsp *lsp, isis_id_t neighbour);
void lsdb_remove(struct lsdb *lsdb, struct lsp *lsp);
void lsdb_clear(struct lsdb *lsdb);

/* The name that a router gives itself (RFC 5301), as it came. */
bool lsdb_hostname(const struct lsdb *lsdb, isis_id_t system, struct reader *name);

/* Empty for a purge. */
struct reader lsp_tlvs(const struct lsp *lsp);
struct lsp_entry lsp_to_entry(const struct lsp *lsp, nanos_t now);
