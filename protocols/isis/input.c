/* From a frame to the part that reads it. Whatever is refused is counted under its reason. */
#include "packetcore/inbox.h"
#include "protocols/isis/instance.h"

enum {
    /* An LLC frame too long for an 802.3 length. FRR pads hellos so on a link with a large MTU. */
    ETHER_TYPE_JUMBO_LLC = 0x8870,
    INBOX_LIMIT = 2048,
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

static enum refusal dispatch(struct circuit *circuit, const struct pdu *pdu, struct mac sender)
{
    struct isis_counters *counters = &circuit->isis->counters;
    if (pdu->type == PDU_LAN_HELLO || pdu->type == PDU_P2P_HELLO) {
        counters->hellos_received++;
        return hello_receive(circuit, pdu, sender);
    }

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

static enum refusal accept_pdu(struct circuit *circuit, struct reader bytes, struct mac sender)
{
    if (!circuit || !circuit_is_active(circuit))
        return REFUSED_INTERFACE_DISABLED;
    struct pdu pdu;
    enum refusal refusal = pdu_decode(bytes, &pdu);
    if (refusal)
        return refusal;
    return pdu.level_1 ? REFUSED_LEVEL_1 : dispatch(circuit, &pdu, sender);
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
    struct mac sender = mac_load(packet->data.bytes + ETHER_SOURCE_AT);
    struct reader bytes;
    find_pdu(packet, &bytes);

    enum refusal refusal = accept_pdu(circuit, bytes, sender);
    if (!refusal)
        return;
    isis->counters.refused[refusal]++;
    if (circuit)
        report(circuit, refusal, sender);
}

/* Under the core lock. Other protocols use LLC too, such as a switch's spanning tree. */
static void receive_batch(void *context, struct batch *batch)
{
    struct isis *isis = context;
    for (unsigned i = 0; i < batch->count; i++) {
        struct reader bytes;
        if (find_pdu(batch->packets[i], &bytes))
            inbox_put(isis->inbox, batch->packets[i]);
        else
            core_drop(isis->node->core, batch->packets[i], DROP_ETHER_UNKNOWN_TYPE);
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
