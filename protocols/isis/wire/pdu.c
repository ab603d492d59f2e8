/* The fixed headers of PDUs, and the checksum of an LSP. */
#include "protocols/isis/wire/pdu.h"

#include "base/net/fletcher.h"

enum {
    LLC_SAP_OSI = 0xfe,
    LLC_UNNUMBERED = 0x03,
    DISCRIMINATOR = 0x83,
    VERSION = 1,
    AREAS_MAX = 3,

    TYPE_AT = 4,
    TYPE_MASK = 0x1f,
    LENGTH_AT = 8,
    HELLO_LENGTH_AT = 17,
    LSP_ID_AT = 12, /* the checksum starts here, so that the lifetime can count down */
    LSP_CHECKSUM_AT = 24,
};

static const struct layout {
    enum pdu_type type;
    uint8_t header_length; /* 0 for a type that does not exist */
    bool level_1;
} layouts[TYPE_MASK + 1] = {
    [15] = {PDU_LAN_HELLO, 27, true},
    [PDU_LAN_HELLO] = {PDU_LAN_HELLO, 27},
    [PDU_P2P_HELLO] = {PDU_P2P_HELLO, 20},
    [18] = {PDU_LSP, LSP_HEADER_LENGTH, true},
    [PDU_LSP] = {PDU_LSP, LSP_HEADER_LENGTH},
    [24] = {PDU_CSNP, CSNP_HEADER_LENGTH, true},
    [PDU_CSNP] = {PDU_CSNP, CSNP_HEADER_LENGTH},
    [26] = {PDU_PSNP, 17, true},
    [PDU_PSNP] = {PDU_PSNP, 17},
};

bool llc_read(struct reader *frame)
{
    const uint8_t *llc = read_bytes(frame, LLC_HEADER_LENGTH);
    return llc && llc[0] == LLC_SAP_OSI && llc[1] == LLC_SAP_OSI && llc[2] == LLC_UNNUMBERED &&
           frame->left > 0 && frame->next[0] == DISCRIMINATOR;
}

void llc_write(struct writer *frame)
{
    write_bytes(frame, (uint8_t[]){LLC_SAP_OSI, LLC_SAP_OSI, LLC_UNNUMBERED}, LLC_HEADER_LENGTH);
}

static void set_checksum(uint8_t *lsp, size_t length)
{
    fletcher_set(lsp + LSP_ID_AT, length - LSP_ID_AT, LSP_CHECKSUM_AT - LSP_ID_AT);
}

/* Routers disagree about the checksum of a purge, so nobody checks it. */
static bool has_good_checksum(const struct pdu *pdu)
{
    return pdu->lsp.lifetime == 0 ||
           (pdu->lsp.checksum &&
            fletcher_is_valid(pdu->whole.next + LSP_ID_AT, pdu->whole.left - LSP_ID_AT));
}

/* Each of these three reads the rest of a header, and returns the PDU's length. */

static size_t read_hello_header(struct reader *bytes, struct pdu *pdu)
{
    pdu->hello.levels = read_u8(bytes) & 0x03;
    pdu->source = read_id(bytes, SYSTEM_ID);
    pdu->hello.hold_seconds = read_u16(bytes);
    size_t length = read_u16(bytes);
    if (pdu->type == PDU_LAN_HELLO) {
        pdu->hello.priority = read_u8(bytes) & PRIORITY_MAX;
        pdu->hello.lan_id = read_id(bytes, NODE_ID);
    } else {
        read_u8(bytes); /* a circuit ID, which the handshake's longer one supersedes */
    }
    return length;
}

static size_t read_lsp_header(struct reader *bytes, struct pdu *pdu)
{
    size_t length = read_u16(bytes);
    pdu->lsp.lifetime = read_u16(bytes);
    pdu->lsp.id = read_id(bytes, LSP_ID);
    pdu->lsp.sequence = read_u32(bytes);
    pdu->lsp.checksum = read_u16(bytes);
    pdu->lsp_flags = read_u8(bytes);
    return length;
}

static size_t read_snp_header(struct reader *bytes, struct pdu *pdu)
{
    size_t length = read_u16(bytes);
    pdu->source = id_system(read_id(bytes, NODE_ID));
    if (pdu->type == PDU_CSNP) {
        pdu->first = read_id(bytes, LSP_ID);
        pdu->last = read_id(bytes, LSP_ID);
    }
    return length;
}

static enum refusal read_common_header(struct reader *bytes, struct pdu *pdu)
{
    uint8_t discriminator = read_u8(bytes);
    uint8_t header_length = read_u8(bytes);
    uint8_t extension = read_u8(bytes);
    uint8_t id_length = read_u8(bytes);
    const struct layout *layout = &layouts[read_u8(bytes) & TYPE_MASK];
    uint8_t version = read_u8(bytes);
    uint8_t areas_max = (uint8_t)read_u16(bytes); /* after a reserved byte */

    if (bytes->failed)
        return REFUSED_MALFORMED;
    if (discriminator != DISCRIMINATOR || extension != VERSION || version != VERSION)
        return REFUSED_UNSUPPORTED;
    /* In both fields 0 stands for the usual value. */
    if ((id_length && id_length != SYSTEM_ID) || (areas_max && areas_max != AREAS_MAX))
        return REFUSED_UNSUPPORTED;
    if (!layout->header_length)
        return REFUSED_UNSUPPORTED;
    if (header_length != layout->header_length)
        return REFUSED_MALFORMED;
    pdu->type = layout->type;
    pdu->level_1 = layout->level_1;
    return ACCEPTED;
}

static bool tlvs_fit(struct reader tlvs)
{
    struct tlv tlv;
    while (tlv_read(&tlvs, &tlv))
        continue;
    return !tlvs.failed;
}

static bool read_handshake(struct reader tlvs, struct handshake *handshake)
{
    struct reader value;
    if (!tlv_find(tlvs, TLV_HANDSHAKE, &value))
        return true;
    uint8_t state = read_u8(&value);
    if (value.failed || state > ADJACENCY_DOWN)
        return false;
    handshake->present = true;
    handshake->state = state;
    handshake->circuit = read_u32(&value);
    handshake->neighbour = read_id(&value, SYSTEM_ID);
    handshake->has_neighbour = !value.failed;
    handshake->neighbour_circuit = read_u32(&value);
    handshake->has_neighbour_circuit = !value.failed;
    return true;
}

enum refusal pdu_decode(struct reader bytes, struct pdu *pdu)
{
    *pdu = (struct pdu){.whole = bytes};
    enum refusal refusal = read_common_header(&bytes, pdu);
    if (refusal)
        return refusal;

    size_t length = pdu->type == PDU_LSP  ? read_lsp_header(&bytes, pdu)
                    : pdu->type > PDU_LSP ? read_snp_header(&bytes, pdu)
                                          : read_hello_header(&bytes, pdu);
    size_t header_length = layouts[pdu->type].header_length;
    if (length < header_length || length > pdu->whole.left)
        return REFUSED_MALFORMED;
    pdu->whole.left = length;
    pdu->tlvs = read_part(&bytes, length - header_length);

    if (pdu->type == PDU_LSP && !has_good_checksum(pdu))
        return REFUSED_BAD_CHECKSUM;
    if (!tlvs_fit(pdu->tlvs))
        return REFUSED_MALFORMED;
    if (pdu->type == PDU_P2P_HELLO && !read_handshake(pdu->tlvs, &pdu->hello.handshake))
        return REFUSED_MALFORMED;
    return ACCEPTED;
}

static void write_hello_header(struct writer *writer, const struct pdu *pdu)
{
    write_u8(writer, pdu->hello.levels);
    write_id(writer, pdu->source, SYSTEM_ID);
    write_u16(writer, pdu->hello.hold_seconds);
    write_u16(writer, 0);
    if (pdu->type == PDU_LAN_HELLO) {
        write_u8(writer, pdu->hello.priority);
        write_id(writer, pdu->hello.lan_id, NODE_ID);
    } else {
        write_u8(writer, (uint8_t)pdu->hello.handshake.circuit);
    }
}

static void write_lsp_header(struct writer *writer, const struct pdu *pdu)
{
    write_u16(writer, 0);
    write_u16(writer, pdu->lsp.lifetime);
    write_id(writer, pdu->lsp.id, LSP_ID);
    write_u32(writer, pdu->lsp.sequence);
    write_u16(writer, 0);
    write_u8(writer, pdu->lsp_flags);
}

static void write_snp_header(struct writer *writer, const struct pdu *pdu)
{
    write_u16(writer, 0);
    write_id(writer, pdu->source, NODE_ID);
    if (pdu->type == PDU_CSNP) {
        write_id(writer, pdu->first, LSP_ID);
        write_id(writer, pdu->last, LSP_ID);
    }
}

void pdu_begin(struct writer *writer, const struct pdu *pdu)
{
    uint8_t type = (uint8_t)pdu->type, length = layouts[type].header_length;
    const uint8_t common[] = {DISCRIMINATOR, length, VERSION, 0, type, VERSION, 0, 0};
    write_bytes(writer, common, sizeof common);
    if (pdu->type == PDU_LSP)
        write_lsp_header(writer, pdu);
    else if (pdu->type > PDU_LSP)
        write_snp_header(writer, pdu);
    else
        write_hello_header(writer, pdu);
}

void pdu_end(struct writer *writer)
{
    enum pdu_type type = writer->start[TYPE_AT];
    size_t length_at = type < PDU_LSP ? HELLO_LENGTH_AT : LENGTH_AT;
    store_be16(writer->start + length_at, (uint16_t)writer->length);
    if (type == PDU_LSP)
        set_checksum(writer->start, writer->length);
}
