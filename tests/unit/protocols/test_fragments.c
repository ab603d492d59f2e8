/* Fragmentation, reassembly, and packets that stand for several TCP segments. */
#include "protocols/ip/ip.h"
#include "tests/unit/support/rigs/ip_check.h"

enum { TEST_PROTOCOL = 253, TCP_HEADER_LENGTH = 20, TCP_CHECKSUM_AT = 16 };

static uint8_t byte_at(size_t offset)
{
    return (uint8_t)(offset % 251);
}

static bool is_pattern(struct reader bytes, size_t offset)
{
    while (bytes.left)
        if (read_u8(&bytes) != byte_at(offset++))
            return false;
    return true;
}

static void inject_piece(struct ip_rig *rig, struct ip_spec spec, size_t start, size_t end,
                         bool more)
{
    uint8_t payload[MTU_DEFAULT];
    for (size_t i = start; i < end; i++)
        payload[i - start] = byte_at(i);
    spec.protocol = TEST_PROTOCOL;
    spec.fragment = (uint16_t)(start / 8 | (more ? IP_MORE_FRAGMENTS : 0));
    spec.payload = reader_of(payload, end - start);
    inject_ip(rig->left, spec);
}

static void inject_ours(struct ip_rig *rig, uint16_t id, size_t start, size_t end, bool more)
{
    inject_piece(rig, (struct ip_spec){.destination = LEFT_ADDRESS, .identification = id}, start,
                 end, more);
}

static void keep_length(void *context, const struct datagram *datagram)
{
    CHECK(is_pattern(datagram->payload, 0));
    *(size_t *)context = datagram->payload.left;
}

static struct ip_rig rig_that_listens(size_t *length)
{
    struct ip_rig rig = ip_rig_new();
    struct listener listener = {"test", .read = keep_length, .context = length};
    *length = 0;
    REQUIRE(ip_listen(node_module(rig.router, &ip_module), TEST_PROTOCOL, &listener, NULL));
    return rig;
}

/* The cable holds the bytes from `start` to `end`, and nothing else. */
static void check_pieces(const struct cable *cable, unsigned mtu, size_t start, size_t end,
                         bool more)
{
    size_t count = count_frames(cable, ETHER_TYPE_IP);
    for (size_t i = 0; i < count; i++) {
        const uint8_t *header = sent_ip(cable, i);
        CHECK(ip_length(header) <= mtu && (i == count - 1 || ip_length(header) > mtu - 8));
        CHECK_INT(ip_fragment_offset(header), start);
        CHECK_INT(ip_has_flag(header, IP_MORE_FRAGMENTS), more || i < count - 1);
        CHECK(is_pattern(ip_payload(header), start));
        start += ip_payload(header).left;
    }
    CHECK_INT(start, end);
}

TEST(offsets_are_right_for_every_remainder_of_the_mtu)
{
    struct ip_rig rig = ip_rig_new();
    for (unsigned mtu = 68; mtu <= 84; mtu++) {
        command_run(rig.router, "ifconfig mod eth1 -mtu %u", mtu);
        inject_piece(&rig, (struct ip_spec){0}, 0, 1001, false);
        check_pieces(rig.right, mtu, 0, 1001, false);
        cable_forget(rig.right);
        inject_piece(&rig, (struct ip_spec){0}, 800, 1600, true);
        check_pieces(rig.right, mtu, 800, 1600, true);
        cable_forget(rig.right);
    }
    simulation_free(rig.sim);
}

TEST(df_brings_back_the_mtu_of_the_next_hop)
{
    struct ip_rig rig = ip_rig_new();
    command_run(rig.router, "ifconfig mod eth1 -mtu 1000");
    inject_ip(rig.left, (struct ip_spec){.length = 980, .fragment = IP_DONT_FRAGMENT});
    inject_ip(rig.left, (struct ip_spec){.length = 981, .fragment = IP_DONT_FRAGMENT});
    CHECK_INT(rig.right->frames.count, 1);
    CHECK_TEXT(sent_icmp(rig.left, 0).text, "3/4");
    CHECK_INT(load_be32(sent_ip(rig.left, 0) + IP_HEADER_LENGTH + 4), 1000);
    simulation_free(rig.sim);
}

TEST(fragments_come_together_in_any_order)
{
    size_t length, order[45];
    struct ip_rig rig = rig_that_listens(&length);
    struct random random = {1};
    for (uint16_t id = 0; id < 10; id++) {
        for (size_t i = 0; i < ARRAY_SIZE(order); i++) {
            size_t other = random_below(&random, (uint32_t)i + 1);
            order[i] = other == i ? i : order[other];
            order[other] = i;
        }
        length = 0;
        for (size_t i = 0; i < ARRAY_SIZE(order); i++) {
            CHECK_INT(length, 0);
            size_t start = order[i] * 1480;
            inject_ours(&rig, id, start, MIN(start + 1480, 65515), order[i] < 44);
        }
        CHECK_INT(length, 65515);
    }
    CHECK_INT(rig.router->core->held, 0);
    simulation_free(rig.sim);
}

TEST(a_duplicate_is_ignored_but_an_overlap_spoils_the_packet)
{
    size_t length;
    struct ip_rig rig = rig_that_listens(&length);
    inject_ours(&rig, 1, 0, 16, true);
    inject_ours(&rig, 1, 8, 24, true);
    CHECK_INT(count_drops(rig.router, DROP_IP_BAD_FRAGMENT), 2);
    inject_ours(&rig, 2, 16, 24, false);
    inject_ours(&rig, 2, 24, 32, true);
    CHECK_INT(count_drops(rig.router, DROP_IP_BAD_FRAGMENT), 4);
    inject_ours(&rig, 3, 65512, 65520, false);
    CHECK_INT(count_drops(rig.router, DROP_IP_BAD_FRAGMENT), 5);
    CHECK_INT(length + rig.router->core->held, 0);

    inject_ours(&rig, 4, 0, 16, true);
    inject_ours(&rig, 4, 0, 16, true);
    inject_ours(&rig, 4, 16, 21, false);
    CHECK_INT(count_drops(rig.router, DROP_IP_DUPLICATE_FRAGMENT), 1);
    CHECK_INT(length, 21);
    simulation_free(rig.sim);
}

TEST(a_timeout_is_reported_only_with_the_first_fragment)
{
    struct ip_rig rig = ip_rig_new();
    inject_ours(&rig, 1, 16, 32, true);
    simulation_advance(rig.sim, 5 * SECOND);
    inject_ours(&rig, 2, 0, 16, true);
    inject_ours(&rig, 2, 32, 48, true);
    simulation_advance(rig.sim, 29 * SECOND);
    CHECK_INT(rig.router->core->held, 2);
    CHECK_INT(rig.left->frames.count, 0);

    simulation_advance(rig.sim, SECOND);
    CHECK_TEXT(sent_icmp(rig.left, 0).text, "11/1");
    CHECK_INT(rig.left->frames.count, 1);
    CHECK_INT(count_drops(rig.router, DROP_IP_REASSEMBLY_TIMEOUT), 3);
    CHECK_INT(rig.router->core->held, 0);
    CHECK_INT(node_next_deadline(rig.router), NEVER);
    simulation_free(rig.sim);
}

TEST(a_flood_of_fragments_is_bounded_and_locks_nobody_out)
{
    size_t length;
    struct ip_rig rig = rig_that_listens(&length);
    for (uint16_t id = 1; id <= 4000; id++)
        inject_ours(&rig, id, 0, 1480, true);
    CHECK(rig.router->core->held * 1480 < 4 << 20);
    CHECK_INT(count_drops(rig.router, DROP_IP_REASSEMBLY_FULL) + rig.router->core->held, 4000);
    inject_ours(&rig, 0, 0, 1480, true);
    inject_ours(&rig, 0, 1480, 2000, false);
    CHECK_INT(length, 2000);
    simulation_free(rig.sim);
}

/* 3,000 bytes of TCP, to be cut into three segments, from a cable that can carry that. */
static void inject_large_tcp(struct cable *cable, ip4_t destination, uint16_t flags)
{
    uint8_t tcp[TCP_HEADER_LENGTH + 3000] = {[12] = 0x50, [13] = 0x10}, frame[PACKET_LENGTH_MAX];
    uint32_t sum = checksum_pseudo_header(LEFT_HOST, destination, IP_PROTOCOL_TCP, sizeof tcp);
    store_be16(tcp + TCP_CHECKSUM_AT, checksum_fold(sum));
    struct ip_spec spec = {LEFT_HOST, destination, IP_PROTOCOL_TCP, .fragment = flags,
                           .payload = reader_of(tcp, sizeof tcp)};
    cable_inject_offloaded(
        cable, frame, ip_frame_write(frame, cable_iface(cable, 0)->config.mac, spec),
        (struct offload){ETHER_HEADER_LENGTH + IP_HEADER_LENGTH, TCP_CHECKSUM_AT, 1000});
    simulation_settle(cable->simulation);
}

static void count_sound_segments(void *context, const struct datagram *datagram)
{
    struct reader tcp = datagram->payload;
    uint32_t sum =
        checksum_pseudo_header(address_to_ip4(datagram->source),
                               address_to_ip4(datagram->destination), IP_PROTOCOL_TCP, tcp.left);
    *(int *)context += checksum_finish(checksum_add(sum, tcp.next, tcp.left)) == 0;
}

TEST(a_large_tcp_packet_is_split_only_when_it_must_be)
{
    struct ip_rig rig = ip_rig_new();
    struct cable *fast = simulation_cable(rig.sim);
    fast->watched = fast->carries_offload = true;
    cable_plug(fast, rig.router, "10.0.3.1/24");
    command_run(rig.router, "arp add -ip 10.0.3.2 -mac 02:00:00:00:00:01");
    simulation_settle(rig.sim);

    inject_large_tcp(fast, IP4(10, 0, 3, 2), IP_DONT_FRAGMENT);
    CHECK_INT(ip_length(sent_ip(fast, 0)), 3040);
    CHECK_INT(find_frame(fast, ETHER_TYPE_IP, 0)->offload.segment_size, 1000);

    command_run(rig.router, "ifconfig mod eth1 -mtu 1039");
    inject_large_tcp(fast, RIGHT_HOST, IP_DONT_FRAGMENT);
    CHECK_TEXT(sent_icmp(rig.left, 0).text, "3/4");
    inject_large_tcp(fast, RIGHT_HOST, 0);
    CHECK_INT(count_frames(rig.right, ETHER_TYPE_IP), 6);

    int sound = 0;
    struct listener listener = {"test", .read = count_sound_segments, .context = &sound};
    ip_listen(node_module(rig.router, &ip_module), IP_PROTOCOL_TCP, &listener, NULL);
    inject_large_tcp(fast, LEFT_ADDRESS, 0);
    CHECK_INT(sound, 3);
    simulation_free(rig.sim);
}
