#include "tests/unit/support/rigs/ip_check.h"

enum { REQUEST = 1, REPLY = 2, OPERATION_AT = 20, SENDER_AT = 28, TARGET_AT = 38 };

#define NEW_HOST IP4(10, 0, 2, 7)
#define DEAD_HOST IP4(10, 0, 2, 9)

static void answer_as(struct ip_rig *rig, ip4_t host)
{
    inject_arp(rig->right, REPLY, host, mac_of_host(host), RIGHT_ADDRESS);
}

static void send_to(struct ip_rig *rig, ip4_t host, uint16_t number)
{
    inject_ip(rig->left, (struct ip_spec){.destination = host, .identification = number});
}

static struct ip_rig rig_that_knows_new_host(void)
{
    struct ip_rig rig = ip_rig_new();
    send_to(&rig, NEW_HOST, 0);
    answer_as(&rig, NEW_HOST);
    cable_forget(rig.right);
    return rig;
}

static const json_t *entry_of(struct ip_rig *rig, ip4_t host)
{
    const json_t *reply = command_json(rig->router, "arp show -ip %s", IP4_TEXT(host));
    return json_array_get(json_object_get(reply, "entries"), 0);
}

static struct mac destination_of(const struct cable *cable, uint16_t type, size_t n)
{
    const struct sent_frame *frame = find_frame(cable, type, n);
    REQUIRE(frame);
    return mac_load(frame->bytes);
}

TEST(packets_wait_and_leave_in_order)
{
    struct ip_rig rig = ip_rig_new();
    for (uint16_t i = 0; i < 100; i++)
        send_to(&rig, NEW_HOST, i);
    CHECK_INT(count_frames(rig.right, ETHER_TYPE_ARP), 1);
    CHECK_INT(rig.router->core->held, 100);
    CHECK(node_counters_balance(rig.router));

    answer_as(&rig, NEW_HOST);
    send_to(&rig, NEW_HOST, 100);
    for (size_t i = 0; i <= 100; i++)
        CHECK_INT(load_be16(sent_ip(rig.right, i) + IP_ID_AT), i);
    CHECK(mac_equal(destination_of(rig.right, ETHER_TYPE_IP, 0), mac_of_host(NEW_HOST)));
    simulation_free(rig.sim);
}

TEST(a_dead_next_hop_does_not_hold_up_a_live_one)
{
    struct ip_rig rig = ip_rig_new();
    for (uint16_t i = 0; i < 300; i++)
        send_to(&rig, DEAD_HOST, i);
    CHECK_INT(count_drops(rig.router, DROP_ARP_QUEUE_FULL), 300 - 256);
    send_to(&rig, NEW_HOST, 0);
    answer_as(&rig, NEW_HOST);
    CHECK_INT(ip_destination(sent_ip(rig.right, 0)), NEW_HOST);
    simulation_free(rig.sim);
}

TEST(nobody_answers)
{
    struct ip_rig rig = ip_rig_new();
    send_to(&rig, DEAD_HOST, 1);
    send_to(&rig, DEAD_HOST, 2);
    simulation_advance(rig.sim, 2999 * MILLISECOND);
    CHECK_INT(rig.left->frames.count, 0);
    simulation_advance(rig.sim, MILLISECOND);

    CHECK_INT(count_frames(rig.right, ETHER_TYPE_ARP), 3);
    CHECK_TEXT(sent_icmp(rig.left, 1).text, "3/1");
    CHECK_INT(count_drops(rig.router, DROP_ARP_UNRESOLVED), 2);
    CHECK_INT(rig.router->core->held, 0);
    CHECK_INT(node_next_deadline(rig.router), NEVER);
    simulation_free(rig.sim);
}

TEST(an_unused_entry_expires_and_leaves_no_timer)
{
    struct ip_rig rig = rig_that_knows_new_host();
    simulation_advance(rig.sim, 29 * SECOND);
    CHECK_NEAR(json_get_real(entry_of(&rig, NEW_HOST), "seconds_left"), 1, 0.001);
    simulation_advance(rig.sim, SECOND);
    CHECK(!entry_of(&rig, NEW_HOST));
    CHECK_INT(rig.right->frames.count, 0);
    CHECK_INT(node_next_deadline(rig.router), NEVER);

    /* The next hop's cache must not outlive the entry. */
    send_to(&rig, NEW_HOST, 1);
    CHECK_INT(count_frames(rig.right, ETHER_TYPE_IP), 0);
    simulation_free(rig.sim);
}

TEST(use_refreshes_an_entry_and_the_timeout_is_settable)
{
    struct ip_rig rig = rig_that_knows_new_host();
    command_run(rig.router, "set arp-timeout 4s");
    simulation_advance(rig.sim, 3 * SECOND);
    send_to(&rig, NEW_HOST, 1);
    simulation_advance(rig.sim, SECOND);
    answer_as(&rig, NEW_HOST);
    simulation_advance(rig.sim, 2900 * MILLISECOND);
    CHECK(entry_of(&rig, NEW_HOST));
    simulation_advance(rig.sim, 100 * MILLISECOND);
    CHECK(!entry_of(&rig, NEW_HOST));
    simulation_free(rig.sim);
}

static void send_each_second(struct ip_rig *rig, int seconds)
{
    for (int i = 0; i < seconds; i++) {
        send_to(rig, NEW_HOST, 0);
        simulation_advance(rig->sim, SECOND);
    }
}

TEST(a_changed_mac_is_found_without_a_pause)
{
    struct ip_rig rig = rig_that_knows_new_host();
    send_each_second(&rig, 16);
    CHECK_INT(count_frames(rig.right, ETHER_TYPE_IP), 16);
    CHECK(mac_equal(destination_of(rig.right, ETHER_TYPE_ARP, 0), mac_of_host(NEW_HOST)));
    CHECK(mac_equal(destination_of(rig.right, ETHER_TYPE_ARP, 1), MAC_BROADCAST));

    inject_arp(rig.right, REPLY, NEW_HOST, mac_of_host(1), RIGHT_ADDRESS);
    send_each_second(&rig, 1);
    CHECK(mac_equal(destination_of(rig.right, ETHER_TYPE_IP, 16), mac_of_host(1)));
    simulation_free(rig.sim);
}

TEST(a_neighbour_that_dies_in_use_is_noticed)
{
    struct ip_rig rig = rig_that_knows_new_host();
    send_each_second(&rig, 22);
    CHECK_INT(count_frames(rig.right, ETHER_TYPE_IP), 18);
    CHECK_TEXT(sent_icmp(rig.left, 0).text, "3/1");
    simulation_free(rig.sim);
}

TEST(a_check_gets_past_a_saturated_output)
{
    struct ip_rig rig = rig_that_knows_new_host();
    command_run(rig.router, "ifconfig mod eth1 -rate 10pps -limit 50");
    simulation_advance(rig.sim, 14900 * MILLISECOND);
    for (uint16_t i = 0; i < 200; i++)
        send_to(&rig, NEW_HOST, i);
    uint64_t overflow = count_drops(rig.router, DROP_OUTPUT_QUEUE_FULL);
    CHECK(overflow > 100);

    simulation_advance(rig.sim, 300 * MILLISECOND);
    CHECK_INT(count_frames(rig.right, ETHER_TYPE_ARP), 1);
    answer_as(&rig, NEW_HOST);
    simulation_advance(rig.sim, 10 * SECOND);
    CHECK_INT(count_frames(rig.right, ETHER_TYPE_IP), 200 - overflow);
    simulation_free(rig.sim);
}

TEST(a_static_entry_stays_as_it_is)
{
    struct ip_rig rig = ip_rig_new();
    inject_arp(rig.right, REPLY, RIGHT_HOST, mac_of_host(1), RIGHT_ADDRESS);
    command_run(rig.router, "ifconfig down eth1");
    command_run(rig.router, "ifconfig up eth1");
    simulation_advance(rig.sim, 100 * SECOND);
    send_to(&rig, RIGHT_HOST, 0);
    CHECK(mac_equal(destination_of(rig.right, ETHER_TYPE_IP, 0), mac_of_host(RIGHT_HOST)));
    CHECK_CONTAINS(command_run(rig.router, "config show"),
                   "arp add -ip 10.0.2.2 -mac 02:00:0a:00:02:02 -dev eth1\n");

    command_run(rig.router, "arp del -ip 10.0.2.2");
    CHECK_CONTAINS(command_error(rig.router, "arp del -ip 10.0.2.2"), "no ARP entry for 10.0.2.2");
    CHECK_CONTAINS(command_error(rig.router, "arp add -ip 10.0.2.2 -mac 01:00:00:00:00:01"),
                   "group");
    simulation_free(rig.sim);
}

TEST(addresses_without_masks_resolve)
{
    struct ip_rig rig = ip_rig_new();
    struct cable *cable = simulation_probe(rig.sim, rig.router, "192.168.0.1");
    command_run(rig.router, "arp add -ip 192.168.0.3 -mac 02:00:00:00:00:03");
    command_run(rig.router, "route add -dev eth2 -net 192.168.0.0 -netmask 255.255.255.0");
    simulation_settle(rig.sim);
    send_to(&rig, IP4(192, 168, 0, 2), 0);
    inject_arp(cable, REPLY, IP4(192, 168, 0, 2), mac_of_host(2), IP4(192, 168, 0, 1));
    send_to(&rig, IP4(192, 168, 0, 3), 0);
    CHECK(mac_equal(destination_of(cable, ETHER_TYPE_IP, 0), mac_of_host(2)));
    CHECK(mac_equal(destination_of(cable, ETHER_TYPE_IP, 1), mac_of_host(3)));
    simulation_free(rig.sim);
}

TEST(carrier_loss_empties_the_table_and_its_return_is_announced)
{
    struct ip_rig rig = rig_that_knows_new_host();
    send_to(&rig, DEAD_HOST, 0);
    rig.right->cut = true;
    simulation_settle(rig.sim);
    CHECK(!entry_of(&rig, NEW_HOST));
    CHECK_INT(count_drops(rig.router, DROP_NO_CARRIER), 1);
    CHECK_INT(node_next_deadline(rig.router), NEVER);

    cable_forget(rig.right);
    rig.right->cut = false;
    simulation_settle(rig.sim);
    REQUIRE(count_frames(rig.right, ETHER_TYPE_ARP) == 1);
    CHECK_INT(load_be32(rig.right->frames.items[0].bytes + SENDER_AT), RIGHT_ADDRESS);
    CHECK_INT(load_be32(rig.right->frames.items[0].bytes + TARGET_AT), RIGHT_ADDRESS);
    simulation_free(rig.sim);
}

TEST(a_new_mac_of_our_own_is_used_at_once)
{
    struct ip_rig rig = rig_that_knows_new_host();
    send_to(&rig, NEW_HOST, 0);
    command_run(rig.router, "ifconfig mod eth1 -hwaddr 02:00:00:00:00:05");
    send_to(&rig, NEW_HOST, 1);
    const uint8_t *frame = sent_ip(rig.right, 1) - ETHER_HEADER_LENGTH;
    CHECK(mac_equal(mac_load(frame + ETHER_SOURCE_AT), mac_of_host(5)));
    simulation_free(rig.sim);
}

static void keep_line(void *context, const char *line)
{
    text_printf(context, "%s\n", line);
}

TEST(both_users_of_an_address_are_warned)
{
    struct simulation *sim = simulation_new();
    struct node *old = ip_node(sim, "old"), *new = ip_node(sim, "new");
    struct text old_log = {0}, new_log = {0};
    old->log = (struct log){.write = keep_line, .context = &old_log};
    new->log = (struct log){.write = keep_line, .context = &new_log};
    simulation_join(sim, old, "10.0.0.1/24", new, "10.0.0.2/24");
    simulation_settle(sim);
    CHECK_TEXT(text_string(&old_log), "");

    command_run(new, "ifconfig mod eth0 -addr 10.0.0.1/24");
    simulation_settle(sim);
    CHECK_CONTAINS(text_string(&old_log), "duplicate address 10.0.0.1");
    CHECK_CONTAINS(text_string(&new_log), "duplicate address 10.0.0.1");
    simulation_free(sim);
    text_free(&old_log);
    text_free(&new_log);
}

TEST(only_questions_for_us_make_entries)
{
    struct ip_rig rig = ip_rig_new();
    answer_as(&rig, DEAD_HOST);
    inject_arp(rig.right, REQUEST, DEAD_HOST, mac_of_host(DEAD_HOST), RIGHT_HOST);
    CHECK(!entry_of(&rig, DEAD_HOST));
    inject_arp(rig.right, REQUEST, NEW_HOST, mac_of_host(NEW_HOST), RIGHT_ADDRESS);
    CHECK_TEXT(json_get_text(entry_of(&rig, NEW_HOST), "mac", ""), "02:00:0a:00:02:07");
    REQUIRE(rig.right->frames.count == 1);
    CHECK_INT(load_be16(rig.right->frames.items[0].bytes + OPERATION_AT), REPLY);
    simulation_free(rig.sim);
}

TEST(the_table_is_bounded_and_keeps_what_is_in_use)
{
    struct ip_rig rig = rig_that_knows_new_host();
    command_run(rig.router, "route add -net 20.0.0.0/8 -dev eth1");
    simulation_advance(rig.sim, SECOND);
    send_to(&rig, NEW_HOST, 0);
    for (ip4_t i = 0; i < 5000; i++)
        inject_arp(rig.right, REQUEST, IP4(30, 0, 0, 0) + i, mac_of_host(i), RIGHT_ADDRESS);
    for (ip4_t i = 0; i < 1100; i++)
        send_to(&rig, IP4(20, 0, 0, 0) + i, 0);

    const json_t *entries = json_object_get(command_json(rig.router, "arp show"), "entries");
    CHECK_INT(json_array_size(entries), 2 + 4096 + 1024);
    CHECK_INT(count_drops(rig.router, DROP_ARP_TABLE_FULL), 1100 - 1024);
    CHECK(entry_of(&rig, NEW_HOST));
    simulation_free(rig.sim);
}

static void keep_event(void *context, const struct event *event)
{
    text_printf(context, "%s %s %s>%s;", event->key, event->what,
                event->old_value ? event->old_value : "", event->new_value ? event->new_value : "");
}

TEST(resolve_waits_and_changes_are_published)
{
    struct ip_rig rig = ip_rig_new();
    struct subscription subscription = {0};
    struct text events = {0};
    chain_subscribe(&rig.router->events[TOPIC_ARP], &subscription, NULL, keep_event, &events);

    struct running_command *live = command_start(rig.router, "arp resolve 10.0.2.7 -json");
    struct running_command *dead = command_start(rig.router, "arp resolve 10.0.2.9 -json");
    answer_as(&rig, NEW_HOST);
    CHECK_TEXT(json_get_text(await_reply(rig.sim, live), "mac", ""), "02:00:0a:00:02:07");
    CHECK_CONTAINS(json_get_text(await_reply(rig.sim, dead), "error", ""), "does not answer");
    simulation_advance(rig.sim, 30 * SECOND);
    CHECK_TEXT(text_string(&events), "10.0.2.7 mac >02:00:0a:00:02:07;"
                                     "10.0.2.9 state resolving>failed;"
                                     "10.0.2.7 mac 02:00:0a:00:02:07>;");
    CHECK_CONTAINS(command_error(rig.router, "arp resolve 8.8.8.8"), "none of this node's links");
    chain_unsubscribe(&subscription);
    text_free(&events);
    simulation_free(rig.sim);
}
