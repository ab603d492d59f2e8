/*
 * Frames up through ARP, IP, ICMP, UDP and reassembly, and their printers. An input is a series of
 * frames, each after a byte of flags and two of length. Whatever comes in, the router sends only
 * sound packets, and in the end holds none.
 */
#include "base/net/sample.h"
#include "cli/control/session.h"
#include "packetcore/observe/printer.h"
#include "protocols/udp/udp.h"
#include "tests/fuzz/fuzz.h"
#include "tests/unit/support/ip_rig.h"

enum { MEND_CHECKSUMS = 1, WAIT_A_SECOND = 2, BE_A_HOST = 4, RIGHT_MTU = 100 };

static void require(bool holds)
{
    if (!holds)
        abort();
}

/* Mutation would seldom get past the checksums by itself. */
static void mend_checksums(uint8_t *header, size_t length)
{
    struct reader payload = reader_of(header, length);
    if (!ip_read_header(&payload))
        return;
    ip_seal(header);
    uint8_t *message = header + ip_header_length(header);
    if (header[IP_PROTOCOL_AT] == IP_PROTOCOL_ICMP && payload.left >= 4) {
        store_be16(message + 2, 0);
        store_be16(message + 2, checksum(message, payload.left));
    }
}

static void ignore_line(void *context, const char *line)
{
    (void)context, (void)line;
}

static void require_answer(void *context, enum outcome outcome, const char *error)
{
    (void)context, (void)error;
    require(outcome != OUTCOME_REFUSED);
}

static bool is_congested(void *context)
{
    (void)context;
    return false;
}

/* Any frame has a verdict, and asking for it counts nothing. */
static void explain_frame(struct node *node, const uint8_t *frame, size_t length)
{
    if (!length || length > MTU_MAX)
        return;
    struct core_counters before = node->core->counters;
    struct text line = {0};
    text_append(&line, "explain frame ");
    frame_format(&line, frame, length);
    text_append(&line, " -in eth0");
    struct session *session =
        session_new(node, (struct session_peer){ignore_line, require_answer, is_congested}, NULL);
    session_run(session, line.bytes);
    session_free(session);
    require(memcmp(&before, &node->core->counters, sizeof before) == 0);
    text_free(&line);
}

static void play_frame(struct ip_rig *rig, uint8_t flags, struct reader bytes)
{
    uint8_t *frame = xmemdup(bytes.next, bytes.left);
    if (flags & MEND_CHECKSUMS && bytes.left > ETHER_HEADER_LENGTH) {
        mac_store(frame, cable_iface(rig->left, 0)->config.mac);
        mend_checksums(frame + ETHER_HEADER_LENGTH, bytes.left - ETHER_HEADER_LENGTH);
    }
    struct text line = {0};
    print_frame(rig->router, frame, bytes.left, &line);
    text_free(&line);

    ip_set_forwarding(node_module(rig->router, &ip_module), !(flags & BE_A_HOST));
    explain_frame(rig->router, frame, bytes.left);
    cable_inject(rig->left, frame, bytes.left);
    simulation_advance(rig->sim, flags & WAIT_A_SECOND ? SECOND : 0);
    free(frame);
}

static void check_sent(const struct cable *cable)
{
    VECTOR_FOREACH (frame, &cable->frames) {
        const uint8_t *header = frame->bytes + ETHER_HEADER_LENGTH;
        if (load_be16(frame->bytes + ETHER_TYPE_AT) != ETHER_TYPE_IP)
            continue;
        require(ip_length(header) == frame->length - ETHER_HEADER_LENGTH);
        require(ip_length(header) <= frame->from->config.mtu);
        require(header[IP_TTL_AT] > 0 && checksum(header, ip_header_length(header)) == 0);
    }
}

static void echo_datagram(void *context, const struct datagram *datagram)
{
    udp_send(context, &(struct ip_envelope){.destination = datagram->source}, 8, 9,
             datagram->payload.next, datagram->payload.left, NULL);
}

int LLVMFuzzerTestOneInput(const uint8_t *bytes, size_t length)
{
    struct ip_rig rig = ip_rig_new();
    struct udp *udp = node_module(rig.router, &udp_module);
    struct iface_config narrow = cable_iface(rig.right, 0)->config;
    narrow.mtu = RIGHT_MTU;
    gnet_configure(cable_iface(rig.right, 0), &narrow, NULL);
    udp_listen(udp, 7, &(struct listener){"fuzz", .read = echo_datagram, .context = udp}, NULL);
    rig.router->log.write = ignore_line;

    for (struct reader input = reader_of(bytes, length); input.left;) {
        uint8_t flags = read_u8(&input);
        size_t wanted = read_u16(&input);
        play_frame(&rig, flags, read_part(&input, MIN(wanted, input.left)));
    }
    simulation_advance(rig.sim, 100 * SECOND);
    check_sent(rig.left);
    check_sent(rig.right);
    require(rig.router->core->held == 0 && node_next_deadline(rig.router) == NEVER);
    require(node_counters_balance(rig.router));
    simulation_free(rig.sim);
    return 0;
}

static void append_frame(struct text *seed, const void *frame, size_t length)
{
    uint8_t head[3] = {MEND_CHECKSUMS};
    store_be16(head + 1, (uint16_t)length);
    text_append_bytes(seed, head, sizeof head);
    text_append_bytes(seed, frame, length);
}

static void append_packet(struct text *seed, struct ip_spec spec)
{
    uint8_t frame[PACKET_LENGTH_MAX];
    append_frame(seed, frame, ip_frame_write(frame, MAC_BROADCAST, spec));
}

#define UDP_HEADER 0, 1, 0, 7, 0, 8, 0, 0
#define INNER_HEADER(...) 0x45, 0, 0, 28, 0, 0, 0, 0, 9, 17, __VA_ARGS__, 10, 0, 2, 2

void fuzz_seeds(void (*add)(const void *bytes, size_t length))
{
    static const char arp_request[] = "\xff\xff\xff\xff\xff\xff\2\0\0\0\0\7\x08\x06"
                                      "\0\1\x08\0\6\4\0\1"
                                      "\2\0\0\0\0\7\x0a\0\1\7\0\0\0\0\0\0\x0a\0\1\1";
    struct reader options =
        BYTES(7, 7, 4, 0, 0, 0, 0, 68, 12, 5, 1, 0, 0, 0, 0, 0, 0, 0, 0, 1, 158, 4, 0, 0);
    const struct ip_spec packets[] = {
        {.length = 200, .options = options},
        {.ttl = 1},
        {.destination = IP4(10, 0, 1, 7)},
        {.destination = LEFT_ADDRESS},
        {0, LEFT_ADDRESS, 1, .options = options, .payload = BYTES(8, 0, 0, 0, 0, 1, 0, 1, 'a')},
        {0, LEFT_ADDRESS, 1, .payload = BYTES(13, 0, 0, 0, 0, 1, 0, 1, 1, 2, 3, 4)},
        {0, LEFT_ADDRESS, 1,
         .payload = BYTES(3, 3, 0, 0, 0, 0, 0, 0, INNER_HEADER(0, 0, 10, 0, 1, 1), UDP_HEADER)},
        {0, LEFT_ADDRESS, 1,
         .payload = BYTES(5, 1, 0, 0, 10, 0, 1, 7, INNER_HEADER(0, 0, 10, 0, 1, 1), UDP_HEADER)},
        {0, LEFT_ADDRESS, 4, .payload = BYTES(INNER_HEADER(0x9a, 0xce, 10, 0, 1, 2), UDP_HEADER)},
    };
    struct text seed = {0};
    for (size_t i = 0; i < ARRAY_SIZE(packets); i++) {
        append_packet(&seed, packets[i]);
        append_frame(&seed, arp_request, sizeof arp_request - 1);
        add(seed.bytes, seed.length);
        text_clear(&seed);
    }
    static const uint16_t fragments[] = {4, IP_MORE_FRAGMENTS, IP_MORE_FRAGMENTS | 2};
    for (size_t i = 0; i < ARRAY_SIZE(fragments); i++)
        append_packet(&seed,
                      (struct ip_spec){0, LEFT_ADDRESS, .fragment = fragments[i], .length = 16});
    add(seed.bytes, seed.length);
    text_free(&seed);
}
