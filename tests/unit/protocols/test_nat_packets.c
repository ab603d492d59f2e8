/* NAT and the awkward packets: ICMP errors, odd checksums, fragments, and Linux's large ones. */
#include <netinet/tcp.h>

#include "protocols/icmp/icmp.h"
#include "tests/unit/support/rigs/ip_check.h"
#include "tests/unit/support/rigs/nat_rig.h"

enum { UDP = IP_PROTOCOL_UDP, TCP = IP_PROTOCOL_TCP, ICMP = IP_PROTOCOL_ICMP };

#define SEND(...) probe_send(&rig, (struct probe){__VA_ARGS__})

/* LEFT_OTHER has port 5000 of each protocol, so LEFT_HOST's must change. */
static struct ip_rig start(void)
{
    struct ip_rig rig = nat_rig_new();
    command_run(rig.router, "nat outside eth1");
    command_run(rig.router, "nat forward udp:53:10.0.1.2:5353");
    SEND(UDP, LEFT_OTHER, 5000, RIGHT_HOST, 9);
    SEND(TCP, LEFT_OTHER, 5000, RIGHT_HOST, 9, TH_SYN);
    SEND(ICMP, LEFT_OTHER, 5000, RIGHT_HOST, 0, ICMP_ECHO);
    return rig;
}

/* Sends "time exceeded" about a packet, quoting `quoted` bytes after its header. */
static void complain(const struct ip_rig *rig, ip4_t from, const uint8_t *offender, size_t quoted,
                     uint16_t damage)
{
    uint8_t error[MTU_DEFAULT] = {ICMP_TIME_EXCEEDED};
    size_t length = ICMP_HEADER_LENGTH + IP_HEADER_LENGTH + quoted;
    memcpy(error + ICMP_HEADER_LENGTH, offender, IP_HEADER_LENGTH + quoted);
    store_be16(error + ICMP_CHECKSUM_AT, checksum(error, length) ^ damage);
    spec_send(rig, (struct ip_spec){from, ip_source(offender), ICMP,
                                    .payload = reader_of(error, length)});
}

static const uint8_t *quote_on(const struct cable *cable)
{
    return ip_payload(sent_ip(cable, 0)).next + ICMP_HEADER_LENGTH;
}

TEST(an_error_quotes_the_packet_as_its_sender_wrote_it)
{
    static const uint8_t protocols[] = {UDP, TCP, ICMP};
    static const char *const quotes[] = {"10.0.1.2:5000 > 10.0.2.2:0", "10.0.1.2:5000 > 10.0.2.2:0",
                                         "10.0.1.2 > 10.0.2.2 icmp 8/0 5000"};
    struct ip_rig rig = start();
    for (size_t i = 0; i < ARRAY_SIZE(protocols); i++) {
        SEND(protocols[i], LEFT_HOST, 5000, RIGHT_HOST, 0, ICMP_ECHO);
        complain(&rig, RIGHT_OTHER, sent_ip(rig.right, 0), 32, 0);
        CHECK_TEXT(seen_on(rig.left).text, "10.0.2.3 > 10.0.1.2 icmp 11/0 0");
        CHECK_TEXT(describe_ip(quote_on(rig.left)).text, quotes[i]);
    }
    simulation_free(rig.sim);
}

TEST(an_error_may_quote_only_eight_bytes_of_tcp)
{
    struct ip_rig rig = start();
    SEND(TCP, LEFT_HOST, 5000, RIGHT_HOST, 80, TH_SYN);
    complain(&rig, RIGHT_OTHER, sent_ip(rig.right, 0), 8, 0);
    CHECK_TEXT(seen_on(rig.left).text, "10.0.2.3 > 10.0.1.2 icmp 11/0 0");
    CHECK_INT(ip_length(sent_ip(rig.left, 0)), 20 + 8 + 20 + 8);
    CHECK_INT(checksum(quote_on(rig.left), IP_HEADER_LENGTH), 0);
    CHECK_INT(load_be16(quote_on(rig.left) + IP_HEADER_LENGTH), 5000);
    simulation_free(rig.sim);
}

TEST(a_damaged_error_is_not_made_whole_and_no_error_refreshes)
{
    struct ip_rig rig = start();
    uint8_t offender[52];
    SEND(UDP, LEFT_HOST, 5000, RIGHT_HOST, 80);
    memcpy(offender, sent_ip(rig.right, 0), sizeof offender);
    complain(&rig, RIGHT_OTHER, offender, 8, 1);
    CHECK_TEXT(seen_on(rig.left).text, "nothing");
    offender[IP_TTL_AT]++;
    complain(&rig, RIGHT_OTHER, offender, 8, 0);
    CHECK_TEXT(seen_on(rig.left).text, "nothing");
    offender[IP_TTL_AT]--;
    for (int i = 1; i <= 2; i++) {
        simulation_advance(rig.sim, 200 * SECOND);
        complain(&rig, RIGHT_OTHER, offender, 8, 0);
        CHECK_INT(count_frames(rig.left, ETHER_TYPE_IP), i == 1);
    }
    simulation_free(rig.sim);
}

TEST(errors_on_the_way_in_give_no_inside_address_away)
{
    struct ip_rig rig = start();
    SEND(UDP, RIGHT_HOST, 6000, RIGHT_ADDRESS, 53);
    uint8_t offender[52];
    memcpy(offender, sent_ip(rig.left, 0), sizeof offender);
    complain(&rig, LEFT_OTHER, offender, 32, 0);
    CHECK_TEXT(seen_on(rig.right).text, "10.0.2.1 > 10.0.2.2 icmp 11/0 0");
    CHECK_TEXT(describe_ip(quote_on(rig.right)).text, "10.0.2.2:6000 > 10.0.2.1:53");

    SEND(UDP, RIGHT_HOST, 6000, RIGHT_ADDRESS, 53, .ttl = 1);
    CHECK_TEXT(seen_on(rig.right).text, "10.0.2.1 > 10.0.2.2 icmp 11/0 0");
    CHECK_TEXT(describe_ip(quote_on(rig.right)).text, "10.0.2.2:6000 > 10.0.2.1:53");

    command_run(rig.router, "nat clear");
    complain(&rig, LEFT_OTHER, offender, 32, 0);
    CHECK_TEXT(seen_on(rig.right).text, "nothing");
    CHECK_INT(count_drops(rig.router, DROP_NAT_UNTRANSLATABLE), 1);
    simulation_free(rig.sim);
}

TEST(the_sender_hears_when_the_outside_neighbour_is_missing)
{
    struct ip_rig rig = start();
    SEND(UDP, LEFT_HOST, 5000, IP4(10, 0, 2, 99), 53);
    simulation_advance(rig.sim, 10 * SECOND);
    CHECK_TEXT(sent_icmp(rig.left, 0).text, "3/1");
    CHECK_TEXT(describe_ip(quote_on(rig.left)).text, "10.0.1.2:5000 > 10.0.2.99:53");
    simulation_free(rig.sim);
}

TEST(a_udp_checksum_of_zero_stays_and_is_never_made)
{
    struct ip_rig rig = start();
    uint8_t payload[32];
    struct ip_spec spec =
        probe_write((struct probe){UDP, LEFT_HOST, 5000, RIGHT_HOST, 53}, payload);
    spec_send(&rig, spec);
    uint16_t translated = load_be16(ip_payload(sent_ip(rig.right, 0)).next + 6);

    /* Adding the translated checksum to the data makes the translated packet sum to zero. */
    store_be16(payload + 8, translated);
    store_be16(payload + 6, checksum_replace(load_be16(payload + 6), 0, translated));
    spec_send(&rig, spec);
    CHECK_INT(load_be16(ip_payload(sent_ip(rig.right, 0)).next + 6), 0xffff);

    store_be16(payload + 6, 0);
    spec_send(&rig, spec);
    CHECK_INT(load_be16(ip_payload(sent_ip(rig.right, 0)).next + 6), 0);
    simulation_free(rig.sim);
}

/* Sends 2,400 bytes in three fragments, the last one first. Returns the identification they leave
 * with. */
static unsigned check_fragments(const struct ip_rig *rig, struct probe probe,
                                const struct cable *out, const char *expected)
{
    uint8_t payload[2400], whole[IP_HEADER_LENGTH + sizeof payload];
    probe.length = sizeof payload;
    struct ip_spec spec = probe_write(probe, payload);
    spec.identification = 77;
    for (size_t i = 3; i-- > 0;) {
        spec.payload = reader_of(payload + i * 800, 800);
        spec.fragment = (uint16_t)(i * 100 | (i < 2 ? IP_MORE_FRAGMENTS : 0));
        spec_send(rig, spec);
    }
    REQUIRE(count_frames(out, ETHER_TYPE_IP) == 2);
    memcpy(whole, sent_ip(out, 0), IP_HEADER_LENGTH);
    for (size_t i = 0; i < 2; i++) {
        struct reader part = ip_payload(sent_ip(out, i));
        memcpy(whole + IP_HEADER_LENGTH + ip_fragment_offset(sent_ip(out, i)), part.next,
               part.left);
    }
    store_be16(whole + IP_LENGTH_AT, sizeof whole);
    ip_seal(whole);
    CHECK_TEXT(describe_ip(whole).text, expected);
    return load_be16(whole + IP_ID_AT);
}

TEST(fragments_pass_in_any_order_and_get_identifications_of_their_own)
{
    struct ip_rig rig = start();
    unsigned first = check_fragments(&rig, (struct probe){UDP, LEFT_HOST, 6000, RIGHT_HOST, 9},
                                     rig.right, "10.0.2.1:6000 > 10.0.2.2:9");
    unsigned second = check_fragments(&rig, (struct probe){UDP, LEFT_OTHER, 5000, RIGHT_HOST, 9},
                                      rig.right, "10.0.2.1:5000 > 10.0.2.2:9");
    CHECK(first != second);
    check_fragments(&rig, (struct probe){UDP, RIGHT_HOST, 9, RIGHT_ADDRESS, 6000}, rig.left,
                    "10.0.2.2:9 > 10.0.1.2:6000");
    simulation_free(rig.sim);
}

TEST(a_large_packet_with_an_unfinished_checksum_leaves_as_sound_segments)
{
    struct ip_rig rig = start();
    static uint8_t payload[20 + 4000], frame[PACKET_LENGTH_MAX];
    struct ip_spec spec = probe_write(
        (struct probe){TCP, LEFT_HOST, 5000, RIGHT_HOST, 80, TH_ACK, .length = sizeof payload},
        payload);
    store_be16(payload + 16,
               checksum_fold(checksum_pseudo_header(LEFT_HOST, RIGHT_HOST, TCP, sizeof payload)));
    spec.fragment = IP_DONT_FRAGMENT;
    cable_forget(rig.right);
    size_t length = ip_frame_write(frame, cable_iface(rig.left, 0)->config.mac, spec);
    cable_inject_offloaded(rig.left, frame, length, (struct offload){34, 16, 1000});
    simulation_settle(rig.sim);

    REQUIRE(count_frames(rig.right, ETHER_TYPE_IP) == 4);
    uint16_t port = load_be16(ip_payload(sent_ip(rig.right, 0)).next);
    CHECK(port != 5000);
    for (size_t i = 0; i < 4; i++)
        CHECK_TEXT(describe_ip(sent_ip(rig.right, i)).text,
                   word_printf("10.0.2.1:%u > 10.0.2.2:80", port).text);
    simulation_free(rig.sim);
}

TEST(an_unfinished_udp_checksum_is_finished_for_the_new_address)
{
    struct ip_rig rig = start();
    uint8_t payload[32], frame[PACKET_LENGTH_MAX];
    struct ip_spec spec = probe_write((struct probe){UDP, LEFT_HOST, 5353, RIGHT_HOST, 9}, payload);
    store_be16(payload + 6, checksum_fold(checksum_pseudo_header(LEFT_HOST, RIGHT_HOST, UDP, 32)));
    cable_forget(rig.right);
    size_t length = ip_frame_write(frame, cable_iface(rig.left, 0)->config.mac, spec);
    cable_inject_offloaded(rig.left, frame, length, (struct offload){34, 6});
    simulation_settle(rig.sim);
    CHECK_TEXT(seen_on(rig.right).text, "10.0.2.1:53 > 10.0.2.2:9");
    simulation_free(rig.sim);
}
