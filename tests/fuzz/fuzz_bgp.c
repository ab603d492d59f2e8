/*
 * BGP messages, through the printer and into a router that passes its paths on to another. The
 * first byte picks the kind of session. Each message is a type, a length and a body.
 */
#include "packetcore/observe/printer.h"
#include "protocols/bgp/instance.h"
#include "tests/fuzz/fuzz.h"
#include "tests/unit/support/rigs/bgp_lab.h"

enum { MESSAGES_MAX = 12 };
enum { INTERNAL = 1, FOUR_BYTE_AS = 2, NO_OPEN = 4 };

struct pair {
    struct simulation *sim;
    struct bgp *router, *observer;
    struct node *far;
};

/* Commands are slow, so the routers are set up without them. */
static struct bgp *router_in(struct simulation *sim, unsigned number, uint32_t as)
{
    struct node *node = bgp_router(sim, number, 0);
    struct bgp *bgp = node_module(node, &bgp_module);
    node->log.verbosity = -1;
    bgp_enable(bgp, as, NULL);
    bgp_reconfigure(bgp, REDO_NOTHING);
    return bgp;
}

static void add_neighbour(struct bgp *bgp, ip4_t address, uint32_t as)
{
    struct peer *peer = peer_add(bgp, NULL, address_from_ip4(address), false);
    peer_options_set(&peer->options, (struct peer_option){OPTION_REMOTE_AS, .number = as});
    peer_options_set(&peer->options, (struct peer_option){OPTION_ACTIVATE, FAMILY_IP6});
    peer_redo(peer, REDO_SESSION);
}

static struct pair pair_make(bool internal)
{
    struct simulation *sim = simulation_new();
    struct pair pair = {sim, router_in(sim, 1, internal ? 2 : 1), router_in(sim, 3, 70000),
                        bgp_router(sim, 2, 0)};
    simulation_join(sim, pair.router->node, "10.0.0.1/24", pair.far, "10.0.0.2/24");
    simulation_join(sim, pair.router->node, "10.0.1.1/24", pair.observer->node, "10.0.1.2/24");
    add_neighbour(pair.router, IP4(10, 0, 0, 2), 2);
    add_neighbour(pair.router, IP4(10, 0, 1, 2), 70000);
    add_neighbour(pair.observer, IP4(10, 0, 1, 1), pair.router->as);
    origination_set(pair.router, FROM_AGGREGATE,
                    (struct origination){prefix_from_ip4((struct prefix4){0, 1}), .as_set = true});
    return pair;
}

static void send_message(struct speaker *speaker, unsigned type, struct reader body)
{
    uint8_t bytes[BGP_MESSAGE_MAX];
    struct writer out = writer_of(bytes, sizeof bytes);
    bgp_begin_message(&out, type);
    write_bytes(&out, body.next, body.left);
    bgp_end_message(&out);

    struct text line = {0};
    bgp_print(NULL, &(struct printout){.line = &line}, reader_of(bytes, out.length));
    text_free(&line);
    tcp_write(speaker->connection, bytes, out.length);
    simulation_advance(speaker->sim, 20 * MILLISECOND);
}

int LLVMFuzzerTestOneInput(const uint8_t *bytes, size_t length)
{
    struct reader input = reader_of(bytes, length);
    uint8_t kind = read_u8(&input);
    struct pair pair = pair_make(kind & INTERNAL);
    struct speaker speaker = speaker_call(pair.sim, pair.far, "10.0.0.1");
    if (!(kind & NO_OPEN)) {
        speaker_send(&speaker, BGP_OPEN,
                     kind & FOUR_BYTE_AS ? "04 0002 00b4 0b000001 14 0212 010400010001 010400020001"
                                           "4104 00000002"
                                         : "04 0002 00b4 0b000001 00");
        speaker_send(&speaker, BGP_KEEPALIVE, "");
    }
    for (unsigned i = 0; i < MESSAGES_MAX && input.left; i++) {
        unsigned type = read_u8(&input) % 7;
        size_t size = read_u8(&input);
        send_message(&speaker, type, read_part(&input, MIN(size, input.left)));
    }

    /* Whatever came in, what goes out is well formed. */
    simulation_advance(pair.sim, SECOND);
    const struct peer *seen = pair.observer->peers.items[0];
    if (!peer_session(seen) || seen->times_established != 1 || seen->malformed_updates)
        abort();
    speaker_free(&speaker);
    simulation_free(pair.sim);
    return 0;
}

#define SEED(add, bytes) add(bytes, sizeof(bytes) - 1)
#define ORIGIN_AND_NEXT_HOP "\x40\x01\x01\x00\x40\x03\x04\x0a\x00\x00\x02"

void fuzz_seeds(void (*add)(const void *bytes, size_t length))
{
    SEED(add, "\x04\x01\x12\x04\x00\x02\x00\xb4\x0b\x00\x00\x01\x08\x02\x06\x41\x04\x00\x00\x00\x02"
              "\x04\x00\x05\x04\x00\x01\x00\x01\x03\x02\x06\x02");
    /* An old router's path with a set, AS4_PATH and an aggregator; then a withdrawal. */
    SEED(add, "\x00\x02\x37\x00\x00\x00\x2e" ORIGIN_AND_NEXT_HOP
              "\x40\x02\x0a\x02\x02\x00\x02\x5b\xa0\x01\x01\x00\x05"
              "\xc0\x11\x06\x02\x01\x00\x02\x00\x00\xc0\x07\x06\x5b\xa0\x01\x01\x01\x01"
              "\xc0\x63\x01\xbb\x08\x64\x10\x65\x01"
              "\x02\x06\x00\x02\x08\x64\x00\x00");
    /* A reflected path with communities, and an IPv6 prefix beside it. */
    SEED(add, "\x03\x02\x5a\x00\x00\x00\x54" ORIGIN_AND_NEXT_HOP
              "\x40\x02\x06\x02\x01\x00\x00\x00\x09\x40\x05\x04\x00\x00\x00\x64"
              "\x80\x04\x04\x00\x00\x00\x05\xc0\x08\x04\x00\x02\x00\x01"
              "\x80\x09\x04\x01\x01\x01\x01\x80\x0a\x04\x02\x02\x02\x02"
              "\x80\x0e\x1a\x00\x02\x01\x10\xfe\x80\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00"
              "\x00\x02\x00\x20\x20\x01\x0d\xb8\x08\x64");
}
