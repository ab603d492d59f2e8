/* NMP, DDCP and the TLV reader under them, and the switch, fed frames as a neighbour would. */
#include <dlfcn.h>

#include "base/net/tlv.h"
#include "base/system/files.h"
#include "cli/commands/modules.h"
#include "packetcore/observe/printer.h"
#include "plugins/loader/plugin.h"
#include "protocols/arp/arp.h"
#include "protocols/bridge/bridge.h"
#include "protocols/icmp/icmp.h"
#include "protocols/ip/ip.h"
#include "protocols/routing/rib/rib.h"
#include "tests/fuzz/fuzz.h"
#include "tests/unit/support/command.h"
#include "tests/unit/support/simulation.h"

enum { NMP_HELLO, DDCP_QUERY, DDCP_REPLY, SWITCHED, KINDS };

static const char *const plugin_names[] = {"nmp", "ddcp"};

static char *plugin_path(const char *name)
{
    char *folder = program_folder(), *path = xasprintf("%s/../plugins/%s.so", folder, name);
    free(folder);
    return path;
}

int LLVMFuzzerInitialize(int *argc, char ***argv);

/* libFuzzer follows only code that is loaded before it starts and stays loaded. */
int LLVMFuzzerInitialize(int *argc, char ***argv)
{
    (void)argc;
    (void)argv;
    for (size_t i = 0; i < ARRAY_SIZE(plugin_names); i++) {
        char *path = plugin_path(plugin_names[i]);
        if (!dlopen(path, RTLD_NOW))
            abort();
        free(path);
    }
    return 0;
}

static void send_payload(struct cable *routed, struct cable *trunk, const struct tlv *input)
{
    static const uint16_t types[KINDS] = {0x88b5, 0x88b6, 0, ETHER_TYPE_VLAN};
    struct node *node = cable_iface(routed, 0)->node;
    unsigned kind = input->type % KINDS;

    if (kind == DDCP_REPLY) {
        struct ip_envelope envelope = {.destination = address_from_ip4(IP4(10, 0, 0, 1)),
                                       .protocol = 253};
        ip_send(node_module(node, &ip_module), &envelope, input->value.next, input->value.left,
                NULL);
        return;
    }
    uint8_t frame[ETHER_HEADER_LENGTH + TLV_VALUE_MAX];
    struct writer out = writer_of(frame, sizeof frame);
    write_bytes(&out, "\xff\xff\xff\xff\xff\xff\x02\0\0\0\0\x01", ETHER_TYPE_AT);
    write_u16(&out, types[kind]);
    write_bytes(&out, input->value.next, input->value.left);
    cable_inject(kind == SWITCHED ? trunk : routed, frame, out.length);

    struct text line = {0};
    print_frame(node, frame, out.length, &line);
    text_free(&line);
}

/* The input is a list of payloads, each with its kind and its length in front. */
int LLVMFuzzerTestOneInput(const uint8_t *bytes, size_t length)
{
    struct simulation *sim = simulation_new();
    /* Few modules, since loading a plug-in compares its commands with all of theirs. */
    struct node *node =
        simulation_node(sim, "r",
                        MODULE_LIST(&printers_module, &ifconfig_module, &rib_module, &arp_module,
                                    &ip_module, &icmp_module, &bridge_module, &plugin_module));
    struct cable *routed = simulation_probe(sim, node, "10.0.0.1/24");
    struct cable *trunk = simulation_probe(sim, node, NULL);

    node->log.verbosity = -1; /* not even warnings */
    simulation_probe(sim, node, NULL);
    for (size_t i = 0; i < ARRAY_SIZE(plugin_names); i++) {
        char *path = plugin_path(plugin_names[i]);
        command_run(node, "plugin load \"%s\"", path);
        free(path);
    }
    command_run(node, "nmp interface eth0");
    command_run(node, "ifconfig mod eth1 -trunk 10,11");
    command_run(node, "ifconfig mod eth2 -access 10");

    struct reader input = reader_of(bytes, length);
    for (struct tlv payload; tlv_read(&input, &payload);) {
        send_payload(routed, trunk, &payload);
        simulation_advance(sim, MILLISECOND);
    }
    command_run(node, "nmp show");
    command_run(node, "ddcp show");
    simulation_free(sim);
    return 0;
}

#define ADD(literal) add(literal, sizeof(literal) - 1)

void fuzz_seeds(void (*add)(const void *bytes, size_t length))
{
    ADD("\0\x1e\x01\0\x1b\x01\x02r2\x02\x04\x01\x01\x01\x01\x03\x04\x0a\0\0\x02"
        "\x04\x06\x02\0\0\0\0\x01\x05\x01\x40");
    ADD("\x01\x0b\x01\x05\x0a\0\0\x02\0\0\0\x01\x3e");
    /* A reply must not be ahead of the node's own count, which starts anywhere. */
    ADD("\x02\x1a\x01\0\0\0\0\x01\x01\x01\x01\x01\x02r2\x02\x04\x01\x01\x01\x01\x05\x05\x0a\0\0\0"
        "\x18"
        "\x02\x13\x01\x80\0\0\0\x01\x01\x01\x02\x03\x08\0\0\0\x01\0\0\0\0");
    ADD("\x03\x08\0\x0a\x88\xb5"
        "data");
}
