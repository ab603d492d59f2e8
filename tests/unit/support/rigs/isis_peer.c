#include "tests/unit/support/rigs/isis_peer.h"

#include "protocols/isis/isis.h"

static ip4_t router_address(unsigned number)
{
    return IP4(122, 0, 0, 0) + number;
}

isis_id_t router_id(unsigned number)
{
    return system_id_from_address(router_address(number));
}

struct isis *isis_of(const struct node *node)
{
    return node_module(node, &isis_module);
}

struct node *isis_router(struct simulation *sim, unsigned number)
{
    struct node *node = simulation_node(sim, word_printf("r%u", number).text,
                                        MODULE_LIST(&rib_module, &isis_module));
    isis_enable(isis_of(node), NULL);
    struct iface *loopback = simulation_loopback(node, IP4_TEXT(router_address(number)));
    circuit_configure(isis_of(node), loopback, CIRCUIT_PASSIVE, PRIORITY_DEFAULT);
    return node;
}

static void plug(struct cable *cable, struct node *node, ip4_t address, uint32_t metric)
{
    struct iface *iface = cable_plug(cable, node, word_printf("%s/30", IP4_TEXT(address)).text);
    struct iface_config config = iface->config;
    config.metric = metric;
    gnet_configure(iface, &config, NULL);
    circuit_configure(isis_of(node), iface, CIRCUIT_P2P, PRIORITY_DEFAULT);
}

struct cable *isis_join(struct simulation *sim, struct node *a, struct node *b, uint32_t metric)
{
    struct cable *cable = simulation_cable(sim);
    ip4_t subnet = IP4(10, 0, 0, 0) + 4 * (ip4_t)sim->cables.count;
    plug(cable, a, subnet + 1, metric);
    plug(cable, b, subnet + 2, metric);
    return cable;
}

int64_t metric_to(const struct node *node, unsigned number)
{
    struct route route;
    return rib_lookup(isis_of(node)->rib, address_from_ip4(router_address(number)), &route)
               ? (int64_t)route.metric
               : -1;
}

struct peer peer_new(struct simulation *sim, struct node *router, unsigned number,
                     enum circuit_type type)
{
    struct cable *cable =
        simulation_probe(sim, router, word_printf("192.168.%u.1/24", number).text);
    circuit_configure(isis_of(router), cable_iface(cable, 0), type, PRIORITY_DEFAULT);
    simulation_settle(sim);
    return (struct peer){.router = router,
                         .cable = cable,
                         .mac = {{0x02, 0, 0, 0, 0, (uint8_t)number}},
                         .system = router_id(number),
                         .address = IP4(192, 168, number, 2),
                         .is_lan = type == CIRCUIT_LAN};
}

void peer_come_up(struct peer *peer)
{
    peer_hello(peer, ADJACENCY_INIT, UINT16_MAX);
    if (!peer->is_lan)
        peer_snp(peer, PDU_CSNP, NULL, 0);
    simulation_advance(peer->cable->simulation, 2 * SECOND);
    peer_acknowledge(peer);
}

void peer_send(struct peer *peer, const void *pdu, size_t length)
{
    uint8_t bytes[ETHER_HEADER_LENGTH + ETHER_LENGTH_MAX];
    struct writer frame = writer_of(bytes, sizeof bytes);
    write_bytes(&frame, (uint8_t[]){0x01, 0x80, 0xc2, 0x00, 0x00, 0x15}, sizeof(struct mac));
    write_bytes(&frame, &peer->mac, sizeof peer->mac);
    write_u16(&frame, (uint16_t)(LLC_HEADER_LENGTH + length));
    llc_write(&frame);
    write_bytes(&frame, pdu, length);
    cable_inject(peer->cable, bytes, frame.length);
    simulation_settle(peer->cable->simulation);
}

static void finish_and_send(struct peer *peer, struct writer *writer)
{
    pdu_end(writer);
    peer_send(peer, writer->start, writer->length);
}

/* On a LAN, any state but Down lists the router as heard. */
void peer_hello(struct peer *peer, enum adjacency_state state, uint16_t hold_seconds)
{
    const struct iface *iface = cable_iface(peer->cable, 0);
    struct pdu pdu = {
        .type = peer->is_lan ? PDU_LAN_HELLO : PDU_P2P_HELLO,
        .source = peer->system,
        .hello = {LEVEL_2, hold_seconds, peer->priority, id_with_pseudonode(peer->system, 7),
                  .handshake = {.state = state,
                                .has_neighbour = state != ADJACENCY_DOWN,
                                .neighbour = isis_of(peer->router)->system_id,
                                .neighbour_circuit = iface->index}},
    };
    uint8_t bytes[PDU_LENGTH_MAX];
    struct writer writer = writer_of(bytes, sizeof bytes);
    pdu_begin(&writer, &pdu);
    identity_write(&writer, &isis_default_config.area, (struct protocols){.ip4 = true},
                   peer->address);
    if (!peer->is_lan)
        handshake_write(&writer, &pdu.hello.handshake);
    else if (state != ADJACENCY_DOWN)
        tlv_write(&writer, TLV_LAN_NEIGHBOURS, &iface->config.mac, sizeof(struct mac));
    finish_and_send(peer, &writer);
}

struct lsp_entry peer_lsp(struct peer *peer, struct lsp_entry entry, const void *tlvs,
                          size_t length)
{
    uint8_t bytes[PDU_LENGTH_MAX];
    struct writer writer = writer_of(bytes, sizeof bytes);
    struct pdu pdu = {.type = PDU_LSP, .lsp = entry, .lsp_flags = LSP_LEVEL_2};
    pdu_begin(&writer, &pdu);
    write_bytes(&writer, tlvs, length);
    finish_and_send(peer, &writer);
    pdu_decode(reader_of(bytes, writer.length), &pdu);
    return pdu.lsp;
}

void peer_snp(struct peer *peer, enum pdu_type type, const struct lsp_entry *entries, size_t count)
{
    uint8_t bytes[PDU_LENGTH_MAX];
    struct writer writer = writer_of(bytes, sizeof bytes);
    struct item_writer items = {.writer = &writer};
    pdu_begin(&writer, &(struct pdu){.type = type, .source = peer->system, .last = ISIS_ID_LAST});
    for (size_t i = 0; i < count; i++)
        lsp_entry_write(&items, &entries[i]);
    finish_and_send(peer, &writer);
}

void peer_acknowledge(struct peer *peer)
{
    struct lsp_entry entries[WINDOW_SIZE + 16];
    size_t count = 0, position = 0;
    for (struct pdu pdu; count < ARRAY_SIZE(entries) && peer_next(peer, PDU_LSP, &position, &pdu);)
        entries[count++] = pdu.lsp;
    cable_forget(peer->cable);
    if (!peer->is_lan)
        peer_snp(peer, PDU_PSNP, entries, count);
}

bool peer_next(const struct peer *peer, enum pdu_type type, size_t *position, struct pdu *pdu)
{
    while (*position < peer->cable->frames.count) {
        const struct sent_frame *frame = &peer->cable->frames.items[(*position)++];
        struct reader bytes = reader_of(frame->bytes, frame->length);
        read_bytes(&bytes, ETHER_HEADER_LENGTH);
        if (llc_read(&bytes) && pdu_decode(bytes, pdu) == ACCEPTED && pdu->type == type)
            return true;
    }
    return false;
}

size_t peer_count(const struct peer *peer, enum pdu_type type)
{
    size_t count = 0, position = 0;
    for (struct pdu pdu; peer_next(peer, type, &position, &pdu);)
        count++;
    return count;
}

struct pdu peer_heard_lsp(const struct peer *peer, isis_id_t id)
{
    struct pdu last = {0};
    size_t position = 0;
    for (struct pdu pdu; peer_next(peer, PDU_LSP, &position, &pdu);)
        if (pdu.lsp.id == id)
            last = pdu;
    return last;
}

struct lsp_entry peer_heard_mention(const struct peer *peer, isis_id_t id)
{
    struct lsp_entry last = {0};
    size_t position = 0;
    for (struct pdu pdu; peer_next(peer, PDU_PSNP, &position, &pdu);) {
        struct item_reader items = {.tlvs = pdu.tlvs};
        for (struct lsp_entry entry; lsp_entry_read(&items, &entry);)
            if (entry.id == id)
                last = entry;
    }
    return last;
}
