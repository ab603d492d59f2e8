/* The wire format of IS-IS (ISO 10589, clause 9). Nothing here knows a router's state. */
#pragma once

#include "base/net/address.h"
#include "base/net/tlv.h"
#include "protocols/isis/wire/id.h"
#include "protocols/isis/wire/refusal.h"

enum {
    LLC_HEADER_LENGTH = 3,
    PDU_LENGTH_MAX = 1497, /* what an 802.3 frame holds after its LLC header */
    LSP_HEADER_LENGTH = 27,
    CSNP_HEADER_LENGTH = 33,
    LSP_LIFETIME_AT = 10,

    LEVEL_2 = 0x02,     /* a bit of a hello's circuit type */
    LSP_LEVEL_2 = 0x03, /* and these two are an LSP's flags */
    LSP_OVERLOAD = 0x04,
    NLPID_IPV4 = 0xcc,
    NLPID_IPV6 = 0x8e,
    PRIORITY_MAX = 127,
};

/* As level 2 numbers them. */
enum pdu_type {
    PDU_LAN_HELLO = 16,
    PDU_P2P_HELLO = 17,
    PDU_LSP = 20,
    PDU_CSNP = 25,
    PDU_PSNP = 27
};

enum tlv_type {
    TLV_AREAS = 1,
    TLV_NARROW_NEIGHBOURS = 2,
    TLV_LAN_NEIGHBOURS = 6,
    TLV_PADDING = 8,
    TLV_LSP_ENTRIES = 9,
    TLV_NEIGHBOURS = 22,
    TLV_NARROW_PREFIXES = 128,
    TLV_PROTOCOLS = 129,
    TLV_NARROW_EXTERNAL_PREFIXES = 130,
    TLV_ADDRESSES = 132,
    TLV_PREFIXES = 135,
    TLV_HOSTNAME = 137,
    TLV_IPV6_ADDRESSES = 232,
    TLV_IPV6_PREFIXES = 236,
    TLV_HANDSHAKE = 240,
};

/* With the values that RFC 5303 gives them. */
enum adjacency_state { ADJACENCY_UP, ADJACENCY_INIT, ADJACENCY_DOWN };

/* The three-way handshake of a point-to-point hello. Its later fields are optional. */
struct handshake {
    bool present, has_neighbour, has_neighbour_circuit;
    enum adjacency_state state;
    uint32_t circuit, neighbour_circuit;
    isis_id_t neighbour;
};

struct hello {
    uint8_t levels;
    uint16_t hold_seconds;
    uint8_t priority; /* LAN */
    isis_id_t lan_id; /* LAN */
    struct handshake handshake;
};

/* What tells one copy of an LSP from another. CSNPs and PSNPs are lists of these. */
struct lsp_entry {
    isis_id_t id;
    uint32_t sequence;
    uint16_t lifetime; /* seconds; 0 in a purge */
    uint16_t checksum;
};

struct pdu {
    enum pdu_type type;
    bool level_1;
    isis_id_t source;      /* all but an LSP */
    struct hello hello;    /* hellos */
    struct lsp_entry lsp;  /* LSP */
    uint8_t lsp_flags;     /* LSP */
    isis_id_t first, last; /* CSNP: the range that it describes */
    struct reader tlvs;
    struct reader whole;
};

/* Steps over the LLC header, and says whether IS-IS follows. */
bool llc_read(struct reader *frame);
void llc_write(struct writer *frame);

/* Checks the header, the lengths of the TLVs and an LSP's checksum. */
enum refusal pdu_decode(struct reader bytes, struct pdu *pdu);

/* Starts an empty writer on the header that `pdu` describes. TLVs follow, and then pdu_end. */
void pdu_begin(struct writer *writer, const struct pdu *pdu);
/* Fills in the length, and an LSP's checksum. */
void pdu_end(struct writer *writer);
/* Fills the writer with padding. */
void pdu_pad(struct writer *writer);

/* The value of the first TLV of a type. */
bool tlv_find(struct reader tlvs, enum tlv_type type, struct reader *value);

/* Runs through the items of all TLVs of one type. Start with {.tlvs = ...}. */
struct item_reader {
    struct reader tlvs;
    struct tlv current;
};

bool item_read(struct item_reader *items, enum tlv_type type, size_t size, struct reader *item);
bool lsp_entry_read(struct item_reader *items, struct lsp_entry *entry);

/* Packs items into as few TLVs as hold them. Start with {.writer = ...}. */
struct item_writer {
    struct writer *writer;
    size_t value_start; /* of the TLV written last; 0 for none */
};

/* False, with nothing written, if the item does not fit. */
bool item_write(struct item_writer *items, enum tlv_type type, const void *item, size_t size);
bool lsp_entry_write(struct item_writer *items, const struct lsp_entry *entry);
/* How many entries fit in that many bytes of TLVs. */
size_t lsp_entries_in(size_t length);

void handshake_write(struct writer *writer, const struct handshake *handshake);
/* The families that a router forwards, or that it has on one circuit. */
struct protocols {
    bool ip4, ip6;
};

/* What a hello or the first fragment of an LSP lists. One without a list is taken to mean IPv4. */
struct protocols protocols_read(struct reader tlvs);
/* The area, protocol and address TLVs with which hellos and LSPs begin. */
void identity_write(struct writer *writer, const struct area *area, struct protocols protocols,
                    ip4_t address);

const char *adjacency_state_name(enum adjacency_state state);
