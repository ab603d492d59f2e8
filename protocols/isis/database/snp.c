/* Writing sequence number PDUs: a CSNP lists a range of the database, and a PSNP chosen LSPs. */
#include "protocols/isis/instance.h"

/* A request is pointless once the LSP has come. */
static void write_unstored(struct circuit *circuit, struct item_writer *items)
{
    struct outbox *outbox = &circuit->outbox;
    while (outbox->unstored.count && lsp_entries_in(writer_room(items->writer))) {
        const struct lsp_entry *entry = &outbox->unstored.items[--outbox->unstored.count];
        if (!lsdb_find(&circuit->isis->lsdb, entry->id))
            lsp_entry_write(items, entry);
    }
    if (!outbox->unstored.count) {
        free(outbox->unstored.items);
        memset(&outbox->unstored, 0, sizeof outbox->unstored);
    }
}

void snp_send_partial(struct circuit *circuit, nanos_t now)
{
    struct isis *isis = circuit->isis;
    struct slot_set *ssn = &circuit->outbox.ssn;
    uint8_t bytes[PDU_LENGTH_MAX];
    struct writer writer = writer_of(bytes, circuit_pdu_size(circuit));
    struct item_writer items = {.writer = &writer};
    pdu_begin(&writer, &(struct pdu){.type = PDU_PSNP, .source = isis->system_id});

    for (size_t room = lsp_entries_in(writer_room(&writer)); room && ssn->count; room--) {
        struct lsp_entry entry = lsp_to_entry(isis->lsdb.slots.items[slot_set_take(ssn)], now);
        lsp_entry_write(&items, &entry);
    }
    write_unstored(circuit, &items);
    if (!items.value_start)
        return;
    pdu_end(&writer);
    circuit_send(circuit, &writer);
    isis->counters.psnps_sent++;
}

/* Each range starts just above the one before, and the last runs to the highest ID there is. */
bool snp_send_complete(struct circuit *circuit, nanos_t now)
{
    struct isis *isis = circuit->isis;
    const struct lsdb *lsdb = &isis->lsdb;
    struct pdu pdu = {
        .type = PDU_CSNP, .source = isis->system_id, .first = circuit->outbox.csnp_from};
    size_t size = circuit_pdu_size(circuit);
    size_t start = lsdb_position(lsdb, pdu.first);
    size_t end = MIN(start + lsp_entries_in(size - CSNP_HEADER_LENGTH), lsdb->sorted.count);
    pdu.last = end == lsdb->sorted.count ? ISIS_ID_LAST : lsdb->sorted.items[end].id - 1;

    uint8_t bytes[PDU_LENGTH_MAX];
    struct writer writer = writer_of(bytes, size);
    struct item_writer items = {.writer = &writer};
    pdu_begin(&writer, &pdu);
    for (size_t i = start; i < end; i++) {
        struct lsp_entry entry = lsp_to_entry(lsdb->sorted.items[i].lsp, now);
        lsp_entry_write(&items, &entry);
    }
    pdu_end(&writer);
    circuit_send(circuit, &writer);
    isis->counters.csnps_sent++;

    circuit->outbox.csnp_from = pdu.last + 1; /* which wraps round to 0 */
    return pdu.last == ISIS_ID_LAST;
}
