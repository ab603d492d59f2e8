/*
 * DHCP messages, through the printer and into a node that serves on eth0, relays on eth1 and asks
 * on eth2. The input is a series of them, each after three bytes: its interface and how much time
 * then passes, and its length.
 */
#include "protocols/dhcp/private.h"
#include "tests/fuzz/fuzz.h"
#include "tests/unit/support/rigs/dhcp_probe.h"

enum { SERVING, RELAYING, ASKING, ROLES, MESSAGES_MAX = 12, XID_AT = 4, CHADDR_AT = 28 };

static void hear(struct simulation *sim, const struct dhcp *dhcp, uint8_t choice,
                 struct reader input)
{
    struct text line = {0};
    dhcp_print(NULL, &(struct printout){.line = &line}, input);
    text_free(&line);

    uint8_t bytes[DHCP_LENGTH_MAX] = {0};
    size_t length = MIN(input.left, sizeof bytes), role = choice % ROLES;
    read_into(&input, bytes, length);
    /* No fuzzer would guess what makes the client listen. */
    if (role == ASKING) {
        store_be32(bytes + XID_AT, dhcp->clients.items[0]->xid);
        mac_store(bytes + CHADDR_AT, dhcp->clients.items[0]->iface->config.mac);
    }
    dhcp_probe_send_bytes(sim->cables.items[role],
                          role == ASKING ? DHCP_CLIENT_PORT : DHCP_SERVER_PORT,
                          reader_of(bytes, length));
    simulation_advance(sim, (choice >> 5) * (choice >> 5) * 300 * MILLISECOND);
    for (const struct lease *lease = dhcp->by_address; lease; lease = lease->by_address.next)
        if (lease->address < IP4(10, 0, 0, 10) || lease->address > IP4(10, 0, 0, 12))
            abort();
}

int LLVMFuzzerTestOneInput(const uint8_t *bytes, size_t length)
{
    struct simulation *sim = simulation_new();
    struct node *node = dhcp_node(sim, "r");
    node->log.verbosity = -1;
    simulation_probe(sim, node, "10.0.0.1/24");
    simulation_probe(sim, node, "10.0.1.1/24");
    simulation_probe(sim, node, NULL);
    simulation_settle(sim);
    struct dhcp *dhcp = node_module(node, &dhcp_module);
    VECTOR_PUSH(&dhcp->pools,
                (struct dhcp_pool){gnet_find(node, "eth0"), .first = IP4(10, 0, 0, 10),
                                   IP4(10, 0, 0, 12), .lease_time = 10 * SECOND});
    VECTOR_PUSH(&dhcp->relays, (struct relay){gnet_find(node, "eth1"), IP4(10, 0, 0, 2)});
    dhcp_open_port(&dhcp->server_port, NULL);
    dhcp_open_port(&dhcp->client_port, NULL);
    client_start(dhcp, gnet_find(node, "eth2"), NULL);

    struct reader input = reader_of(bytes, length);
    for (unsigned i = 0; i < MESSAGES_MAX && input.left; i++) {
        uint8_t choice = read_u8(&input);
        size_t size = read_u16(&input);
        hear(sim, dhcp, choice, read_part(&input, MIN(size, input.left)));
    }
    simulation_free(sim);
    return 0;
}

void fuzz_seeds(void (*add)(const void *bytes, size_t length))
{
    static const enum dhcp_type exchanges[ROLES][3] = {{DHCPDISCOVER, DHCPREQUEST, DHCPDECLINE},
                                                       {DHCPDISCOVER, DHCPOFFER, DHCPNAK},
                                                       {DHCPOFFER, DHCPACK, DHCPNAK}};
    for (size_t role = 0; role < ROLES; role++) {
        uint8_t bytes[3 * DHCP_LENGTH_MAX], buffer[DHCP_LENGTH_MAX];
        struct writer seed = writer_of(bytes, sizeof bytes);
        for (size_t i = 0; i < 3; i++) {
            struct dhcp_message message = {exchanges[role][i],
                                           .yiaddr = IP4(10, 0, 2, 5),
                                           .giaddr = role == RELAYING && i ? IP4(10, 0, 1, 1) : 0,
                                           .chaddr = {{2, 0, 0, 0, 0, 5}},
                                           .requested_address = IP4(10, 0, 0, 10),
                                           .server_id = IP4(10, 0, 0, 1),
                                           .subnet_mask = netmask(24),
                                           .router = IP4(10, 0, 2, 1),
                                           .lease_time = 4};
            struct reader encoded = dhcp_encode(&message, buffer);
            write_u8(&seed, (uint8_t)(33 + role));
            write_u16(&seed, (uint16_t)encoded.left);
            write_bytes(&seed, encoded.next, encoded.left);
        }
        add(bytes, seed.length);
    }
}
