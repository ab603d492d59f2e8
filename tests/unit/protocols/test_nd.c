/* Neighbour discovery, duplicate detection, router advertisements and MLD, on the simulated clock.
 */
#include "packetcore/gnet/gnet.h"
#include "protocols/nd/nd.h"
#include "tests/unit/support/rigs/ip6_rig.h"
#include "tests/unit/support/rigs/ip_check.h"

#define HOST_MAC "02:00:00:00:00:09"
#define HOST_LOCAL "fe80::ff:fe00:9"
#define HOST_SLAAC "2001:db8:7::ff:fe00:9"
#define THEIR_MAC 2, 0, 10, 0, 1, 2

enum { ROUTER = 0x80, SOLICITED = 0x40, OVERRIDE = 0x20, HOUR = 3600 };

static void send_nd(struct cable *cable, const char *from, const char *to, const struct writer *out)
{
    inject_ip6(cable, (struct ip6_spec){from, to, IP6_ICMP, ND_HOP_LIMIT,
                                        .payload = reader_of(out->start, out->length)});
}

/* A solicitation or an advertisement. `mac` is the last byte of the MAC to give, or 0 for none. */
static void send_about(struct cable *cable, uint8_t type, const char *from, const char *to,
                       const char *target, uint8_t flags, uint8_t mac)
{
    uint8_t bytes[32];
    struct writer out = writer_of(bytes, sizeof bytes);
    write_u32(&out, (uint32_t)type << 24);
    write_u32(&out, (uint32_t)flags << 24);
    address_store(write_space(&out, 16), address_of_text(target));
    if (mac)
        write_bytes(&out,
                    (uint8_t[]){type == NEIGHBOUR_SOLICITATION ? 1 : 2, 1, 2, 0, 0, 0, 0, mac}, 8);
    send_nd(cable, from, to, &out);
}

struct advertisement {
    const char *from, *prefix; /* fe80::a and 2001:db8:7:: unless given */
    uint16_t lifetime;
    uint32_t valid, preferred, mtu, reachable, retransmit;
    uint8_t hop_limit, flags;
    bool off_link;
};

static void advertise(struct cable *cable, struct advertisement ad)
{
    uint8_t bytes[64];
    struct writer out = writer_of(bytes, sizeof bytes);
    write_u32(&out, (uint32_t)ROUTER_ADVERTISEMENT << 24);
    write_u32(&out, (uint32_t)(ad.hop_limit << 24 | ad.flags << 16 | ad.lifetime));
    write_u32(&out, ad.reachable);
    write_u32(&out, ad.retransmit);
    write_bytes(&out, (uint8_t[]){1, 1, THEIR_MAC, 5, 1, 0, 0}, 12);
    write_u32(&out, ad.mtu);
    write_bytes(&out, (uint8_t[]){3, 4, 64, ad.off_link ? 0x40 : 0xc0}, 4);
    write_u32(&out, ad.valid);
    write_u32(&out, ad.preferred);
    write_u32(&out, 0);
    address_store(write_space(&out, 16), address_of_text(ad.prefix ? ad.prefix : "2001:db8:7::"));
    send_nd(cable, ad.from ? ad.from : "fe80::a", "ff02::1", &out);
}

struct host {
    struct simulation *sim;
    struct node *node;
    struct cable *cable;
};

/* It has just been told to run IPv6. */
static struct host new_host(void)
{
    struct host host = {simulation_new()};
    host.node = ip_node(host.sim, "h");
    host.cable = simulation_probe(host.sim, host.node, NULL);
    command_run(host.node, "ifconfig mod eth0 -hwaddr " HOST_MAC);
    command_run(host.node, "set forwarding off");
    simulation_settle(host.sim);
    command_run(host.node, "ipv6 enable eth0");
    simulation_settle(host.sim);
    return host;
}

static struct host configured_host(void)
{
    struct host host = new_host();
    simulation_advance(host.sim, SECOND);
    advertise(host.cable, (struct advertisement){.lifetime = 1800, 24 * HOUR, 4 * HOUR});
    simulation_advance(host.sim, 2 * SECOND);
    cable_forget(host.cable);
    return host;
}

static const json_t *shown(struct node *node, const char *key)
{
    const json_t *all = json_object_get(command_json(node, "ipv6 show eth0"), "interfaces");
    return json_object_get(json_array_get(all, 0), key);
}

static const json_t *shown_address(struct node *node, const char *address)
{
    const json_t *rows = shown(node, "addresses"), *row;
    size_t i;
    json_array_foreach (rows, i, row)
        if (strcmp(json_get_text(row, "address", ""), word_printf("%s/64", address).text) == 0)
            return row;
    return NULL;
}

static const char *state_of(struct node *node, const char *address)
{
    return json_get_text(shown_address(node, address), "state", "gone");
}

static const char *gateway_to(struct node *node, const char *destination)
{
    const json_t *route = command_json(node, "route get %s", destination);
    return json_get_text(json_array_get(json_object_get(route, "nexthops"), 0), "gateway",
                         "direct");
}

static const json_t *entry_for(struct node *node, const char *address)
{
    return json_array_get(json_object_get(command_json(node, "nd show -ip %s", address), "entries"),
                          0);
}

TEST(a_node_without_ipv6_sends_none_and_takes_none)
{
    struct ip_rig rig = ip_rig_new();
    command_run(rig.router, "set forwarding off");
    advertise(rig.left, (struct advertisement){.lifetime = 1800, HOUR, HOUR});
    simulation_advance(rig.sim, 60 * SECOND);
    CHECK_INT(rig.left->frames.count + rig.right->frames.count, 0);
    CHECK_INT(count_drops(rig.router, DROP_ETHER_UNKNOWN_TYPE), 1);
    CHECK_INT(node_next_deadline(rig.router), NEVER);
    simulation_free(rig.sim);
}

TEST(the_last_address_takes_ipv6_with_it)
{
    struct ip_rig rig = ip_rig_new();
    command_run(rig.router, "ifconfig addr add eth0 2001:DB8:0:0::1/64");
    simulation_advance(rig.sim, 5 * SECOND);
    CHECK_TEXT(state_of(rig.router, "2001:db8::1"), "preferred");
    CHECK_INT(json_array_size(shown(rig.router, "addresses")), 2);
    CHECK_INT(rig.right->frames.count, 0);

    command_run(rig.router, "ifconfig addr del eth0 2001:db8::1/64");
    simulation_advance(rig.sim, 5 * SECOND);
    CHECK_INT(cable_iface(rig.left, 0)->config.addresses.count, 1);
    inject_ip6(rig.left, (struct ip6_spec){0});
    CHECK_INT(count_drops(rig.router, DROP_ETHER_UNKNOWN_TYPE), 1);
    simulation_free(rig.sim);
}

TEST(a_probe_from_nobody_is_answered_to_all_nodes_unsolicited)
{
    struct ip_rig rig = ip6_rig_new();
    send_about(rig.left, NEIGHBOUR_SOLICITATION, "::", "ff02::1:ff00:1", LEFT_ADDRESS6, 0, 0);
    REQUIRE(rig.left->frames.count == 1);
    CHECK_TEXT(MAC_TEXT(mac_load(rig.left->frames.items[0].bytes)), "33:33:00:00:00:01");
    CHECK_CONTAINS(cable_trace(rig.left), LEFT_ADDRESS6 " > ff02::1 hlim 255");
    CHECK_CONTAINS(cable_trace(rig.left), " router override\n");
    simulation_free(rig.sim);
}

TEST(the_group_is_joined_and_reported_before_the_probe)
{
    struct host host = new_host();
    CHECK_TEXT(cable_trace(host.cable),
               "IPv6 :: > ff02::16 hlim 1 length 76 hop-by-hop: ICMPv6 listener report\n"
               "IPv6 :: > ff02::1:ff00:9 hlim 255 length 64: ICMPv6 neighbour solicitation who "
               "has " HOST_LOCAL "\n");
    CHECK_TEXT(state_of(host.node, HOST_LOCAL), "tentative");
    /* Another node's probe comes to that group. */
    send_about(host.cable, NEIGHBOUR_SOLICITATION, "::", "ff02::1:ff00:9", HOST_LOCAL, 0, 0);
    simulation_advance(host.sim, 5 * SECOND);
    CHECK_TEXT(state_of(host.node, HOST_LOCAL), "duplicate");
    simulation_free(host.sim);
}

TEST(a_tentative_address_answers_nobody_and_an_owner_makes_it_a_duplicate)
{
    struct host host = new_host();
    cable_forget(host.cable);
    send_about(host.cable, NEIGHBOUR_SOLICITATION, "fe80::a", "ff02::1:ff00:9", HOST_LOCAL, 0, 7);
    CHECK_INT(host.cable->frames.count, 0);
    CHECK_TEXT(state_of(host.node, HOST_LOCAL), "tentative");
    send_about(host.cable, NEIGHBOUR_ADVERTISEMENT, HOST_LOCAL, "ff02::1", HOST_LOCAL, OVERRIDE, 7);
    CHECK_TEXT(state_of(host.node, HOST_LOCAL), "duplicate");
    CHECK_CONTAINS(command_run(host.node, "ifconfig"), HOST_LOCAL "/64(duplicate)");

    /* On another link it may be free. */
    command_run(host.node, "ifconfig down eth0");
    command_run(host.node, "ifconfig up eth0");
    simulation_advance(host.sim, 2 * SECOND);
    CHECK_TEXT(state_of(host.node, HOST_LOCAL), "preferred");
    send_about(host.cable, NEIGHBOUR_ADVERTISEMENT, HOST_LOCAL, "ff02::1", HOST_LOCAL, OVERRIDE, 7);
    CHECK_TEXT(state_of(host.node, HOST_LOCAL), "preferred");
    simulation_free(host.sim);
}

static int64_t valid_after(struct host *host, uint32_t valid)
{
    advertise(host->cable, (struct advertisement){.lifetime = 1800, valid, 0});
    return json_get_integer(shown_address(host->node, HOST_SLAAC), "valid_seconds");
}

TEST(an_advertisement_deprecates_at_once_but_leaves_two_hours_of_life)
{
    struct host host = configured_host();
    CHECK_TEXT(state_of(host.node, HOST_SLAAC), "preferred");
    CHECK_INT(valid_after(&host, 3 * HOUR), 3 * HOUR);
    CHECK_TEXT(state_of(host.node, HOST_SLAAC), "deprecated");
    CHECK_INT(valid_after(&host, 0), 2 * HOUR);
    simulation_advance(host.sim, HOUR * SECOND);
    CHECK_INT(valid_after(&host, 1), HOUR);
    CHECK_INT(valid_after(&host, HOUR + 5), HOUR + 5);
    simulation_advance(host.sim, (HOUR + 6) * SECOND);
    CHECK_TEXT(state_of(host.node, HOST_SLAAC), "gone");
    valid_after(&host, 0);
    CHECK_TEXT(state_of(host.node, HOST_SLAAC), "gone");
    simulation_free(host.sim);
}

TEST(a_router_lifetime_of_zero_removes_the_router_and_the_rest_still_counts)
{
    struct host host = configured_host();
    CHECK_TEXT(gateway_to(host.node, "2001:db8:99::1"), "fe80::a");
    advertise(host.cable, (struct advertisement){.prefix = "2001:db8:8::",
                                                 0,
                                                 HOUR,
                                                 HOUR,
                                                 .mtu = 1400,
                                                 .reachable = 9000,
                                                 .retransmit = 250,
                                                 .hop_limit = 33});
    simulation_advance(host.sim, 300 * MILLISECOND);
    CHECK_CONTAINS(command_error(host.node, "route get 2001:db8:99::1"), "no route");
    CHECK_TEXT(gateway_to(host.node, "2001:db8:8::1"), "direct");
    CHECK_TEXT(state_of(host.node, "2001:db8:8::ff:fe00:9"), "preferred");
    CHECK_NEAR(json_number_value(shown(host.node, "reachable_ms")), 9000, 0);

    command_run(host.node, "nd add -ip 2001:db8:8::1 -mac 02:00:00:00:00:01");
    cable_forget(host.cable);
    command_run(host.node, "gnc -u 2001:db8:8::1 7 -send %01500d", 0);
    simulation_settle(host.sim);
    CHECK_CONTAINS(cable_trace(host.cable),
                   "2001:db8:8::ff:fe00:9 > 2001:db8:8::1 hlim 33 length 1400 ");
    simulation_free(host.sim);
}

TEST(a_router_that_says_it_is_none_is_dropped_and_the_addresses_stay)
{
    struct host host = configured_host();
    send_about(host.cable, NEIGHBOUR_ADVERTISEMENT, "fe80::a", HOST_LOCAL, "fe80::a",
               ROUTER | SOLICITED, 0);
    CHECK_TEXT(gateway_to(host.node, "2001:db8:99::1"), "fe80::a");
    send_about(host.cable, NEIGHBOUR_ADVERTISEMENT, "fe80::a", HOST_LOCAL, "fe80::a", SOLICITED, 0);
    CHECK_CONTAINS(command_error(host.node, "route get 2001:db8:99::1"), "no route");
    CHECK_TEXT(state_of(host.node, HOST_SLAAC), "preferred");

    /* A host's own advertisements have the flag clear. */
    send_about(host.cable, NEIGHBOUR_SOLICITATION, "fe80::a", "ff02::1:ff00:9", HOST_LOCAL, 0, 7);
    CHECK_CONTAINS(cable_trace(host.cable), HOST_MAC " solicited override\n");
    simulation_free(host.sim);
}

TEST(the_preferred_router_is_used_until_it_falls_silent)
{
    struct host host = configured_host();
    advertise(host.cable, (struct advertisement){"fe80::b", .lifetime = 1800, .flags = 8});
    CHECK_TEXT(gateway_to(host.node, "2001:db8:99::1"), "fe80::b");
    command_run(host.node,
                "route add -net fd00:1111:2222:3333::/64 -gw fe80::1111:2222:3333 -dev eth0");
    const char *table = command_run(host.node, "route show -6");
    CHECK_INT(strstr(table, "INTERFACE") - table, strstr(table, "eth0") - strchr(table, '\n') - 1);
    CHECK_CONTAINS(table, "PREFIX                    SOURCE");
    struct running_command *ping = command_start(host.node, "ping 2001:db8:99::1 -count 20");
    simulation_advance(host.sim, 9 * SECOND);
    CHECK_TEXT(gateway_to(host.node, "2001:db8:99::1"), "fe80::a");
    command_stop(ping);
    simulation_free(host.sim);
}

TEST(an_address_does_not_put_its_prefix_on_the_link)
{
    struct host host = new_host();
    advertise(host.cable, (struct advertisement){.lifetime = 1800, HOUR, HOUR, .off_link = true});
    CHECK_TEXT(state_of(host.node, HOST_SLAAC), "tentative");
    CHECK_TEXT(gateway_to(host.node, "2001:db8:7::1"), "fe80::a");
    simulation_free(host.sim);
}

TEST(a_flood_of_advertisements_is_bounded_and_can_be_ignored)
{
    struct host host = configured_host();
    for (unsigned i = 1; i <= 100; i++)
        advertise(host.cable,
                  (struct advertisement){word_printf("fe80::1:%x", i).text,
                                         word_printf("fd00:%x::", i).text, 60, HOUR, HOUR});
    CHECK_INT(json_array_size(shown(host.node, "addresses")), 1 + 16);
    CHECK_INT(json_array_size(shown(host.node, "routers")), 16);
    CHECK_TEXT(gateway_to(host.node, "2001:db8:99::1"), "fe80::a");

    command_run(host.node, "ipv6 autoconfig eth0 off");
    advertise(host.cable, (struct advertisement){.lifetime = 1800, HOUR, HOUR});
    CHECK_INT(json_array_size(shown(host.node, "addresses")), 1);
    CHECK_INT(json_array_size(json_object_get(command_json(host.node, "route show -6"), "routes")),
              0);
    simulation_free(host.sim);
}

static const char *entry_state(struct node *node)
{
    static struct word state;
    const json_t *entry = entry_for(node, "2001:db8:2::7");
    state = word_printf("%s %s", json_get_text(entry, "state", "none"),
                        json_get_text(entry, "mac", "-"));
    return state.text;
}

TEST(the_life_of_an_entry_follows_the_flags_of_advertisements)
{
    struct ip_rig rig = ip6_rig_new();
    const char *them = "2001:db8:2::7";
    send_about(rig.right, NEIGHBOUR_ADVERTISEMENT, them, "ff02::1", them, OVERRIDE, 5);
    CHECK_TEXT(entry_state(rig.router), "none -");
    inject_ip6(rig.left, (struct ip6_spec){.destination = them});
    CHECK_CONTAINS(cable_trace(rig.right), RIGHT_ADDRESS6 " > ff02::1:ff00:7 hlim 255");
    send_about(rig.right, NEIGHBOUR_ADVERTISEMENT, them, RIGHT_ADDRESS6, them, SOLICITED, 5);
    CHECK_TEXT(entry_state(rig.router), "reachable 02:00:00:00:00:05");
    CHECK_CONTAINS(cable_trace(rig.right), "hlim 63 length 84: UDP");

    send_about(rig.right, NEIGHBOUR_ADVERTISEMENT, them, "ff02::1", them, 0, 6);
    CHECK_TEXT(entry_state(rig.router), "stale 02:00:00:00:00:05");
    send_about(rig.right, NEIGHBOUR_ADVERTISEMENT, them, "ff02::1", them, OVERRIDE, 6);
    CHECK_TEXT(entry_state(rig.router), "stale 02:00:00:00:00:06");
    simulation_advance(rig.sim, SECOND);
    inject_ip6(rig.left, (struct ip6_spec){.destination = them});
    simulation_advance(rig.sim, 4500 * MILLISECOND);
    CHECK_TEXT(entry_state(rig.router), "checking 02:00:00:00:00:06");
    simulation_advance(rig.sim, 3 * SECOND);
    CHECK_TEXT(entry_state(rig.router), "none -");
    simulation_free(rig.sim);
}

TEST(a_scan_of_a_subnet_is_bounded_and_ends_in_errors)
{
    struct ip_rig rig = ip6_rig_new();
    for (unsigned i = 0; i < 1100; i++)
        inject_ip6(rig.left,
                   (struct ip6_spec){.destination = word_printf("2001:db8:2::9:%x", i).text});
    CHECK_INT(count_drops(rig.router, DROP_ARP_TABLE_FULL), 1100 - 1024);
    simulation_advance(rig.sim, 4 * SECOND);
    CHECK_INT(count_drops(rig.router, DROP_ND_UNRESOLVED), 1024);
    CHECK_CONTAINS(cable_trace(rig.left), "ICMPv6 host unreachable");
    /* The two families share the table, and each command sees its own. */
    command_run(rig.router, "arp del");
    CHECK_INT(json_array_size(json_object_get(command_json(rig.router, "nd show"), "entries")), 2);
    CHECK_CONTAINS(command_error(rig.router, "nd add -ip 10.0.1.9 -mac " HOST_MAC), "arp");
    simulation_free(rig.sim);
}

TEST(a_host_follows_our_router_and_hears_when_it_stops)
{
    struct host host = new_host();
    struct node *router = ip_node(host.sim, "r");
    cable_plug(host.cable, router, "2001:db8:7::1/64");
    simulation_loopback(router, "2001:db8:99::1/128");
    command_run(router, "ipv6 advertise eth0 -interval 10s -mtu 1300");
    simulation_advance(host.sim, 100 * SECOND);
    struct running_command *ping = command_start(host.node, "ping 2001:db8:99::1 -size 3000 -json");
    CHECK_INT(json_get_integer(await_reply(host.sim, ping), "received"), 4);
    command_stop(ping);
    CHECK_INT(json_integer_value(shown(host.node, "mtu")), 1300);

    const char *const stops[][2] = {{"set forwarding off", "set forwarding on"},
                                    {"no ipv6 advertise eth0", "ipv6 advertise eth0"}};
    for (size_t i = 0; i < 2 * ARRAY_SIZE(stops); i++) {
        command_run(router, "%s", stops[i / 2][i % 2]);
        simulation_advance(host.sim, 200 * MILLISECOND);
        CHECK_INT(json_array_size(shown(host.node, "routers")), i % 2);
    }
    simulation_free(host.sim);
}

static void keep_router(void *heard, const struct event *event)
{
    *(struct address *)heard = ((const struct nd_router_heard *)event->detail)->address;
}

TEST(routers_that_need_it_find_each_other_on_a_link_without_addresses)
{
    struct simulation *sim = simulation_new();
    struct node *a = ip_node(sim, "a"), *b = ip_node(sim, "b");
    struct cable *cable = simulation_join(sim, a, NULL, b, NULL);
    struct address heard = ADDRESS_NONE;
    struct subscription watch = {0};
    nd_watch_routers(node_module(a, &nd_module), &watch, keep_router, &heard);
    nd_require(node_module(a, &nd_module), cable_iface(cable, 0), ND_LINK_LOCAL);
    nd_require(node_module(b, &nd_module), cable_iface(cable, 1), ND_ADVERTISEMENTS);
    simulation_advance(sim, 2 * SECOND);
    CHECK(heard.family && address_equal(heard, iface_link_local(cable_iface(cable, 1))));

    nd_release(node_module(b, &nd_module), cable_iface(cable, 1), ND_ADVERTISEMENTS);
    simulation_settle(sim);
    CHECK_INT(cable_iface(cable, 1)->config.addresses.count, 0);
    chain_unsubscribe(&watch);
    simulation_free(sim);
}

TEST(a_query_is_answered_in_its_own_version)
{
    struct host host = configured_host();
    uint8_t query[28] = {MLD_QUERY, 0, 0, 0, 0, 100};
    static const char *const answers[] = {" > ff02::16 hlim 1 length 76 ",
                                          " > ff02::1:ff00:9 hlim 1 length 72 "};
    for (size_t i = 0; i < ARRAY_SIZE(answers); i++) {
        cable_forget(host.cable);
        inject_ip6(host.cable,
                   (struct ip6_spec){"fe80::a", "ff02::1", IP6_ICMP, 1,
                                     .payload = reader_of(query, sizeof query - 4 * i)});
        simulation_advance(host.sim, 101 * MILLISECOND);
        CHECK_INT(host.cable->frames.count, 1);
        CHECK_CONTAINS(cable_trace(host.cable), answers[i]);
    }
    simulation_free(host.sim);
}

TEST(a_host_obeys_a_redirect_from_its_router_alone)
{
    struct host host = configured_host();
    static const char *const senders[] = {"fe80::bad", "fe80::a"};
    for (size_t i = 0; i < ARRAY_SIZE(senders); i++) {
        uint8_t bytes[48] = {ROUTER_REDIRECT, [40] = 2, 1, 2, 0, 0, 0, 0, 0xb};
        address_store(bytes + 8, address_of_text("fe80::b"));
        address_store(bytes + 24, address_of_text("2001:db8:99::1"));
        send_nd(host.cable, senders[i], HOST_SLAAC, &(struct writer){bytes, sizeof bytes});
        cable_forget(host.cable);
        command_run(host.node, "gnc -u 2001:db8:99::1 7 -send hello");
        simulation_settle(host.sim);
        REQUIRE(host.cable->frames.count == 1);
        CHECK_INT(host.cable->frames.items[0].bytes[5], i ? 0xb : 2);
    }
    simulation_free(host.sim);
}

TEST(a_subinterface_has_ipv6_of_its_own_and_keeps_its_parents_mtu_up)
{
    struct simulation *sim = simulation_new();
    struct node *a = ip_node(sim, "a"), *b = ip_node(sim, "b");
    simulation_join(sim, a, NULL, b, NULL);
    command_run(a, "ifconfig add eth0.10 -addr fd00::1/64");
    command_run(b, "ifconfig add eth0.10 -addr 10.0.0.2/24");
    command_run(b, "ipv6 enable eth0.10");
    command_run(b, "ifconfig mod eth0.10 -addr fd00::7/64");
    command_run(b, "ifconfig mod eth0.10 -addr fd00::2");
    simulation_advance(sim, 2 * SECOND);
    CHECK_CONTAINS(command_run(b, "ifconfig"), "10.0.0.2/24, fd00::2/64, fe80::");
    struct running_command *ping = command_start(a, "ping fd00::2 -json");
    CHECK_INT(json_get_integer(await_reply(sim, ping), "received"), 4);
    command_stop(ping);
    CHECK_CONTAINS(command_error(a, "ifconfig mod eth0 -mtu 1279"), "fd00::1 needs an MTU of 1280");
    simulation_free(sim);
}
