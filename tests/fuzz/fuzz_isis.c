/*
 * IS-IS PDUs, arriving at a router that has a point-to-point and a LAN neighbour. The input is a
 * series of records: a control byte, a length byte and a PDU.
 */
#include "protocols/isis/wire/print.h"
#include "tests/fuzz/fuzz.h"
#include "tests/unit/support/rigs/isis_peer.h"

enum {
    ON_LAN = 0x01,
    REPAIR = 0x02, /* set an LSP's length and checksum, which a mutator would never get right */
    WAIT_SHIFT = 5,
    RECORDS_MAX = 32,
    TYPE_AT = 4,
};

static void deliver(struct peer *peer, struct reader record, bool repair)
{
    uint8_t bytes[LLC_HEADER_LENGTH + UINT8_MAX];
    struct writer frame = writer_of(bytes, sizeof bytes);
    llc_write(&frame);
    struct writer pdu = writer_of(bytes + frame.length, UINT8_MAX);
    write_bytes(&pdu, record.next, record.left);
    if (repair && pdu.length >= LSP_HEADER_LENGTH && pdu.start[TYPE_AT] == PDU_LSP)
        pdu_end(&pdu);
    peer_send(peer, pdu.start, pdu.length);

    /* From the heap, where a sanitizer sees a read past the end. */
    uint8_t *copy = xmemdup(bytes, frame.length + pdu.length);
    struct text line = {0};
    isis_print(NULL, &(struct printout){.line = &line}, reader_of(copy, frame.length + pdu.length));
    for (size_t i = 0; i < line.length; i++)
        if ((uint8_t)line.bytes[i] < ' ')
            abort();
    text_free(&line);
    free(copy);
}

/* Whatever the router was told, what it sends must be sound. */
static void check_output(const struct peer *peer)
{
    VECTOR_FOREACH (frame, &peer->cable->frames) {
        struct reader bytes = reader_of(frame->bytes, frame->length);
        struct pdu pdu;
        read_bytes(&bytes, ETHER_HEADER_LENGTH);
        if (!llc_read(&bytes) || pdu_decode(bytes, &pdu) != ACCEPTED ||
            (pdu.type == PDU_LSP && pdu.lsp.sequence == 0))
            abort();
    }
}

static void discard_line(void *context, const char *line)
{
    (void)context;
    (void)line;
}

int LLVMFuzzerTestOneInput(const uint8_t *bytes, size_t length)
{
    struct simulation *sim = simulation_new();
    struct node *router = isis_router(sim, 1);
    router->log.write = discard_line;
    struct peer peers[] = {peer_new(sim, router, 2, CIRCUIT_P2P),
                           peer_new(sim, router, 3, CIRCUIT_LAN)};
    peer_hello(&peers[0], ADJACENCY_INIT, UINT16_MAX);
    peer_hello(&peers[1], ADJACENCY_UP, UINT16_MAX);
    isis_of(router)->config.hello = 60 * SECOND;

    struct reader input = reader_of(bytes, length);
    for (unsigned i = 0; i < RECORDS_MAX && input.left; i++) {
        uint8_t control = read_u8(&input), size = read_u8(&input);
        deliver(&peers[control & ON_LAN], read_part(&input, MIN(size, input.left)),
                control & REPAIR);
        simulation_advance(sim, (20 * MILLISECOND) << 2 * MIN(control >> WAIT_SHIFT, 6));
    }
    check_output(&peers[0]);
    check_output(&peers[1]);
    simulation_free(sim);
    return 0;
}

static void add_record(struct writer *seed, unsigned control, struct writer *pdu)
{
    pdu_end(pdu);
    write_u8(seed, (uint8_t)control);
    write_u8(seed, (uint8_t)pdu->length);
    write_bytes(seed, pdu->start, pdu->length);
    pdu->length = 0;
}

static void write_lsp(struct writer *pdu, isis_id_t id, uint16_t lifetime)
{
    static const uint8_t narrow_prefix[] = {10, 0x80, 0x80, 0x80, 172, 16, 0, 0, 255, 255, 0, 0};
    pdu_begin(pdu,
              &(struct pdu){.type = PDU_LSP, .lsp = {id, 3, lifetime}, .lsp_flags = LSP_LEVEL_2});
    tlv_write(pdu, TLV_HOSTNAME, "peer", 4);
    tlv_write(pdu, TLV_NARROW_PREFIXES, narrow_prefix, sizeof narrow_prefix);
    struct item_writer items = {.writer = pdu};
    reach_write(&items, &(struct reach){.neighbour = router_id(1), .metric = 10});
    reach_write(&items, &(struct reach){.neighbour = id_with_pseudonode(router_id(1), 1)});
    reach_write(&items, &(struct reach){.is_prefix = true,
                                        .prefix = {{{IP4(10, 1, 0, 0)}, FAMILY_IP4}, 20}});
    reach_write(&items,
                &(struct reach){.is_prefix = true, .prefix = {{{0x20010db8}, FAMILY_IP6}, 61}});
}

static void write_snp(struct writer *pdu, enum pdu_type type)
{
    pdu_begin(pdu, &(struct pdu){.type = type, .source = router_id(2), .last = ISIS_ID_LAST});
    struct item_writer items = {.writer = pdu};
    for (unsigned number = 1; number <= 4; number++)
        lsp_entry_write(&items, &(struct lsp_entry){router_id(number), number, 100, 0x1234});
}

static void write_hello(struct writer *pdu, unsigned number, bool on_lan)
{
    struct hello hello = {LEVEL_2, 3, PRIORITY_MAX, id_with_pseudonode(router_id(number), 1)};
    pdu_begin(pdu, &(struct pdu){.type = on_lan ? PDU_LAN_HELLO : PDU_P2P_HELLO,
                                 .source = router_id(number),
                                 .hello = hello});
    identity_write(pdu, &isis_default_config.area, (struct protocols){true, true},
                   IP4(192, 168, number, 2));
    if (on_lan)
        tlv_write(pdu, TLV_LAN_NEIGHBOURS, &MAC_BROADCAST, sizeof(struct mac));
    else
        handshake_write(pdu, &(struct handshake){.state = ADJACENCY_INIT});
}

void fuzz_seeds(void (*add)(const void *bytes, size_t length))
{
    for (unsigned on_lan = 0; on_lan <= ON_LAN; on_lan++) {
        uint8_t seed_bytes[1024], pdu_bytes[UINT8_MAX];
        struct writer seed = writer_of(seed_bytes, sizeof seed_bytes);
        struct writer pdu = writer_of(pdu_bytes, sizeof pdu_bytes);
        write_lsp(&pdu, router_id(2 + on_lan), 50);
        add_record(&seed, on_lan | REPAIR, &pdu);
        write_lsp(&pdu, router_id(1), 0);
        add_record(&seed, on_lan | REPAIR, &pdu);
        write_snp(&pdu, PDU_CSNP);
        add_record(&seed, on_lan, &pdu);
        write_snp(&pdu, PDU_PSNP);
        add_record(&seed, on_lan | 6 << WAIT_SHIFT, &pdu);
        write_hello(&pdu, 2 + on_lan, on_lan);
        add_record(&seed, on_lan | 4 << WAIT_SHIFT, &pdu);
        add(seed.start, seed.length);
    }
}
