/*
 * From a frame to the part that reads it. Whatever is refused is counted under its reason.
 *
 * Most of what a quiet router gets is the same hello again. Such a frame waits in the inbox until
 * the control thread wakes to send its own hellos, which halves the wake-ups of an idle lab. In a
 * storm, LSPs and SNPs wait in the same way for the next round of flooding.
 */
#include "packetcore/inbox.h"
#include "protocols/isis/instance.h"

enum {
    /* An LLC frame too long for an 802.3 length. FRR pads hellos so on a link with a large MTU. */
    ETHER_TYPE_JUMBO_LLC = 0x8870,
    INBOX_LIMIT = 2048,
    PDU_TYPE_AT = 4,
};

/* False if the frame holds something other than IS-IS. */
static bool find_pdu(const gpacket_t *packet, struct reader *pdu)
{
    *pdu = reader_of(packet->data.bytes, packet->data.length);
    read_bytes(pdu, ETHER_TYPE_AT);
    size_t length = read_u16(pdu);
    pdu->left = MIN(pdu->left, length); /* without Ethernet's padding */
    return llc_read(pdu);
}

static struct mac sender_of(const gpacket_t *packet)
{
    return mac_load(packet->data.bytes + ETHER_SOURCE_AT);
}

/* Remembers the last hello on each interface, so that a repeat need not wake the control thread. */
static uint64_t *last_hello_on(struct isis *isis, const gpacket_t *packet)
{
    return &isis->last_hellos[packet->frame.in % LAST_HELLO_SLOTS];
}

static uint64_t frame_hash(const gpacket_t *packet)
{
    return hash_bytes(packet->frame.in, packet->data.bytes, packet->data.length);
}

void input_forget_hellos(struct isis *isis)
{
    core_lock(isis->node->core);
    memset(isis->last_hellos, 0, sizeof isis->last_hellos);
    core_unlock(isis->node->core);
}

void input_catch_up(struct isis *isis)
{
    inbox_read_now(isis->inbox);
}

void input_defer_updates(struct isis *isis, nanos_t time)
{
    core_lock(isis->node->core);
    isis->updates_wait_until = time;
    core_unlock(isis->node->core);
}

static enum refusal read_hello(struct circuit *circuit, const struct pdu *pdu,
                               const gpacket_t *packet)
{
    struct isis *isis = circuit->isis;
    enum refusal refusal = hello_receive(circuit, pdu, sender_of(packet), packet->frame.arrived);
    const struct adjacency *adjacency = adjacency_find(circuit, sender_of(packet));
    isis->counters.hellos_received++;

    /* Its copies may wait if our own hellos are far more frequent than its hold time. */
    bool repeats_can_wait = !refusal && adjacency && adjacency->state == ADJACENCY_UP &&
                            !circuit->hello_due &&
                            3 * hello_interval(circuit) <= pdu->hello.hold_seconds * SECOND;
    uint64_t hash = repeats_can_wait ? frame_hash(packet) : 0;
    core_lock(isis->node->core);
    *last_hello_on(isis, packet) = hash;
    core_unlock(isis->node->core);
    return refusal;
}

static bool is_hello(uint8_t type)
{
    return type == PDU_LAN_HELLO || type == PDU_P2P_HELLO;
}

static enum refusal dispatch(struct circuit *circuit, const struct pdu *pdu,
                             const gpacket_t *packet)
{
    struct isis_counters *counters = &circuit->isis->counters;
    struct mac sender = sender_of(packet);
    if (is_hello((uint8_t)pdu->type))
        return read_hello(circuit, pdu, packet);

    const struct adjacency *adjacency = adjacency_find(circuit, sender);
    if (!adjacency || adjacency->state != ADJACENCY_UP)
        return REFUSED_NO_ADJACENCY;
    if (pdu->type == PDU_LSP) {
        counters->lsps_received++;
        return update_receive_lsp(circuit, pdu);
    }
    counters->csnps_received += pdu->type == PDU_CSNP;
    counters->psnps_received += pdu->type == PDU_PSNP;
    update_receive_snp(circuit, pdu);
    return ACCEPTED;
}

static enum refusal accept_pdu(struct circuit *circuit, struct reader bytes,
                               const gpacket_t *packet)
{
    if (!circuit || !circuit_is_active(circuit))
        return REFUSED_INTERFACE_DISABLED;
    struct pdu pdu;
    enum refusal refusal = pdu_decode(bytes, &pdu);
    if (refusal)
        return refusal;
    return pdu.level_1 ? REFUSED_LEVEL_1 : dispatch(circuit, &pdu, packet);
}

/* Whether a refusal points to a mistake in someone's configuration. */
static bool deserves_warning(enum refusal refusal)
{
    return refusal == REFUSED_CIRCUIT_TYPE || refusal == REFUSED_OWN_SYSTEM_ID ||
           refusal == REFUSED_OTHER_SUBNET || refusal == REFUSED_TOO_MANY_NEIGHBORS ||
           refusal == REFUSED_DATABASE_FULL;
}

static void report(struct circuit *circuit, enum refusal refusal, struct mac sender)
{
    struct isis *isis = circuit->isis;
    if (deserves_warning(refusal) && refusal != circuit->last_refusal &&
        log_limit_allows(&isis->log_limit, isis_now(isis)))
        log_warning(&isis->node->log, "isis: %s: refused a PDU from %s: %s", circuit->iface->name,
                    MAC_TEXT(sender), refusal_meaning(refusal));
    circuit->last_refusal = refusal;
}

static void read_packet(void *context, const gpacket_t *packet)
{
    struct isis *isis = context;
    struct circuit *circuit = circuit_find(isis, core_iface(isis->node->core, packet->frame.in));
    struct reader bytes;
    find_pdu(packet, &bytes);

    enum refusal refusal = accept_pdu(circuit, bytes, packet);
    if (!refusal)
        return;
    isis->counters.refused[refusal]++;
    if (circuit)
        report(circuit, refusal, sender_of(packet));
}

static bool can_wait(struct isis *isis, const gpacket_t *packet, struct reader pdu)
{
    read_bytes(&pdu, PDU_TYPE_AT);
    if (is_hello(read_u8(&pdu)))
        return *last_hello_on(isis, packet) == frame_hash(packet);
    return isis->node->core->now < isis->updates_wait_until;
}

/* Under the core lock. Other protocols use LLC too, such as a switch's spanning tree. */
static void receive_batch(void *context, struct batch *batch)
{
    struct isis *isis = context;
    for (unsigned i = 0; i < batch->count; i++) {
        struct reader bytes;
        gpacket_t *packet = batch->packets[i];
        if (!find_pdu(packet, &bytes))
            core_drop(isis->node->core, packet, DROP_ETHER_UNKNOWN_TYPE);
        else if (can_wait(isis, packet, bytes))
            inbox_put_quietly(isis->inbox, packet);
        else
            inbox_put(isis->inbox, packet);
    }
}

static bool claim(struct isis *isis, uint16_t type, struct error *error)
{
    struct ether_claim wish = {type, "IS-IS", .control = true, .receiver = {receive_batch, isis}};
    return core_claim_ether_type(isis->node->core, &wish, error);
}

bool input_start(struct isis *isis, struct error *error)
{
    isis->inbox = inbox_new(isis->node, INBOX_LIMIT, read_packet, isis);
    if (claim(isis, ETHER_TYPE_LLC, error)) {
        if (claim(isis, ETHER_TYPE_JUMBO_LLC, error))
            return true;
        core_release_ether_type(isis->node->core, ETHER_TYPE_LLC);
    }
    inbox_free(isis->inbox);
    return false;
}

void input_stop(struct isis *isis)
{
    core_release_ether_type(isis->node->core, ETHER_TYPE_LLC);
    core_release_ether_type(isis->node->core, ETHER_TYPE_JUMBO_LLC);
    inbox_free(isis->inbox);
}
