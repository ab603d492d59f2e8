/*
 * The update process (ISO 10589, 7.3.15 and 7.3.16): compares what a neighbour has with the
 * database, keeps the newer, and tells flood.c what to send. It also ages the database, with one
 * timer that is set for the LSP which expires first.
 */
#include "protocols/isis/instance.h"
#include "protocols/isis/wire/reach.h"

/* How long a database that overflowed stays overloaded before it tries again (waitingTime). */
#define OVERFLOW_WAIT (60 * SECOND)

enum age { OLDER, SAME, NEWER };

static bool is_ours(const struct isis *isis, isis_id_t id)
{
    return id_system(id) == isis->system_id;
}

/*
 * Two different LSPs can share a sequence number when their source has restarted. The higher
 * checksum wins everywhere, so one of them reaches the source, which supersedes whichever is not
 * its own.
 */
static enum age compare(const struct isis *isis, const struct lsp_entry *theirs,
                        const struct lsp *ours)
{
    bool purged = theirs->lifetime == 0;
    if (!ours)
        return NEWER;
    if (theirs->sequence != ours->sequence)
        return theirs->sequence > ours->sequence ? NEWER : OLDER;
    if (purged || ours->purged)
        return purged == ours->purged ? SAME : purged ? NEWER : OLDER;
    if (theirs->checksum != ours->checksum)
        return theirs->checksum > ours->checksum || is_ours(isis, ours->id) ? NEWER : OLDER;
    /* An identical copy from before our restart would expire before we refresh it. */
    bool is_old_copy = is_ours(isis, ours->id) && !isis->refresh_due &&
                       theirs->lifetime * SECOND < timer_left(&isis->refresh_timer);
    return is_old_copy ? NEWER : SAME;
}

static struct lsp *store(struct isis *isis, const struct pdu *pdu)
{
    struct lsp *lsp = lsdb_store(&isis->lsdb, pdu, isis_now(isis));
    timer_start_by(&isis->ageing_timer, lsp->expires);
    return lsp;
}

/* Martians are flooded with their LSP, but SPF leaves them out. */
static void note_contents(struct isis *isis, struct lsp *lsp)
{
    struct item_reader items = {.tlvs = lsp_tlvs(lsp)};
    for (struct reach reach; reach_read(&items, &reach);) {
        if (!reach.is_prefix)
            lsdb_note_link(&isis->lsdb, lsp, reach.neighbour);
        else if (!prefix_is_routable(reach.prefix))
            isis->counters.martians_ignored++;
    }
}

static struct lsp *install(struct isis *isis, const struct pdu *pdu, const struct lsp *old,
                           const struct circuit *source)
{
    enum change change = decision_classify(old, pdu);
    struct lsp *lsp = store(isis, pdu);
    note_contents(isis, lsp);
    flood_everywhere(isis, lsp, source);
    decision_request(isis, change);
    return lsp;
}

static struct pdu finish(struct writer *writer)
{
    struct pdu pdu;
    pdu_end(writer);
    pdu_decode(reader_of(writer->start, writer->length), &pdu);
    return pdu;
}

void update_issue(struct isis *isis, struct writer *writer)
{
    struct pdu pdu = finish(writer);
    install(isis, &pdu, lsdb_find(&isis->lsdb, pdu.lsp.id), NULL);
}

static struct pdu make_purge(uint8_t bytes[LSP_HEADER_LENGTH], isis_id_t id, uint32_t sequence)
{
    struct writer writer = writer_of(bytes, LSP_HEADER_LENGTH);
    pdu_begin(&writer,
              &(struct pdu){.type = PDU_LSP, .lsp = {id, sequence}, .lsp_flags = LSP_LEVEL_2});
    return finish(&writer);
}

void update_purge(struct isis *isis, isis_id_t id, uint32_t sequence)
{
    uint8_t bytes[LSP_HEADER_LENGTH];
    struct pdu pdu = make_purge(bytes, id, sequence);
    install(isis, &pdu, lsdb_find(&isis->lsdb, id), NULL);
}

/* A router that lacks LSPs could make loops, so it asks to be avoided (ISO 10589, 7.3.19). */
static bool overflows(struct isis *isis)
{
    if ((int64_t)isis->lsdb.sorted.count < isis->config.lsps_max)
        return false;
    if (!timer_running(&isis->overflow_timer))
        origination_request(isis, CHANGE_LOSS);
    timer_start(&isis->overflow_timer, OVERFLOW_WAIT);
    return true;
}

static void leave_overflow(void *context)
{
    struct isis *isis = context;
    origination_request(isis, CHANGE_GROWTH);
    struct circuit *circuit;
    TAILQ_FOREACH (circuit, &isis->circuits, link)
        if (circuit->up_count)
            flood_synchronise(circuit);
}

/*
 * The network has a newer copy of one of our LSPs, most likely from before a restart. Origination
 * will issue one above it, or purge it. Until then an empty LSP stands in for one that we lack.
 */
static void supersede(struct isis *isis, struct lsp *ours, const struct lsp_entry *theirs)
{
    if (!ours) {
        uint8_t bytes[LSP_HEADER_LENGTH];
        struct pdu pdu = make_purge(bytes, theirs->id, theirs->sequence);
        ours = store(isis, &pdu);
    }
    if (!ours->newer_sequence && ours->id == isis->system_id && theirs->lifetime)
        duplicate_note_round(isis);
    isis->counters.own_lsps_outbid += !ours->newer_sequence;
    ours->newer_sequence = MAX(ours->newer_sequence, theirs->sequence);
    isis->awaits_neighbours = false;
    origination_request(isis, CHANGE_LOSS);
}

/* On a LAN nothing is acknowledged: the DIS's CSNPs show what was lost. */
static void acknowledge(struct circuit *circuit, const struct lsp *lsp)
{
    flood_cancel(circuit, lsp);
    if (circuit->type == CIRCUIT_P2P)
        flood_set_ssn(circuit, lsp);
}

static void acknowledge_unstored(struct circuit *circuit, const struct lsp_entry *entry)
{
    if (circuit->type == CIRCUIT_P2P)
        flood_set_ssn_unstored(circuit, entry);
}

enum refusal update_receive_lsp(struct circuit *circuit, const struct pdu *pdu)
{
    struct isis *isis = circuit->isis;
    const struct lsp_entry *theirs = &pdu->lsp;
    if (theirs->sequence == 0)
        return REFUSED_ZERO_SEQUENCE;
    if (pdu->whole.left > PDU_LENGTH_MAX)
        return REFUSED_TOO_LONG;

    struct lsp *ours = lsdb_find(&isis->lsdb, theirs->id);
    /* Keeping the purge of what we never had would let it go round for ever (7.3.16.4). */
    if (!ours && (theirs->lifetime == 0 || overflows(isis))) {
        acknowledge_unstored(circuit, theirs);
        return theirs->lifetime ? REFUSED_DATABASE_FULL : ACCEPTED;
    }

    enum age age = compare(isis, theirs, ours);
    if (age == NEWER && theirs->id == isis->system_id)
        duplicate_note_hostname(isis, pdu->tlvs);
    if (age == OLDER)
        flood_send(circuit, ours);
    else if (age == SAME)
        acknowledge(circuit, ours);
    else if (is_ours(isis, theirs->id))
        supersede(isis, ours, theirs); /* the new version will answer it */
    else
        acknowledge(circuit, install(isis, pdu, ours, circuit));
    return ACCEPTED;
}

static void receive_entry(struct circuit *circuit, const struct pdu *pdu,
                          const struct lsp_entry *theirs)
{
    struct isis *isis = circuit->isis;
    struct lsp *ours = lsdb_find(&isis->lsdb, theirs->id);
    if (!ours) {
        /* Sequence number 0 is older than any, so this asks for whatever the neighbour has. */
        struct lsp_entry request = {.id = theirs->id, .lifetime = theirs->lifetime};
        if (theirs->lifetime && theirs->sequence && theirs->checksum && !overflows(isis))
            flood_set_ssn_unstored(circuit, &request);
        return;
    }

    ours->marked = pdu->type == PDU_CSNP && ours->id >= pdu->first && ours->id <= pdu->last;
    enum age age = compare(isis, theirs, ours);
    if (age == OLDER) {
        flood_send(circuit, ours);
    } else if (age == NEWER && is_ours(isis, ours->id)) {
        supersede(isis, ours, theirs);
    } else if (age == NEWER) {
        flood_cancel(circuit, ours);
        flood_set_ssn(circuit, ours);
    } else if (circuit->type == CIRCUIT_P2P) {
        flood_confirm(circuit, ours, pdu->type);
    }
}

static void send_unlisted(struct circuit *circuit, const struct pdu *csnp)
{
    const struct lsdb *lsdb = &circuit->isis->lsdb;
    size_t position = lsdb_position(lsdb, csnp->first);
    for (struct lsp *lsp; (lsp = lsdb_at(lsdb, position, csnp->last)); position++) {
        if (!lsp->marked && lsp->purged)
            flood_cancel(circuit, lsp);
        else if (!lsp->marked)
            flood_send(circuit, lsp);
        lsp->marked = false;
    }
}

void update_receive_snp(struct circuit *circuit, const struct pdu *pdu)
{
    /* On a LAN requests are for the DIS to answer. */
    if (pdu->type == PDU_PSNP && circuit->type == CIRCUIT_LAN && !circuit_is_dis(circuit))
        return;
    struct item_reader items = {.tlvs = pdu->tlvs};
    for (struct lsp_entry entry; lsp_entry_read(&items, &entry);)
        receive_entry(circuit, pdu, &entry);
    if (pdu->type == PDU_CSNP)
        send_unlisted(circuit, pdu);
    flood_heard_snp(circuit, pdu);
}

static void expire(struct isis *isis, struct lsp *lsp)
{
    if (is_ours(isis, lsp->id))
        origination_request(isis, CHANGE_GROWTH);
    if (lsp->purged) {
        flood_cancel_everywhere(isis, lsp);
        lsdb_remove(&isis->lsdb, lsp);
    } else {
        isis->counters.lsps_expired++;
        update_purge(isis, lsp->id, lsp->sequence);
    }
}

static void age_database(void *context)
{
    struct isis *isis = context;
    nanos_t now = isis_now(isis), next = NEVER;
    for (size_t i = isis->lsdb.sorted.count; i-- > 0;)
        if (isis->lsdb.sorted.items[i].lsp->expires <= now)
            expire(isis, isis->lsdb.sorted.items[i].lsp);
    VECTOR_FOREACH (item, &isis->lsdb.sorted)
        next = MIN(next, item->lsp->expires);
    /* Lifetimes are whole seconds, so one sweep a second is enough however many fall due. */
    if (next != NEVER)
        timer_start_at(&isis->ageing_timer, MAX(next, now + SECOND));
}

void update_init(struct isis *isis)
{
    timer_init(&isis->ageing_timer, isis->node->timers, age_database, isis);
    timer_init(&isis->overflow_timer, isis->node->timers, leave_overflow, isis);
}
