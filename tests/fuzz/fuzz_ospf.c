/*
 * OSPF packets, arriving at a border router as if from its neighbours: r2 on a point-to-point link
 * of the backbone, and r3 on a LAN of an NSSA. The input is a series of records: a control byte, a
 * length byte and a packet.
 */
#include "protocols/ospf/adjacency/adjacency.h"
#include "protocols/ospf/wire/print.h"
#include "tests/fuzz/fuzz.h"
#include "tests/unit/support/rigs/ospf_rig.h"

enum {
    ON_LAN = 0x01,
    REPAIR = 0x02, /* set lengths and checksums, which a mutator would never get right */
    WAIT_SHIFT = 5,
    RECORDS_MAX = 32,
};

static void repair(struct writer *packet)
{
    struct reader lsas = reader_of(packet->start, packet->length);
    read_bytes(&lsas, OSPF_HEADER_LENGTH + sizeof(uint32_t));
    for (struct reader lsa; packet->start[1] == OSPF_UPDATE && lsa_split(&lsas, &lsa);) {
        struct writer place = writer_of(packet->start + (lsa.next - packet->start), lsa.left);
        struct lsa_header header = lsa_header_read(&lsa);
        lsa_seal(&header, lsa);
        lsa_header_write(&place, &header);
    }
    ospf_packet_end(packet);
}

static void deliver(struct simulation *sim, struct reader record, uint8_t control)
{
    /* On the heap, where a sanitizer sees a read past the end. */
    struct writer packet = {xmemdup(record.next, record.left), record.left, record.left};
    unsigned on_lan = control & ON_LAN;
    if (control & REPAIR && packet.length >= OSPF_HEADER_LENGTH)
        repair(&packet);
    ospf_inject(sim->cables.items[on_lan], IP4(10, 0, 1 + on_lan, 2 + on_lan), packet.start,
                packet.length);

    struct text line = {0};
    ospf_print(NULL, &(struct printout){.line = &line}, reader_of(packet.start, packet.length));
    text_free(&line);
    free(packet.start);
}

/* Whatever the routers were told, the LSAs that they send must be sound. */
static bool check_frame(void *context, const struct sent_frame *frame)
{
    (void)context;
    struct ospf_packet packet;
    if (ospf_frame_decode(frame, &packet) && packet.type == OSPF_UPDATE)
        for (struct reader lsa; lsa_split(&packet.list, &lsa);)
            if (lsa_check(lsa) != OSPF_ACCEPTED)
                abort();
    return false;
}

static struct simulation *start_network(void)
{
    struct simulation *sim = simulation_new();
    struct node *router = ospf_router(sim, 0);
    for (unsigned area = 0; area <= 1; area++) {
        struct node *peer = ospf_router(sim, area);
        struct cable *cable = simulation_join(sim, router, area ? "10.0.2.1/24" : "10.0.1.1/24",
                                              peer, area ? "10.0.2.3/24" : "10.0.1.2/24");
        cable->loses = check_frame;
        for (size_t end = 0; end < 2; end++) {
            struct ospf *ospf = ospf_of(cable_iface(cable, end)->node);
            ospf_area(ospf, 1)->type = AREA_NSSA;
            ospf->imports.default_route = (struct default_origination){true, true, UNSET};
            ospf_run_on(cable_iface(cable, end), area, area == 0);
        }
    }
    simulation_advance(sim, 100 * MILLISECOND);
    ospf_elect(TAILQ_NEXT(TAILQ_FIRST(&ospf_of(sim->nodes.items[2])->interfaces), link));
    simulation_advance(sim, 200 * MILLISECOND);
    if (ospf_first_state(sim->nodes.items[2]) != NEIGHBOUR_FULL)
        abort();
    return sim;
}

int LLVMFuzzerTestOneInput(const uint8_t *bytes, size_t length)
{
    struct simulation *sim = start_network();
    struct reader input = reader_of(bytes, length);
    for (unsigned i = 0; i < RECORDS_MAX && input.left; i++) {
        uint8_t control = read_u8(&input), size = read_u8(&input);
        deliver(sim, read_part(&input, MIN(size, input.left)), control);
        simulation_advance(sim, (20 * MILLISECOND) << (control >> WAIT_SHIFT));
    }
    simulation_free(sim);
    return 0;
}

static void add_record(struct writer *seed, unsigned control, struct writer *packet)
{
    ospf_packet_end(packet);
    write_u8(seed, (uint8_t)control);
    write_u8(seed, (uint8_t)packet->length);
    write_bytes(seed, packet->start, packet->length);
    packet->length = 0;
}

static void write_lsa(struct writer *packet, enum lsa_type type, ip4_t router)
{
    uint8_t bytes[64];
    struct writer body = writer_of(bytes, sizeof bytes);
    struct lsa_route route = {{IP4(20, 0, 0, 0), 8}, 5, IP4(10, 0, 2, 9)};
    if (type == LSA_ROUTER) {
        router_lsa_begin(&body, ROUTER_B | ROUTER_E);
        router_link_write(&body, (struct router_link){ospf_id(1), IP4(10, 0, 1, 2), LINK_P2P, 1});
        router_link_write(&body, (struct router_link){IP4(10, 0, 2, 3), 1, LINK_TRANSIT, 1});
        router_link_write(&body, (struct router_link){IP4(30, 0, 0, 0), netmask(8), LINK_STUB, 1});
    } else {
        lsa_route_write(&body, type, &route);
    }
    ip4_t id = type == LSA_ROUTER ? router : route.prefix.address;
    ospf_write_lsa(packet, (struct lsa_header){1, OPTION_P, (uint8_t)type, id, router, 5}, bytes,
                   body.length);
}

static void write_exchange(struct writer *seed, struct writer *packet, struct ospf_packet from)
{
    struct lsa_header header = {1, 0, LSA_ROUTER, ospf_id(1), ospf_id(1), 7};
    for (from.type = OSPF_ACK; from.type >= OSPF_HELLO; from.type--) {
        if (from.type == OSPF_HELLO)
            from.hello =
                (struct ospf_hello){netmask(24), 10, from.area ? OPTION_N : OPTION_E, 1, 40};
        else
            from.description = (struct ospf_description){MTU_DEFAULT, OPTION_E, DD_FLAGS, 1};
        ospf_packet_begin(packet, &from);
        if (from.type == OSPF_HELLO)
            write_u32(packet, ospf_id(1));
        else if (from.type == OSPF_REQUEST)
            ls_request_write(packet, &header);
        else if (from.type == OSPF_ACK)
            lsa_header_write(packet, &header);
        add_record(seed, from.area | REPAIR | 6 << WAIT_SHIFT, packet);
    }
}

void fuzz_seeds(void (*add)(const void *bytes, size_t length))
{
    for (unsigned on_lan = 0; on_lan <= ON_LAN; on_lan++) {
        uint8_t seed_bytes[2048], packet_bytes[UINT8_MAX];
        struct writer seed = writer_of(seed_bytes, sizeof seed_bytes);
        struct writer packet = writer_of(packet_bytes, sizeof packet_bytes);
        struct ospf_packet from = {OSPF_UPDATE, ospf_id(2 + on_lan), on_lan};
        for (enum lsa_type type = LSA_NSSA; type >= LSA_ROUTER; type--) {
            ospf_packet_begin(&packet, &from);
            write_lsa(&packet, type, from.router);
            write_lsa(&packet, type, ospf_id(1));
            add_record(&seed, on_lan | REPAIR, &packet);
        }
        write_exchange(&seed, &packet, from);
        add(seed.start, seed.length);
    }
}
