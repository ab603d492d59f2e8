/*
 * BPDUs, through the printer and into a switch. The input is a series of them, each after two
 * bytes: its port and how much time then passes, and its length.
 */
#include "protocols/stp/private.h"
#include "tests/fuzz/fuzz.h"
#include "tests/unit/support/simulation.h"

enum { PORTS = 3, BPDUS_MAX = 24 };

static void check_roles(const struct stp *stp)
{
    size_t root_ports = 0;
    VECTOR_FOREACH (port, &stp->ports) {
        root_ports += (*port)->role == ROLE_ROOT;
        if (!role_is_active((*port)->role) && (*port)->state != PORT_DISCARDING)
            abort();
    }
    if (root_ports != (stp->root_port != NULL))
        abort();
}

static void hear(struct cable *cable, struct reader bpdu)
{
    struct text line = {0};
    bpdu_print(NULL, &(struct printout){.line = &line}, bpdu);
    text_free(&line);

    uint8_t frame[ETHER_HEADER_LENGTH + UINT8_MAX] = {0x01, 0x80, 0xc2, 0, 0, 0, 2};
    store_be16(frame + ETHER_TYPE_AT, (uint16_t)bpdu.left);
    memcpy(frame + ETHER_HEADER_LENGTH, bpdu.next, bpdu.left);
    cable_inject(cable, frame, ETHER_HEADER_LENGTH + bpdu.left);
}

int LLVMFuzzerTestOneInput(const uint8_t *bytes, size_t length)
{
    struct simulation *sim = simulation_new();
    struct node *node = simulation_node(sim, "s", MODULE_LIST(&bridge_module, &stp_module));
    struct stp_config *config = node_module(node, &stp_module);
    stp_enable(config, &(struct stp_settings){32768, true, {0, 20, 2, 15}});
    for (size_t i = 0; i < PORTS; i++) {
        struct iface *iface = cable_iface(simulation_probe(sim, node, NULL), 0);
        struct iface_config port = iface->config;
        port.port = (struct switchport){PORT_ACCESS, 1};
        gnet_configure(iface, &port, NULL);
    }

    struct reader input = reader_of(bytes, length);
    for (unsigned i = 0; i < BPDUS_MAX && input.left; i++) {
        uint8_t choice = read_u8(&input);
        size_t size = read_u8(&input);
        hear(sim->cables.items[choice % PORTS], read_part(&input, MIN(size, input.left)));
        simulation_advance(sim, (choice >> 5) * SECOND);
        check_roles(config->running);
    }
    simulation_free(sim);
    return 0;
}

void fuzz_seeds(void (*add)(const void *bytes, size_t length))
{
    const struct bpdu samples[] = {
        {BPDU_RST, BPDU_ROLE_DESIGNATED | BPDU_PROPOSAL, {1, 0, 1, 0x8001}, {0, 20, 2, 15}},
        {BPDU_RST, BPDU_ROLE_ROOT | BPDU_AGREEMENT, {1, 90000, 5, 0x8001}, {2, 20, 2, 15}},
        {BPDU_CONFIG, BPDU_TOPOLOGY_CHANGE, {1, 4, 2, 0x8002}, {1, 20, 2, 15}},
        {BPDU_TCN},
    };
    uint8_t bytes[ARRAY_SIZE(samples) * (2 + BPDU_LENGTH_MAX)];
    struct writer seed = writer_of(bytes, sizeof bytes);
    for (size_t i = 0; i < ARRAY_SIZE(samples); i++) {
        write_u8(&seed, (uint8_t)(i * 0x22));
        uint8_t *size = write_space(&seed, 1);
        size_t start = seed.length;
        bpdu_write(&seed, &samples[i]);
        *size = (uint8_t)(seed.length - start);
        add(bytes, seed.length);
    }
}
