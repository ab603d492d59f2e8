#include "protocols/isis/wire/print.h"

#include "protocols/isis/wire/reach.h"

/* A line names this many items of a list, and counts the rest. */
enum { ITEMS_SHOWN = 8 };

static void print_rest(struct text *line, unsigned count)
{
    if (count > ITEMS_SHOWN)
        text_printf(line, ", and %u more", count - ITEMS_SHOWN);
}

static void print_hello(struct text *line, const struct pdu *pdu)
{
    const struct hello *hello = &pdu->hello;
    text_printf(line, "hello from %s, hold %us", ID_TEXT(pdu->source, SYSTEM_ID),
                hello->hold_seconds);
    if (pdu->type == PDU_LAN_HELLO)
        text_printf(line, ", priority %u, LAN %s", hello->priority,
                    ID_TEXT(hello->lan_id, NODE_ID));
    if (hello->handshake.present)
        text_printf(line, ", state %s", adjacency_state_name(hello->handshake.state));
    if (hello->handshake.has_neighbour)
        text_printf(line, ", hears %s", ID_TEXT(hello->handshake.neighbour, SYSTEM_ID));

    struct item_reader items = {.tlvs = pdu->tlvs};
    unsigned count = 0;
    for (struct reader item; item_read(&items, TLV_LAN_NEIGHBOURS, sizeof(struct mac), &item);)
        if (count++ < ITEMS_SHOWN)
            text_printf(line, ", hears %s", MAC_TEXT(mac_load(item.next)));
    print_rest(line, count);
}

static void print_lsp(struct text *line, const struct pdu *pdu)
{
    text_printf(line, "LSP %s, sequence %u, lifetime %us, checksum 0x%04x%s",
                ID_TEXT(pdu->lsp.id, LSP_ID), pdu->lsp.sequence, pdu->lsp.lifetime,
                pdu->lsp.checksum, pdu->lsp_flags & LSP_OVERLOAD ? ", overloaded" : "");
    struct reader name;
    if (tlv_find(pdu->tlvs, TLV_HOSTNAME, &name)) {
        text_append(line, ", hostname ");
        text_append_escaped(line, name.next, name.left);
    }

    struct item_reader items = {.tlvs = pdu->tlvs};
    unsigned count = 0;
    for (struct reach reach; reach_read(&items, &reach);)
        if (count++ < ITEMS_SHOWN)
            text_printf(line, ", %s metric %u", reach_word(&reach).text, reach.metric);
    print_rest(line, count);
}

static void print_snp(struct text *line, const struct pdu *pdu)
{
    text_printf(line, "%s from %s", pdu->type == PDU_CSNP ? "CSNP" : "PSNP",
                ID_TEXT(pdu->source, SYSTEM_ID));
    if (pdu->type == PDU_CSNP)
        text_printf(line, ", %s to %s", ID_TEXT(pdu->first, LSP_ID), ID_TEXT(pdu->last, LSP_ID));

    struct item_reader items = {.tlvs = pdu->tlvs};
    unsigned count = 0;
    for (struct lsp_entry entry; lsp_entry_read(&items, &entry);)
        if (count++ < ITEMS_SHOWN)
            text_printf(line, ", %s sequence %u", ID_TEXT(entry.id, LSP_ID), entry.sequence);
    print_rest(line, count);
}

void isis_print(void *context, struct printout *out, struct reader bytes)
{
    (void)context;
    size_t length = bytes.left;
    if (!llc_read(&bytes)) {
        text_printf(out->line, "LLC, %zu bytes", length);
        return;
    }
    struct pdu pdu;
    enum refusal refusal = pdu_decode(bytes, &pdu);
    if (refusal) {
        text_printf(out->line, "IS-IS, broken: %s", refusal_meaning(refusal));
        return;
    }

    text_printf(out->line, "IS-IS %s ",
                pdu.type == PDU_P2P_HELLO ? "p2p"
                : pdu.level_1             ? "L1"
                                          : "L2");
    if (pdu.type == PDU_LSP)
        print_lsp(out->line, &pdu);
    else if (pdu.type == PDU_CSNP || pdu.type == PDU_PSNP)
        print_snp(out->line, &pdu);
    else
        print_hello(out->line, &pdu);
}
