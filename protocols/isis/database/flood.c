/*
 * Sending what the update process asks for (ISO 10589, 7.3.15.3 to 7.3.15.5 and 7.3.17).
 *
 * Requests only mark a circuit's outbox. One timer then runs a round, which sends all that is due
 * on all circuits. protocols/routing/flood_pace.h spaces the rounds out.
 */
#include "protocols/isis/instance.h"

#define PSNP_DELAY (40 * MILLISECOND)
#define PSNP_DELAY_MAX SECOND
#define CSNP_WAIT (500 * MILLISECOND)
#define CSNP_INTERVAL_MIN (250 * MILLISECOND)

/* A round puts far fewer PDUs on a circuit than a control queue or an inbox holds. */
enum {
    LAN_LSPS_PER_ROUND = 32, /* a LAN has no acknowledgements to go by */
    SNPS_PER_ROUND = 16,
    UNSTORED_MAX = 2048,
};

static size_t psnp_entries(const struct outbox *outbox)
{
    return outbox->ssn.count + outbox->unstored.count;
}

static nanos_t psnp_delay(const struct circuit *circuit)
{
    return MIN(PSNP_DELAY * isis_delay_factor(circuit->isis), PSNP_DELAY_MAX);
}

static bool may_send_lsp(const struct outbox *outbox)
{
    return outbox->srm.count && outbox->window.lsps.count < WINDOW_SIZE;
}

/* Sets the timer for the circuit's next piece of work. */
static void schedule(struct circuit *circuit)
{
    struct isis *isis = circuit->isis;
    const struct outbox *outbox = &circuit->outbox;
    nanos_t next = MIN(outbox->psnp_at, outbox->csnp_at);
    next = MIN(next, window_probe_deadline(&outbox->window, psnp_delay(circuit)));
    if (may_send_lsp(outbox))
        next = MIN(next, MAX(outbox->held_until, pace_next(&isis->flood_pace)));
    timer_start_by(&isis->flood_timer, next);
}

/* All under one hold of the lock, which a storm would otherwise take a million times. */
static void transmit_lsps(struct circuit *circuit, struct lsp *const *lsps, unsigned count,
                          nanos_t now)
{
    struct core *core = circuit->isis->node->core;
    gpacket_t *packets[WINDOW_SIZE];
    core_lock(core);
    for (unsigned i = 0; i < count; i++) {
        packets[i] = circuit_frame(circuit, lsps[i]->bytes, lsps[i]->length);
        uint8_t *copy = packets[i]->data.bytes + packets[i]->data.length - lsps[i]->length;
        store_be16(copy + LSP_LIFETIME_AT, lsp_to_entry(lsps[i], now).lifetime);
    }
    core_transmit(core, packets, count);
    core_unlock(core);
    circuit->isis->counters.lsps_sent += count;
}

static bool fits_link(struct circuit *circuit, const struct lsp *lsp, nanos_t now)
{
    struct isis *isis = circuit->isis;
    if (lsp->length <= circuit_pdu_size(circuit))
        return true;
    isis->counters.lsps_over_mtu++;
    if (log_limit_allows(&isis->log_limit, now))
        log_warning(&isis->node->log,
                    "isis: %s: LSP %s is too long for the MTU; on its router, run "
                    "'isis limits -lsp-size %zu'",
                    circuit->iface->name, ID_TEXT(lsp->id, LSP_ID),
                    MAX(circuit_pdu_size(circuit), LSP_SIZE_MIN));
    return false;
}

/* Returns whether any went out. */
static bool send_lsps(struct circuit *circuit, nanos_t now)
{
    struct outbox *outbox = &circuit->outbox;
    unsigned sent = 0, room = circuit->type == CIRCUIT_LAN ? LAN_LSPS_PER_ROUND : WINDOW_SIZE;
    struct lsp *lsps[WINDOW_SIZE];
    while (sent < room && may_send_lsp(outbox)) {
        struct lsp *lsp = circuit->isis->lsdb.slots.items[slot_set_take(&outbox->srm)];
        if (!fits_link(circuit, lsp, now))
            continue;
        if (circuit->type == CIRCUIT_P2P)
            window_add(&outbox->window, lsp->slot, now);
        lsps[sent++] = lsp;
    }
    if (sent)
        transmit_lsps(circuit, lsps, sent, now);
    return sent > 0;
}

void flood_send_psnps(struct circuit *circuit)
{
    nanos_t now = isis_now(circuit->isis);
    for (unsigned sent = 0; sent < SNPS_PER_ROUND && psnp_entries(&circuit->outbox); sent++)
        snp_send_partial(circuit, now);
    circuit->outbox.psnp_at = psnp_entries(&circuit->outbox) ? now + FLOOD_INTERVAL : NEVER;
}

static void send_csnps(struct circuit *circuit, nanos_t now)
{
    struct outbox *outbox = &circuit->outbox;
    bool done = circuit->type == CIRCUIT_LAN && !circuit_is_dis(circuit);
    for (unsigned sent = 0; sent < SNPS_PER_ROUND && !done; sent++)
        done = snp_send_complete(circuit, now);

    if (!done) {
        outbox->csnp_at = now + FLOOD_INTERVAL;
    } else if (circuit_is_dis(circuit)) {
        outbox->csnp_interval = MIN(2 * outbox->csnp_interval, circuit->isis->config.csnp);
        outbox->csnp_at = now + outbox->csnp_interval;
    } else {
        outbox->csnp_at = NEVER;
    }
}

static void probe(struct circuit *circuit, nanos_t now)
{
    struct isis *isis = circuit->isis;
    struct outbox *outbox = &circuit->outbox;
    transmit_lsps(circuit, &isis->lsdb.slots.items[window_probe(&outbox->window, now)], 1, now);
    isis->counters.lsps_retransmitted += 1 + window_take_lost(&outbox->window, &outbox->srm);
}

/* Returns whether any LSP went out. */
static bool serve(struct circuit *circuit, bool lsps_allowed, nanos_t now)
{
    struct outbox *outbox = &circuit->outbox;
    bool lsps_due = lsps_allowed && may_send_lsp(outbox) && now >= outbox->held_until;
    if (window_probe_deadline(&outbox->window, psnp_delay(circuit)) <= now)
        probe(circuit, now);
    if (!lsps_due && now < outbox->psnp_at && now < outbox->csnp_at)
        return false;

    /* A new neighbour would refuse the rest, until a hello has brought its end up too. */
    if (circuit->hello_due)
        hello_send(circuit);
    if (now >= outbox->csnp_at)
        send_csnps(circuit, now);
    flood_send_psnps(circuit);
    return lsps_due && send_lsps(circuit, now);
}

/* Until the next round nothing could be passed on, so nothing is worth waking up for. */
static void rest_until(struct isis *isis, nanos_t next_round)
{
    hello_bring_forward(isis, next_round);
    input_defer_updates(isis, next_round);
    timer_start_by(&isis->flood_timer, next_round);
}

static void run_round(void *context)
{
    struct isis *isis = context;
    input_defer_updates(isis, 0);
    input_catch_up(isis);
    timer_cancel(&isis->flood_timer); /* this round does what that asked for */

    nanos_t now = isis_now(isis);
    bool lsps_allowed = now >= pace_next(&isis->flood_pace), sent = false;
    struct circuit *circuit;
    TAILQ_FOREACH (circuit, &isis->circuits, link)
        sent |= serve(circuit, lsps_allowed, now);
    if (sent)
        flood_pace_spend(&isis->flood_pace, isis_delay_factor(isis), &isis->node->random, now);
    nanos_t next_round = pace_next(&isis->flood_pace);
    if (next_round > now)
        rest_until(isis, next_round);
    TAILQ_FOREACH (circuit, &isis->circuits, link)
        schedule(circuit);
}

void flood_init(struct isis *isis)
{
    timer_init(&isis->flood_timer, isis->node->timers, run_round, isis);
    isis->flood_pace = FLOOD_PACE;
}

void flood_stop(struct circuit *circuit)
{
    struct outbox *outbox = &circuit->outbox;
    slot_set_clear(&outbox->srm);
    slot_set_clear(&outbox->ssn);
    window_clear(&outbox->window);
    free(outbox->unstored.items);
    *outbox = (struct outbox){.psnp_at = NEVER, .csnp_at = NEVER};
}

/* After activity on a LAN the DIS's CSNPs come sooner, since only they reveal a loss. */
static void hasten_csnps(struct circuit *circuit)
{
    struct outbox *outbox = &circuit->outbox;
    if (!circuit_is_dis(circuit))
        return;
    outbox->csnp_interval = CSNP_INTERVAL_MIN;
    outbox->csnp_at = MIN(outbox->csnp_at, isis_now(circuit->isis) + CSNP_INTERVAL_MIN);
    schedule(circuit);
}

void flood_synchronise(struct circuit *circuit)
{
    struct isis *isis = circuit->isis;
    struct outbox *outbox = &circuit->outbox;
    outbox->csnp_at = isis_now(isis);
    outbox->csnp_from = 0;
    hasten_csnps(circuit);
    /* If both CSNPs are lost, everything is sent; otherwise the neighbour's strikes most of it off.
     */
    if (circuit->type == CIRCUIT_P2P) {
        outbox->held_until = isis_now(isis) + CSNP_WAIT;
        VECTOR_FOREACH (item, &isis->lsdb.sorted)
            flood_send(circuit, item->lsp);
    }
    schedule(circuit);
}

void flood_cancel(struct circuit *circuit, const struct lsp *lsp)
{
    slot_set_remove(&circuit->outbox.srm, lsp->slot);
    slot_set_remove(&circuit->outbox.ssn, lsp->slot);
    window_remove(&circuit->outbox.window, lsp->slot);
    schedule(circuit); /* the window may have opened */
}

void flood_cancel_everywhere(struct isis *isis, const struct lsp *lsp)
{
    struct circuit *circuit;
    TAILQ_FOREACH (circuit, &isis->circuits, link)
        flood_cancel(circuit, lsp);
}

void flood_send(struct circuit *circuit, const struct lsp *lsp)
{
    /* A request may have crossed the LSP on the link. If it was lost, the window will tell. */
    if (window_holds(&circuit->outbox.window, lsp->slot))
        return;
    slot_set_remove(&circuit->outbox.ssn, lsp->slot);
    slot_set_add(&circuit->outbox.srm, lsp->slot);
    schedule(circuit);
}

void flood_everywhere(struct isis *isis, const struct lsp *lsp, const struct circuit *source)
{
    struct circuit *circuit;
    TAILQ_FOREACH (circuit, &isis->circuits, link) {
        if (!circuit->up_count)
            continue;
        hasten_csnps(circuit);
        if (circuit != source) {
            window_remove(&circuit->outbox.window, lsp->slot);
            flood_send(circuit, lsp);
        }
    }
}

void flood_set_ssn(struct circuit *circuit, const struct lsp *lsp)
{
    struct outbox *outbox = &circuit->outbox;
    slot_set_add(&outbox->ssn, lsp->slot);
    /* The sender must not be left waiting with its window full. */
    nanos_t delay = outbox->ssn.count >= WINDOW_SIZE / 2 ? 0 : psnp_delay(circuit);
    outbox->psnp_at = MIN(outbox->psnp_at, isis_now(circuit->isis) + delay);
    schedule(circuit);
}

void flood_set_ssn_unstored(struct circuit *circuit, const struct lsp_entry *entry)
{
    struct outbox *outbox = &circuit->outbox;
    if (outbox->unstored.count < UNSTORED_MAX)
        VECTOR_PUSH(&outbox->unstored, *entry);
    outbox->psnp_at = MIN(outbox->psnp_at, isis_now(circuit->isis) + psnp_delay(circuit));
    schedule(circuit);
}

void flood_confirm(struct circuit *circuit, const struct lsp *lsp, enum pdu_type type)
{
    struct outbox *outbox = &circuit->outbox;
    slot_set_remove(&outbox->srm, lsp->slot);
    /* It may have learnt the LSP from another, so a CSNP says nothing of what we sent before it. */
    if (type == PDU_CSNP)
        window_remove(&outbox->window, lsp->slot);
    else
        window_acknowledge(&outbox->window, lsp->slot, isis_now(circuit->isis));
}

void flood_heard_snp(struct circuit *circuit, const struct pdu *pdu)
{
    struct outbox *outbox = &circuit->outbox;
    circuit->isis->counters.lsps_retransmitted += window_take_lost(&outbox->window, &outbox->srm);
    if (pdu->type == PDU_PSNP || pdu->last == ISIS_ID_LAST)
        outbox->held_until = 0;
    hasten_csnps(circuit);
    schedule(circuit);
}

bool flood_is_pending(const struct isis *isis)
{
    const struct circuit *circuit;
    TAILQ_FOREACH (circuit, &isis->circuits, link) {
        const struct outbox *outbox = &circuit->outbox;
        if (outbox->srm.count || outbox->window.lsps.count || psnp_entries(outbox))
            return true;
    }
    return isis->updates_wait_until > isis_now(isis);
}
