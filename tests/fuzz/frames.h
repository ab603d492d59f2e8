/*
 * What fuzz_frames and fuzz_ip6 share. An input is a series of frames, each after a byte of flags
 * and two of length. Whatever comes in, the router sends only sound packets, and in the end holds
 * none.
 */
#pragma once

#include "base/net/sample.h"
#include "cli/control/session.h"
#include "packetcore/observe/printer.h"
#include "protocols/udp/udp.h"
#include "tests/fuzz/fuzz.h"
#include "tests/unit/support/rigs/ip6_rig.h"

enum { MEND_CHECKSUMS = 1, WAIT_A_SECOND = 2, BE_A_HOST = 4 };

static void require(bool holds)
{
    if (!holds)
        abort();
}

/* Mutation would seldom get past the checksums by itself. */
static void mend_checksums(uint8_t *header, size_t length)
{
    struct reader payload = reader_of(header, length);
    struct ip_summary packet;
    if (ip_summarise(payload, FAMILY_IP6, &packet) && packet.payload.left >= 8) {
        uint8_t *check =
            header + (packet.payload.next - header) + (packet.protocol == IP6_ICMP ? 2 : 6);
        store_be16(check, 0);
        uint32_t sum = ip6_pseudo_header_sum(header, packet.protocol, packet.payload.left);
        store_be16(check,
                   checksum_finish(checksum_add(sum, packet.payload.next, packet.payload.left)));
    }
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
        uint16_t type = load_be16(frame->bytes + ETHER_TYPE_AT);
        if (type == ETHER_TYPE_IP6) {
            require(header[0] >> 4 == 6 &&
                    ip6_length(header) == frame->length - ETHER_HEADER_LENGTH);
            require(ip6_length(header) <= frame->from->config.mtu && header[IP6_HOP_LIMIT_AT] > 0);
            require(!address_is_multicast(ip6_source(header)));
        }
        if (type != ETHER_TYPE_IP)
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

/* Plays an input to a rig whose right link has this MTU, and lets the dust settle. */
static void play_frames(struct ip_rig *rig, uint32_t right_mtu, struct reader input)
{
    struct udp *udp = node_module(rig->router, &udp_module);
    struct listener echo = {"fuzz", .read = echo_datagram, .context = udp, .dual_stack = true};
    struct iface_config narrow = cable_iface(rig->right, 0)->config;
    narrow.mtu = right_mtu;
    gnet_configure(cable_iface(rig->right, 0), &narrow, NULL);
    udp_listen(udp, 7, &echo, NULL);
    rig->router->log.write = ignore_line;

    while (input.left) {
        uint8_t flags = read_u8(&input);
        size_t wanted = read_u16(&input);
        play_frame(rig, flags, read_part(&input, MIN(wanted, input.left)));
    }
    /* A host may have been advised to wait an hour between solicitations. A router forgets that. */
    ip_set_forwarding(node_module(rig->router, &ip_module), true);
    /* An MLD query may allow 8,387 s for its answer (RFC 3810, 5.1.3). */
    simulation_advance(rig->sim, 8400 * SECOND);
    check_sent(rig->left);
    check_sent(rig->right);
    require(rig->router->core->held == 0 && node_next_deadline(rig->router) == NEVER);
    require(node_counters_balance(rig->router));
}

static void append_frame(struct text *seed, const void *frame, size_t length)
{
    uint8_t head[3] = {MEND_CHECKSUMS};
    store_be16(head + 1, (uint16_t)length);
    text_append_bytes(seed, head, sizeof head);
    text_append_bytes(seed, frame, length);
}
