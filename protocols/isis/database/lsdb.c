#include "protocols/isis/database/lsdb.h"

#include "base/net/packet.h"
#include "base/random.h"

enum { USUAL_LSP_SIZE = 256 };

size_t lsdb_position(const struct lsdb *lsdb, isis_id_t id)
{
    const struct lsdb_item *items = lsdb->sorted.items;
    size_t low = 0, span = lsdb->sorted.count;
    if (span == 0)
        return 0;
    /* In this form there is no branch to mispredict, and both next steps can be asked for early. */
    for (; span > 1; span -= span / 2) {
        __builtin_prefetch(&items[low + span / 4]);
        __builtin_prefetch(&items[low + span / 2 + span / 4]);
        low = items[low + span / 2].id < id ? low + span / 2 : low;
    }
    return low + (items[low].id < id);
}

struct lsp *lsdb_find(const struct lsdb *lsdb, isis_id_t id)
{
    return lsdb_at(lsdb, lsdb_position(lsdb, id), id);
}

void lsdb_prefetch(const struct lsdb *lsdb)
{
    VECTOR_FOREACH (item, &lsdb->sorted)
        for (size_t at = 0; at < USUAL_LSP_SIZE; at += CACHE_LINE)
            __builtin_prefetch((const char *)item->lsp + at);
}

/* Counts an LSP in or out of the totals. */
static void account(struct lsdb *lsdb, const struct lsp *lsp, bool in)
{
    if (lsp->purged)
        return;
    lsdb->live = in ? lsdb->live + 1 : lsdb->live - 1;
    if (!in)
        lsdb->balance -= lsp->balance;
    lsdb->digest ^= hash_mix(hash_mix(lsp->id) + ((uint64_t)lsp->sequence << 16 | lsp->checksum));
}

static uint32_t take_slot(struct lsdb *lsdb)
{
    if (lsdb->free_slots.count)
        return lsdb->free_slots.items[--lsdb->free_slots.count];
    VECTOR_PUSH(&lsdb->slots, NULL);
    return (uint32_t)lsdb->slots.count - 1;
}

static struct lsp *lsp_new(const struct pdu *pdu, nanos_t now)
{
    struct lsp *lsp = xmalloc(sizeof *lsp + pdu->whole.left);
    *lsp = (struct lsp){
        .id = pdu->lsp.id,
        .expires = now + (pdu->lsp.lifetime ? pdu->lsp.lifetime * SECOND : PURGE_RETENTION),
        .sequence = pdu->lsp.sequence,
        .checksum = pdu->lsp.checksum,
        .length = (uint16_t)pdu->whole.left,
        .flags = pdu->lsp_flags,
        .purged = pdu->lsp.lifetime == 0,
    };
    memcpy(lsp->bytes, pdu->whole.next, pdu->whole.left);
    return lsp;
}

struct lsp *lsdb_store(struct lsdb *lsdb, const struct pdu *pdu, nanos_t now)
{
    struct lsp *lsp = lsp_new(pdu, now);
    size_t position = lsdb_position(lsdb, lsp->id);
    struct lsp *old = lsdb_at(lsdb, position, lsp->id);
    if (old) {
        lsp->slot = old->slot;
        account(lsdb, old, false);
        free(old);
        lsdb->sorted.items[position].lsp = lsp;
    } else {
        lsp->slot = take_slot(lsdb);
        VECTOR_INSERT(&lsdb->sorted, position, (struct lsdb_item){lsp->id, lsp});
    }
    lsdb->slots.items[lsp->slot] = lsp;
    account(lsdb, lsp, true);
    return lsp;
}

void lsdb_note_link(struct lsdb *lsdb, struct lsp *lsp, isis_id_t neighbour)
{
    isis_id_t node = id_node(lsp->id);
    uint32_t share =
        (uint32_t)(hash_mix(hash_mix(node) + neighbour) - hash_mix(hash_mix(neighbour) + node));
    lsp->balance += share;
    lsdb->balance += share;
}

void lsdb_remove(struct lsdb *lsdb, struct lsp *lsp)
{
    account(lsdb, lsp, false);
    VECTOR_REMOVE(&lsdb->sorted, lsdb_position(lsdb, lsp->id));
    lsdb->slots.items[lsp->slot] = NULL;
    VECTOR_PUSH(&lsdb->free_slots, lsp->slot);
    free(lsp);
}

void lsdb_clear(struct lsdb *lsdb)
{
    VECTOR_FOREACH (item, &lsdb->sorted)
        free(item->lsp);
    free(lsdb->sorted.items);
    free(lsdb->slots.items);
    free(lsdb->free_slots.items);
    *lsdb = (struct lsdb){0};
}

bool lsdb_hostname(const struct lsdb *lsdb, isis_id_t system, struct reader *name)
{
    const struct lsp *lsp;
    for (size_t i = lsdb_position(lsdb, system); (lsp = lsdb_at(lsdb, i, system | FRAGMENT_MAX));
         i++)
        if (tlv_find(lsp_tlvs(lsp), TLV_HOSTNAME, name))
            return name->left > 0;
    return false;
}

struct reader lsp_tlvs(const struct lsp *lsp)
{
    size_t length = lsp->purged ? 0 : (size_t)lsp->length - LSP_HEADER_LENGTH;
    return reader_of(lsp->bytes + LSP_HEADER_LENGTH, length);
}

struct lsp_entry lsp_to_entry(const struct lsp *lsp, nanos_t now)
{
    /* Rounded up, or a short lifetime would be used up by crossing many routers quickly. */
    nanos_t seconds = MAX((lsp->expires - now + SECOND - 1) / SECOND, 1);
    return (struct lsp_entry){lsp->id, lsp->sequence, lsp->purged ? 0 : (uint16_t)seconds,
                              lsp->checksum};
}
