/* The filter as a stateful firewall. */
#include <netinet/in.h>
#include <netinet/tcp.h>

#include "packetcore/classify/filter.h"
#include "protocols/icmp/icmp.h"
#include "tests/unit/support/rigs/ip_check.h"
#include "tests/unit/support/rigs/nat_rig.h"

enum { UDP = IP_PROTOCOL_UDP, TCP = IP_PROTOCOL_TCP, ICMP = IP_PROTOCOL_ICMP };

/* Whether the packet gets to the other cable. */
#define PASSES(...) passes(&rig, (struct probe){__VA_ARGS__})

static bool passes(const struct ip_rig *rig, struct probe probe)
{
    probe_send(rig, probe);
    return count_frames(probe.source >> 8 == LEFT_HOST >> 8 ? rig->right : rig->left,
                        ETHER_TYPE_IP);
}

static struct ip_rig start(void)
{
    struct ip_rig rig = nat_rig_new();
    command_run(rig.router, "class add answers -established");
    command_run(rig.router, "class add outside -src -net 10.0.2.0/24");
    command_run(rig.router, "filter add allow answers");
    command_run(rig.router, "filter add deny outside");
    return rig;
}

TEST(only_answers_get_in)
{
    struct ip_rig rig = start();
    for (int attempt = 0; attempt < 2; attempt++)
        CHECK(!PASSES(TCP, RIGHT_HOST, 80, LEFT_HOST, 5000, TH_ACK));
    CHECK(PASSES(TCP, LEFT_HOST, 5000, RIGHT_HOST, 80, TH_SYN));
    CHECK(PASSES(TCP, RIGHT_HOST, 80, LEFT_HOST, 5000, TH_SYN | TH_ACK));
    CHECK(!PASSES(TCP, RIGHT_HOST, 81, LEFT_HOST, 5000, TH_SYN | TH_ACK));
    CHECK(!PASSES(TCP, RIGHT_OTHER, 80, LEFT_HOST, 5000, TH_SYN | TH_ACK));
    CHECK(!PASSES(UDP, RIGHT_HOST, 80, LEFT_HOST, 5000));
    CHECK(PASSES(TCP, RIGHT_HOST, 80, LEFT_HOST, 5000, TH_RST));
    CHECK(!PASSES(TCP, RIGHT_HOST, 80, LEFT_HOST, 5000, TH_SYN));

    CHECK(PASSES(ICMP, LEFT_HOST, 0, RIGHT_HOST, 0, ICMP_ECHO));
    CHECK(PASSES(ICMP, RIGHT_HOST, 0, LEFT_HOST, 0, ICMP_ECHO_REPLY));
    CHECK(!PASSES(ICMP, RIGHT_HOST, 0, LEFT_HOST, 0, ICMP_ECHO));
    simulation_advance(rig.sim, 60 * SECOND);
    CHECK(!PASSES(ICMP, RIGHT_HOST, 0, LEFT_HOST, 0, ICMP_ECHO_REPLY));
    simulation_free(rig.sim);
}

TEST(an_answer_gets_in_through_a_tunnel_too)
{
    struct ip_rig rig = start();
    command_run(rig.router, "filter flush");
    command_run(rig.router, "class add tunnel -dst -prot 4");
    command_run(rig.router, "filter add allow tunnel");
    command_run(rig.router, "filter add allow answers");
    command_run(rig.router, "filter add deny outside");
    CHECK(PASSES(UDP, LEFT_HOST, 7, RIGHT_HOST, 53));

    for (uint16_t port = 53; port <= 54; port++) {
        uint8_t frame[PACKET_LENGTH_MAX];
        struct ip_spec inner = {RIGHT_HOST, LEFT_HOST, .source_port = port};
        size_t length = ip_frame_write(frame, MAC_BROADCAST, inner) - ETHER_HEADER_LENGTH;
        inject_ip(rig.right,
                  (struct ip_spec){RIGHT_HOST, RIGHT_ADDRESS, IP_PROTOCOL_IPIP,
                                   .payload = reader_of(frame + ETHER_HEADER_LENGTH, length)});
        CHECK_INT(count_frames(rig.left, ETHER_TYPE_IP), 1);
    }
    CHECK_INT(count_drops(rig.router, DROP_FILTER_DENIED), 1);
    simulation_free(rig.sim);
}

TEST(errors_and_later_fragments_belong_to_their_connection)
{
    struct ip_rig rig = start();
    CHECK(PASSES(UDP, LEFT_HOST, 5000, RIGHT_HOST, 53));
    uint8_t error[36] = {ICMP_TIME_EXCEEDED};
    memcpy(error + ICMP_HEADER_LENGTH, sent_ip(rig.right, 0), 28);
    for (uint8_t wrong = 0; wrong < 2; wrong++) {
        error[29] += wrong;
        spec_send(&rig, (struct ip_spec){RIGHT_OTHER, LEFT_HOST, ICMP,
                                         .payload = reader_of(error, sizeof error)});
        CHECK_INT(count_frames(rig.left, ETHER_TYPE_IP), !wrong);
        spec_send(&rig,
                  (struct ip_spec){wrong ? RIGHT_OTHER : RIGHT_HOST, LEFT_HOST, .fragment = 100});
        CHECK_INT(count_frames(rig.left, ETHER_TYPE_IP), !wrong);
    }
    simulation_free(rig.sim);
}

TEST(nat_and_the_filter_share_one_entry)
{
    struct ip_rig rig = start();
    command_run(rig.router, "nat outside eth1");
    CHECK(PASSES(UDP, LEFT_HOST, 5000, RIGHT_HOST, 53));
    CHECK(PASSES(UDP, RIGHT_HOST, 53, RIGHT_ADDRESS, 5000));
    CHECK(!PASSES(UDP, RIGHT_HOST, 54, RIGHT_ADDRESS, 5000));
    CHECK_INT(
        json_array_size(json_object_get(command_json(rig.router, "conntrack show"), "connections")),
        1);
    simulation_free(rig.sim);
}

TEST(a_full_table_stops_new_connections_but_not_the_router)
{
    struct ip_rig rig = start();
    command_run(rig.router, "set conntrack-limit 1");
    CHECK(PASSES(UDP, LEFT_HOST, 5000, RIGHT_HOST, 53));
    CHECK(!PASSES(UDP, LEFT_HOST, 5001, RIGHT_HOST, 53));
    CHECK_INT(count_drops(rig.router, DROP_CONNTRACK_FULL), 1);
    CHECK(PASSES(UDP, RIGHT_HOST, 53, LEFT_HOST, 5000));
    struct running_command *ping = command_start(rig.router, "ping 10.0.2.2 -count 1");
    simulation_settle(rig.sim);
    CHECK_INT(count_frames(rig.right, ETHER_TYPE_IP), 1);
    command_stop(ping);
    simulation_free(rig.sim);
}

/* A UDP packet between 2001:db8::FROM and 2001:db8::TO, after a header of destination options. */
static gpacket_t *ip6_frame(struct pool *pool, uint8_t from, uint8_t to)
{
    gpacket_t *packet = pool_take(pool, 14 + 40 + 8 + 8);
    uint8_t *header = ip_header(packet);
    memset(packet->data.bytes, 0, packet->data.length);
    store_be16(header - 2, 0x86dd);
    header[0] = 0x60;
    header[5] = 16;
    header[6] = IPPROTO_DSTOPTS;
    store_be32(header + 8, 0x20010db8);
    store_be32(header + 24, 0x20010db8);
    header[23] = header[49] = from;
    header[39] = header[51] = to;
    header[40] = IPPROTO_UDP;
    return packet;
}

TEST(ipv6_connections_are_in_the_same_table)
{
    struct ip_rig rig = start();
    struct core *core = rig.router->core;
    struct tracker tracker = core->filter->tracker;
    core_lock(core);
    gpacket_t *packets[] = {ip6_frame(&core->pool, 1, 2), ip6_frame(&core->pool, 2, 1),
                            ip6_frame(&core->pool, 3, 1)};
    CHECK(!tracker.is_established(tracker.context, packets[1]));
    tracker.follow(tracker.context, packets[0]);
    CHECK(tracker.is_established(tracker.context, packets[1]));
    CHECK(!tracker.is_established(tracker.context, packets[2]));
    for (size_t i = 0; i < ARRAY_SIZE(packets); i++)
        pool_release(&core->pool, packets[i]);
    core_unlock(core);
    CHECK_CONTAINS(command_run(rig.router, "conntrack show"), "[2001:db8::1]:1");
    simulation_free(rig.sim);
}
