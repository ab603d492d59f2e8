/*
 * Packets through a NAT with a stateful filter. An input is a series of IP packets, each after a
 * byte of flags and one of length. Whatever comes in, no inside address is a source outside, a dry
 * run changes nothing, and in the end the table is empty.
 */
#include "cli/control/session.h"
#include "packetcore/dry_run.h"
#include "protocols/conntrack/conntrack.h"
#include "protocols/icmp/icmp.h"
#include "tests/fuzz/fuzz.h"
#include "tests/unit/support/rigs/nat_rig.h"

enum { FROM_OUTSIDE = 1, WAIT_A_MINUTE = 2, UNFINISHED = 4, AS_IP6 = 8 };

static void require(bool holds)
{
    if (!holds)
        abort();
}

static void ignore_line(void *context, const char *line)
{
    (void)context, (void)line;
}

static void ignore_outcome(void *context, enum outcome outcome, const char *error)
{
    (void)context, (void)error;
    require(outcome != OUTCOME_REFUSED);
}

static void configure(struct node *node)
{
    static const char *const lines[] = {"nat outside eth1", "nat forward udp:53:10.0.1.2:5353",
                                        "set conntrack-limit 6", "class add old -established"};
    struct session *session =
        session_new(node, (struct session_peer){ignore_line, ignore_outcome}, NULL);
    for (size_t i = 0; i < ARRAY_SIZE(lines); i++)
        session_run(session, lines[i]);
    session_free(session);
    node->log.write = ignore_line;
}

/* Mutation would seldom get past the checksums by itself. */
static void mend_checksums(uint8_t *header, size_t length)
{
    struct reader payload = reader_of(header, length);
    if (!ip_read_header(&payload))
        return;
    ip_seal(header);
    uint8_t *message = header + ip_header_length(header);
    if (header[IP_PROTOCOL_AT] != IP_PROTOCOL_ICMP || payload.left < ICMP_HEADER_LENGTH)
        return;
    struct reader quote =
        reader_of(message + ICMP_HEADER_LENGTH, payload.left - ICMP_HEADER_LENGTH);
    if (ip_read_header(&quote))
        ip_seal(message + ICMP_HEADER_LENGTH);
    store_be16(message + ICMP_CHECKSUM_AT, 0);
    store_be16(message + ICMP_CHECKSUM_AT, checksum(message, payload.left));
}

static size_t count_connections(struct node *node)
{
    struct conntrack_report report = conntrack_report(node_module(node, &conntrack_module));
    free(report.connections.items);
    return report.connections.count;
}

static void try_dry(struct iface *iface, const uint8_t *frame, size_t length)
{
    struct core *core = iface->node->core;
    size_t before = count_connections(iface->node);
    struct dry_run run = {0};
    dry_run_begin(core, &run);
    gpacket_t *packet = pool_take(&core->pool, length);
    memcpy(packet->data.bytes, frame, length);
    dry_run_receive(iface, packet);
    dry_run_finish(core);
    require(run.endings.count && count_connections(iface->node) == before);
    dry_run_free(&run);
}

static void play(const struct ip_rig *rig, uint8_t flags, struct reader packet)
{
    struct cable *cable = flags & FROM_OUTSIDE ? rig->right : rig->left;
    uint8_t frame[ETHER_HEADER_LENGTH + UINT8_MAX] = {0};
    size_t length = ETHER_HEADER_LENGTH + packet.left;
    mac_store(frame, cable_iface(cable, 0)->config.mac);
    store_be16(frame + ETHER_TYPE_AT, flags & AS_IP6 ? 0x86dd : ETHER_TYPE_IP);
    memcpy(frame + ETHER_HEADER_LENGTH, packet.next, packet.left);
    mend_checksums(frame + ETHER_HEADER_LENGTH, packet.left);

    try_dry(cable_iface(cable, 0), frame, length);
    cable_inject_offloaded(cable, frame, length,
                           flags & UNFINISHED ? (struct offload){34, 6} : (struct offload){0});
    simulation_advance(rig->sim, flags & WAIT_A_MINUTE ? 60 * SECOND : 0);
}

/* Only the router itself may answer from its inside address, when it is asked there. */
static void check_outside(const struct cable *cable)
{
    VECTOR_FOREACH (frame, &cable->frames) {
        const uint8_t *header = frame->bytes + ETHER_HEADER_LENGTH;
        if (load_be16(frame->bytes + ETHER_TYPE_AT) != ETHER_TYPE_IP)
            continue;
        require(checksum(header, ip_header_length(header)) == 0);
        require(ip_source(header) == RIGHT_ADDRESS || ip_source(header) == LEFT_ADDRESS);
    }
}

int LLVMFuzzerTestOneInput(const uint8_t *bytes, size_t length)
{
    struct ip_rig rig = nat_rig_new();
    configure(rig.router);
    for (struct reader input = reader_of(bytes, length); input.left;) {
        uint8_t flags = read_u8(&input);
        size_t wanted = read_u8(&input);
        play(&rig, flags, read_part(&input, MIN(wanted, input.left)));
        require(count_connections(rig.router) <= 6);
    }
    simulation_advance(rig.sim, 8000 * SECOND);
    check_outside(rig.right);
    require(count_connections(rig.router) == 0 && rig.router->core->held == 0);
    require(node_next_deadline(rig.router) == NEVER && node_counters_balance(rig.router));
    simulation_free(rig.sim);
    return 0;
}

static void append(struct text *seed, struct ip_spec spec)
{
    uint8_t frame[PACKET_LENGTH_MAX];
    size_t length = ip_frame_write(frame, MAC_BROADCAST, spec) - ETHER_HEADER_LENGTH;
    uint8_t head[] = {spec.source == RIGHT_HOST ? FROM_OUTSIDE : 0, (uint8_t)length};
    text_append_bytes(seed, head, sizeof head);
    text_append_bytes(seed, frame + ETHER_HEADER_LENGTH, length);
}

static void append_error(struct text *seed, struct probe offender)
{
    uint8_t payload[32], frame[PACKET_LENGTH_MAX], error[8 + 52] = {ICMP_UNREACHABLE};
    ip_frame_write(frame, MAC_BROADCAST, probe_write(offender, payload));
    memcpy(error + ICMP_HEADER_LENGTH, frame + ETHER_HEADER_LENGTH, 52);
    append(seed, (struct ip_spec){offender.destination, offender.source, IP_PROTOCOL_ICMP,
                                  .payload = reader_of(error, sizeof error)});
}

void fuzz_seeds(void (*add)(const void *bytes, size_t length))
{
    static const uint8_t protocols[] = {IP_PROTOCOL_UDP, IP_PROTOCOL_TCP, IP_PROTOCOL_ICMP};
    for (size_t i = 0; i < ARRAY_SIZE(protocols); i++) {
        uint8_t protocol = protocols[i], payload[32];
        const struct probe probes[] = {{protocol, LEFT_HOST, 5000, RIGHT_HOST, 0, ICMP_ECHO},
                                       {protocol, LEFT_OTHER, 5000, RIGHT_HOST, 0, ICMP_ECHO},
                                       {protocol, RIGHT_HOST, 0, RIGHT_ADDRESS, 5000},
                                       {protocol, RIGHT_HOST, 9, RIGHT_ADDRESS, 53},
                                       {protocol, LEFT_OTHER, 9, RIGHT_ADDRESS, 53}};
        struct text seed = {0};
        for (size_t j = 0; j < ARRAY_SIZE(probes); j++)
            append(&seed, probe_write(probes[j], payload));
        append_error(&seed,
                     (struct probe){protocol, RIGHT_ADDRESS, 5000, RIGHT_HOST, 0, ICMP_ECHO});
        append_error(&seed, (struct probe){protocol, RIGHT_HOST, 9, LEFT_HOST, 5353});
        append(&seed, (struct ip_spec){.fragment = 2, .length = 16});
        append(&seed, (struct ip_spec){.fragment = IP_MORE_FRAGMENTS, .length = 16});
        add(seed.bytes, seed.length);
        text_free(&seed);
    }
}
