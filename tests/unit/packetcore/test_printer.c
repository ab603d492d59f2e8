/* Frames in words: the Ethernet layer, and what holds for every protocol's printer. */
#include "packetcore/observe/printer.h"
#include "tests/unit/support/simulation.h"
#include "tests/unit/support/test.h"

#define MACS "\x02\x00\x00\x00\x00\x0b\x02\x00\x00\x00\x00\x0a"
#define MACS_IN_WORDS "02:00:00:00:00:0a > 02:00:00:00:00:0b"
#define CHECK_PRINTS(node, frame, expected) check_prints(node, frame, sizeof(frame) - 1, expected)

static void check_prints(struct node *node, const char *frame, size_t length, const char *expected)
{
    struct text line = {0};
    print_frame(node, (const uint8_t *)frame, length, &line);
    CHECK_TEXT(text_string(&line), expected);
    text_free(&line);
}

static void print_verbatim(void *context, struct printout *out, struct reader bytes)
{
    (void)context;
    text_append_bytes(out->line, bytes.next, bytes.left);
}

static void print_endless_tunnel(void *context, struct printout *out, struct reader bytes)
{
    (void)context;
    text_append(out->line, "t");
    print_payload(out, LAYER_ETHER_TYPE, 0x88b6, bytes);
}

TEST(ethernet_headers)
{
    struct simulation *sim = simulation_new();
    struct node *node = simulation_node(sim, "r", MODULE_LIST(&printers_module));
    CHECK_PRINTS(node, MACS "\x08", "truncated Ethernet header");
    CHECK_PRINTS(node, MACS "\x86\xdd", MACS_IN_WORDS ": EtherType 0x86dd");
    CHECK_PRINTS(node, MACS "\x81\x00\xe0\x0a\x86\xdd", MACS_IN_WORDS " vlan 10: EtherType 0x86dd");
    CHECK_PRINTS(node, MACS "\x00\x03LLCpadding", MACS_IN_WORDS ": 802.3, length 3");
    printer_add(node, LAYER_ETHER_TYPE, ETHER_TYPE_LLC, print_verbatim, NULL);
    CHECK_PRINTS(node, MACS "\x00\x03LLCpadding", MACS_IN_WORDS ": LLC");
    CHECK_PRINTS(node, MACS "\x05\xdcshort", MACS_IN_WORDS ": short");
    simulation_free(sim);
}

TEST(printers_come_and_go_and_cannot_harm_a_terminal_or_the_stack)
{
    struct simulation *sim = simulation_new();
    struct node *node = simulation_node(sim, "r", MODULE_LIST(&printers_module));
    CHECK(printer_add(node, LAYER_ETHER_TYPE, 0x88b5, print_verbatim, NULL));
    CHECK(!printer_add(node, LAYER_ETHER_TYPE, 0x88b5, print_endless_tunnel, NULL));
    CHECK(printer_add(node, LAYER_ETHER_TYPE, 0x88b6, print_endless_tunnel, NULL));

    CHECK_PRINTS(node, MACS "\x88\xb5\033[2J\n", MACS_IN_WORDS ": \\x1b[2J\\x0a");
    CHECK_PRINTS(node, MACS "\x88\xb6", MACS_IN_WORDS ": t: t: t: t: t: t: t: t");
    printer_remove(node, LAYER_ETHER_TYPE, 0x88b5);
    CHECK_PRINTS(node, MACS "\x88\xb5", MACS_IN_WORDS ": EtherType 0x88b5");
    simulation_free(sim);
}
