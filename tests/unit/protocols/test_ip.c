/* Checking, forwarding and choosing among paths. */
#include "protocols/ip/state.h"
#include "tests/unit/support/rigs/ip_check.h"

#define FAR_HOST IP4(20, 0, 0, 1)

static size_t write_frame(uint8_t *frame, const struct ip_rig *rig, struct ip_spec spec)
{
    return ip_frame_write(frame, cable_iface(rig->left, 0)->config.mac, spec);
}

static void inject_frame(struct ip_rig *rig, const uint8_t *frame, size_t length)
{
    cable_inject(rig->left, frame, length);
    simulation_settle(rig->sim);
}

TEST(each_fault_of_a_header_has_its_reason)
{
    static const struct {
        size_t at;
        uint8_t value;
        enum drop_reason reason;
    } faults[] = {
        {0, 0x65, DROP_IP_BAD_VERSION},
        {0, 0x44, DROP_IP_BAD_HEADER_LENGTH},
        {IP_LENGTH_AT + 1, 19, DROP_IP_BAD_LENGTH},
        {IP_LENGTH_AT + 1, 65, DROP_IP_BAD_LENGTH},
        {IP_SOURCE_AT, 0, DROP_IP_MARTIAN_SOURCE},
        {IP_SOURCE_AT, 127, DROP_IP_MARTIAN_SOURCE},
        {IP_SOURCE_AT, 224, DROP_IP_MARTIAN_SOURCE},
        {IP_SOURCE_AT, 240, DROP_IP_MARTIAN_SOURCE},
        {IP_SOURCE_AT + 3, 1, DROP_IP_MARTIAN_SOURCE},
        {IP_SOURCE_AT + 3, 255, DROP_IP_MARTIAN_SOURCE},
        {IP_DESTINATION_AT, 0, DROP_IP_MARTIAN_DESTINATION},
        {IP_DESTINATION_AT, 127, DROP_IP_MARTIAN_DESTINATION},
        {IP_DESTINATION_AT, 250, DROP_IP_MARTIAN_DESTINATION},
        {IP_DESTINATION_AT, 239, DROP_IP_NOT_MEMBER},
    };
    struct ip_rig rig = ip_rig_new();
    uint8_t frame[PACKET_LENGTH_MAX], *header = frame + ETHER_HEADER_LENGTH;
    for (size_t i = 0; i < ARRAY_SIZE(faults); i++) {
        size_t length = write_frame(frame, &rig, (struct ip_spec){0});
        uint64_t before = count_drops(rig.router, faults[i].reason);
        header[faults[i].at] = faults[i].value;
        ip_seal(header);
        inject_frame(&rig, frame, length);
        CHECK_INT(count_drops(rig.router, faults[i].reason), before + 1);
    }

    size_t length = write_frame(frame, &rig, (struct ip_spec){0});
    inject_frame(&rig, frame, ETHER_HEADER_LENGTH + 19);
    CHECK_INT(count_drops(rig.router, DROP_IP_TOO_SHORT), 1);
    mac_store(frame, MAC_BROADCAST);
    inject_frame(&rig, frame, length);
    CHECK_INT(count_drops(rig.router, DROP_IP_LINK_BROADCAST), 1);
    header[IP_TTL_AT]++;
    inject_frame(&rig, frame, length);
    CHECK_INT(count_drops(rig.router, DROP_IP_BAD_CHECKSUM), 1);
    CHECK_INT(rig.left->frames.count + rig.right->frames.count, 0);
    simulation_free(rig.sim);
}

TEST(the_checksum_stays_right_through_every_value)
{
    struct ip_rig rig = ip_rig_new();
    uint8_t frame[PACKET_LENGTH_MAX];
    for (unsigned id = 0; id <= UINT16_MAX; id++) {
        struct ip_spec spec = {.identification = (uint16_t)id, .length = 8};
        cable_inject(rig.left, frame, write_frame(frame, &rig, spec));
        if (id % BATCH_MAX != BATCH_MAX - 1)
            continue;
        simulation_settle(rig.sim);
        for (size_t i = 0; i < BATCH_MAX; i++)
            CHECK_INT(sent_ip(rig.right, i)[IP_TTL_AT], 63);
        cable_forget(rig.right);
    }
    simulation_free(rig.sim);
}

TEST(padding_never_becomes_payload)
{
    struct ip_rig rig = ip_rig_new();
    uint8_t frame[PACKET_LENGTH_MAX];
    memset(frame, 0xee, 60);
    write_frame(frame, &rig, (struct ip_spec){.length = 9});
    inject_frame(&rig, frame, 60);
    CHECK_INT(ip_length(sent_ip(rig.right, 0)), 29);

    write_frame(frame, &rig,
                (struct ip_spec){.destination = LEFT_ADDRESS,
                                 .protocol = IP_PROTOCOL_ICMP,
                                 .payload = BYTES(8, 0, 0xf7, 0xff, 0, 0, 0, 0)});
    inject_frame(&rig, frame, 60);
    CHECK_TEXT(sent_icmp(rig.left, 0).text, "0/0");
    CHECK_INT(ip_length(sent_ip(rig.left, 0)), 28);
    simulation_free(rig.sim);
}

TEST(packets_behind_another_to_the_same_network_are_judged_on_their_own)
{
    struct ip_rig rig = ip_rig_new();
    const ip4_t other_host = RIGHT_HOST + 1;
    const struct ip_spec specs[] = {{0},
                                    {.ttl = 1},
                                    {.ttl = 9},
                                    {.destination = other_host},
                                    {.destination = other_host, .source = IP4(127, 0, 0, 1)},
                                    {.fragment = IP_DONT_FRAGMENT, .length = 150},
                                    {0}};
    command_run(rig.router, "ifconfig mod eth1 -mtu 100");
    command_run(rig.router, "arp add -ip 10.0.2.3 -mac %s", MAC_TEXT(mac_of_host(other_host)));
    uint8_t frame[PACKET_LENGTH_MAX];
    for (size_t i = 0; i < ARRAY_SIZE(specs); i++)
        cable_inject(rig.left, frame, write_frame(frame, &rig, specs[i]));
    simulation_settle(rig.sim);

    const ip4_t neighbours[] = {RIGHT_HOST, RIGHT_HOST, other_host, RIGHT_HOST};
    REQUIRE(count_frames(rig.right, ETHER_TYPE_IP) == ARRAY_SIZE(neighbours));
    for (size_t i = 0; i < ARRAY_SIZE(neighbours); i++) {
        CHECK(mac_equal(mac_load(find_frame(rig.right, ETHER_TYPE_IP, i)->bytes),
                        mac_of_host(neighbours[i])));
        CHECK_INT(sent_ip(rig.right, i)[IP_TTL_AT], i == 1 ? 8 : 63);
    }
    CHECK_TEXT(sent_icmp(rig.left, 0).text, "11/0");
    CHECK_TEXT(sent_icmp(rig.left, 1).text, "3/4");
    CHECK_INT(count_drops(rig.router, DROP_IP_MARTIAN_SOURCE), 1);
    simulation_free(rig.sim);
}

TEST(unusual_packets_keep_their_place_in_a_batch)
{
    struct ip_rig rig = ip_rig_new();
    uint8_t frame[PACKET_LENGTH_MAX];
    command_run(rig.router, "ifconfig mod eth1 -mtu 100");
    for (uint16_t id = 0; id < 6; id++) {
        struct ip_spec spec = {.identification = id, .length = id == 3 ? 150 : 20};
        cable_inject(rig.left, frame, write_frame(frame, &rig, spec));
    }
    simulation_settle(rig.sim);
    static const int expected[] = {0, 1, 2, 3, 3, 4, 5};
    for (size_t i = 0; i < ARRAY_SIZE(expected); i++)
        CHECK_INT(load_be16(sent_ip(rig.right, i) + IP_ID_AT), expected[i]);
    simulation_free(rig.sim);
}

TEST(a_host_does_not_forward)
{
    struct ip_rig rig = ip_rig_new();
    command_run(rig.router, "set forwarding off");
    inject_ip(rig.left, (struct ip_spec){0});
    CHECK_INT(count_drops(rig.router, DROP_IP_NOT_FORWARDING), 1);
    CHECK_INT(rig.left->frames.count + rig.right->frames.count, 0);
    simulation_free(rig.sim);
}

TEST(own_addresses_follow_the_interfaces)
{
    struct ip_rig rig = ip_rig_new();
    command_run(rig.router, "ifconfig mod eth1 -addr 10.0.3.1/24");
    inject_ip(rig.left, (struct ip_spec){.destination = RIGHT_ADDRESS});
    inject_ip(rig.left, (struct ip_spec){.destination = IP4(10, 0, 3, 1)});
    command_run(rig.router, "ifconfig down eth1");
    inject_ip(rig.left, (struct ip_spec){.destination = IP4(10, 0, 3, 1)});
    command_run(rig.router, "ifconfig up eth1");
    inject_ip(rig.left, (struct ip_spec){.destination = IP4(10, 0, 3, 1)});
    command_run(rig.router, "ifconfig del eth1");
    inject_ip(rig.left, (struct ip_spec){.destination = IP4(10, 0, 3, 1)});
    static const char *const expected[] = {"3/0", "3/3", "3/0", "3/3", "3/0"};
    for (size_t i = 0; i < ARRAY_SIZE(expected); i++)
        CHECK_TEXT(sent_icmp(rig.left, i).text, expected[i]);
    simulation_free(rig.sim);
}

/* 20.0.0.0/8 by three equal paths, and by a backup on the last cable. */
struct fan {
    struct ip_rig rig;
    struct cable *cables[4];
};

static struct fan fan_new(void)
{
    struct fan fan = {ip_rig_new()};
    struct route route = {{address_from_ip4(IP4(20, 0, 0, 0)), 8}, ROUTE_ISIS, .nexthop_count = 3};
    for (unsigned i = 0; i < 4; i++) {
        fan.cables[i] =
            simulation_probe(fan.rig.sim, fan.rig.router, word_printf("10.1.%u.1/24", i).text);
        command_run(fan.rig.router, "arp add -ip 10.1.%u.2 -mac 02:00:00:00:00:01", i);
        *(i < 3 ? &route.nexthops[i] : &route.backup) =
            nexthop_ip4(IP4(10, 1, i, 2), cable_iface(fan.cables[i], 0)->index);
    }
    rib_update(node_module(fan.rig.router, &rib_module), &route);
    simulation_settle(fan.rig.sim);
    return fan;
}

/* Which cable the last packet took; -1 for none. */
static int way_taken(struct fan *fan)
{
    int way = -1;
    for (int i = 0; i < 4; i++) {
        way = count_frames(fan->cables[i], ETHER_TYPE_IP) ? i : way;
        cable_forget(fan->cables[i]);
    }
    return way;
}

static int way_of(struct fan *fan, struct ip_spec spec)
{
    spec.destination = FAR_HOST;
    inject_ip(fan->rig.left, spec);
    return way_taken(fan);
}

TEST(flows_are_spread_and_explain_knows_where)
{
    struct fan fan = fan_new();
    int flows[4] = {0};
    for (uint16_t port = 1; port <= 600; port++) {
        int way = way_of(&fan, (struct ip_spec){.source_port = port});
        REQUIRE(way >= 0);
        flows[way]++;
        CHECK_INT(way_of(&fan, (struct ip_spec){.source_port = port, .ttl = 9, .length = 99}), way);
        const json_t *reply = command_json(
            fan.rig.router, "explain 20.0.0.1 -in eth0 -src 10.0.1.2 -port 7 -sport %u", port);
        CHECK_TEXT(json_get_text(json_object_get(reply, "nexthop"), "interface", ""),
                   cable_iface(fan.cables[way], 0)->name);
    }
    for (int i = 0; i < 3; i++)
        CHECK_NEAR(flows[i], 200, 46); /* four standard deviations */
    simulation_free(fan.rig.sim);
}

TEST(fragments_of_a_packet_stay_together)
{
    struct fan fan = fan_new();
    int way = way_of(&fan, (struct ip_spec){.fragment = 6});
    for (uint16_t port = 1; port <= 20; port++)
        CHECK_INT(
            way_of(&fan, (struct ip_spec){.fragment = IP_MORE_FRAGMENTS, .source_port = port}),
            way);
    simulation_free(fan.rig.sim);
}

TEST(packets_take_turns_on_request)
{
    struct fan fan = fan_new();
    command_run(fan.rig.router, "set ecmp packet");
    for (int i = 0; i < 9; i++)
        CHECK_INT(way_of(&fan, (struct ip_spec){0}), i % 3);
    simulation_free(fan.rig.sim);
}

/* Forwards a packet in the instant after some hops lost carrier, before routing hears of it. */
static int way_without(struct fan *fan, unsigned dead_hops, uint16_t port)
{
    struct core *core = fan->rig.router->core;
    uint8_t frame[PACKET_LENGTH_MAX];
    size_t length =
        write_frame(frame, &fan->rig, (struct ip_spec){0, FAR_HOST, .source_port = port});
    core_lock(core);
    for (int i = 0; i < 4; i++)
        cable_iface(fan->cables[i], 0)->usable = !(dead_hops >> i & 1);
    gpacket_t *packet = core_originate(core, length);
    memcpy(packet->data.bytes, frame, length);
    packet->frame.in = cable_iface(fan->rig.left, 0)->index;
    ip_input(node_module(fan->rig.router, &ip_module), &(struct batch){1, {packet}});
    core_unlock(core);
    simulation_settle(fan->rig.sim);
    return way_taken(fan);
}

TEST(dead_hops_are_passed_over_and_then_the_backup_serves)
{
    struct fan fan = fan_new();
    for (uint16_t port = 1; port <= 30; port++) {
        int before = way_without(&fan, 0, port), after = way_without(&fan, 0x1, port);
        CHECK(before ? after == before : after == 1 || after == 2);
    }
    CHECK_INT(way_without(&fan, 0x7, 1), 3);
    CHECK_INT(way_without(&fan, 0xf, 1), -1);
    CHECK_INT(count_drops(fan.rig.router, DROP_NO_CARRIER), 1);
    simulation_free(fan.rig.sim);
}

/* With one hash for all, the second router would send everything that it gets the same way. */
TEST(routers_in_a_row_choose_independently)
{
    struct ip_rig rig = ip_rig_new();
    struct node *second = ip_node(rig.sim, "second");
    struct cable *exits[2];
    simulation_join(rig.sim, rig.router, "10.0.3.1/24", second, "10.0.3.2/24");
    command_run(rig.router, "route add -gw 10.0.2.2");
    command_run(rig.router, "route add -gw 10.0.3.2");
    for (int i = 0; i < 2; i++) {
        exits[i] = simulation_probe(rig.sim, second, word_printf("10.1.%d.1/24", i).text);
        command_run(second, "arp add -ip 10.1.%d.2 -mac 02:00:00:00:00:01", i);
        command_run(second, "route add -gw 10.1.%d.2", i);
    }
    simulation_settle(rig.sim);
    for (uint16_t port = 1; port <= 400; port++)
        inject_ip(rig.left, (struct ip_spec){.destination = FAR_HOST, .source_port = port});
    for (int i = 0; i < 2; i++)
        CHECK_NEAR(count_frames(exits[i], ETHER_TYPE_IP), 100, 35);
    simulation_free(rig.sim);
}

TEST(a_tunnel_is_no_way_around_the_filter)
{
    struct ip_rig rig = ip_rig_new();
    uint8_t inner[PACKET_LENGTH_MAX];
    size_t length = write_frame(inner, &rig, (struct ip_spec){0}) - ETHER_HEADER_LENGTH;
    struct ip_spec outer = {.destination = LEFT_ADDRESS,
                            .protocol = IP_PROTOCOL_IPIP,
                            .payload = reader_of(inner + ETHER_HEADER_LENGTH, length)};
    inject_ip(rig.left, outer);
    CHECK_INT(sent_ip(rig.right, 0)[IP_PROTOCOL_AT], IP_PROTOCOL_UDP);

    command_run(rig.router, "class add right -dst ( -net 10.0.2.0/24 )");
    command_run(rig.router, "filter add deny right");
    inject_ip(rig.left, outer);
    CHECK_INT(rig.right->frames.count, 1);
    CHECK_INT(count_drops(rig.router, DROP_FILTER_DENIED), 1);
    simulation_free(rig.sim);
}

TEST(ip_in_ip_to_a_broadcast_or_a_group_is_not_unwrapped)
{
    const ip4_t destinations[] = {IP4_BROADCAST, IP4(10, 0, 1, 255), IP4(224, 0, 0, 1)};
    struct ip_rig rig = ip_rig_new();
    uint8_t inner[PACKET_LENGTH_MAX];
    size_t length = write_frame(inner, &rig, (struct ip_spec){0}) - ETHER_HEADER_LENGTH;
    for (size_t i = 0; i < ARRAY_SIZE(destinations); i++)
        inject_ip(rig.left,
                  (struct ip_spec){.destination = destinations[i],
                                   .protocol = IP_PROTOCOL_IPIP,
                                   .payload = reader_of(inner + ETHER_HEADER_LENGTH, length)});
    CHECK_INT(rig.left->frames.count + rig.right->frames.count, 0);
    CHECK_INT(count_drops(rig.router, DROP_IP_UNKNOWN_PROTOCOL), ARRAY_SIZE(destinations));
    simulation_free(rig.sim);
}
