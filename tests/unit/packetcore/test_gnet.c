/* Interfaces and their events, Ethernet input, and inboxes. */
#include "packetcore/gnet/poller.h"
#include "packetcore/inbox.h"
#include "tests/unit/support/relay.h"
#include "tests/unit/support/test.h"

enum { EXPERIMENT = 0x88b5 };

struct listener {
    struct subscription subscription;
    struct text heard;
};

static void hear(void *context, const struct event *event)
{
    struct listener *listener = context;
    text_printf(&listener->heard, "%s %s>%s; ", event->what,
                event->old_value ? event->old_value : "", event->new_value ? event->new_value : "");
}

static void listen_to(struct listener *listener, struct node *node)
{
    *listener = (struct listener){0};
    chain_subscribe(&node->events[TOPIC_INTERFACE], &listener->subscription, NULL, hear, listener);
}

static void check_heard(struct listener *listener, const char *expected)
{
    CHECK_TEXT(text_string(&listener->heard), expected);
    text_free(&listener->heard);
}

static void set_up(struct iface *iface, bool up)
{
    struct iface_config config = iface->config;
    config.up = up;
    CHECK(gnet_configure(iface, &config, NULL));
}

TEST(each_change_is_published_once_with_both_values)
{
    struct simulation *sim = simulation_new();
    struct node *node = simulation_node(sim, "a", NULL);
    struct listener listener;
    listen_to(&listener, node);
    struct iface *iface = cable_iface(simulation_probe(sim, node, "10.0.0.1/24"), 0);
    simulation_settle(sim);
    check_heard(&listener, "interface >up; carrier down>up; ");

    struct iface_config config = iface->config;
    config.mtu = 1400;
    struct iface_address narrower = {{address_from_ip4(IP4(10, 0, 0, 1)), 25}, .has_subnet = true};
    config.addresses = (struct address_list){&narrower, 1};
    config.impairment.delay = MILLISECOND;
    CHECK(gnet_configure(iface, &config, NULL));
    CHECK(gnet_configure(iface, &config, NULL));
    check_heard(&listener,
                "address 10.0.0.1/24>10.0.0.1/25; mtu 1500>1400; impairment >delay 1ms; ");

    set_up(iface, false);
    set_up(iface, true);
    simulation_settle(sim);
    check_heard(&listener, "carrier up>down; state up>down; state down>up; carrier down>up; ");
    gnet_delete(iface);
    check_heard(&listener, "carrier up>down; interface up>; ");
    simulation_free(sim);
}

TEST(a_peer_that_is_back_at_once_is_still_seen_to_go)
{
    struct simulation *sim = simulation_new();
    struct node *a = simulation_node(sim, "a", NULL), *b = simulation_node(sim, "b", NULL);
    struct cable *cable = simulation_join(sim, a, NULL, b, NULL);
    simulation_settle(sim);
    struct listener listener;
    listen_to(&listener, a);

    /* Twice round the poll thread's loop before the control thread has a turn. */
    struct iface *near = cable_iface(cable, 0);
    cable->cut = true;
    poller_step(near->poller);
    CHECK(!near->usable && near->running);
    cable->cut = false;
    poller_step(near->poller);
    simulation_settle(sim);
    check_heard(&listener, "carrier up>down; carrier down>up; ");
    chain_unsubscribe(&listener.subscription);
    simulation_free(sim);
}

TEST(a_bad_address_is_refused_and_changes_nothing)
{
    const char *const cases[][2] = {
        {"224.0.0.5/24", "multicast"},
        {"255.255.255.255", "reserved"},
        {"0.1.2.3/8", "reserved"},
        {"127.0.0.1/8", "on a wire"},
        {"10.1.0.0/24", "network address"},
        {"10.1.0.255/24", "broadcast address"},
        {"10.1.0.1/0", "from 1 to 32"},
        {"10.0.0.1", "eth0 has the address"},
        {"10.0.9.1/16", "overlaps 10.0.0.1/24 on eth0"},
    };
    struct simulation *sim = simulation_new();
    struct node *node = simulation_node(sim, "a", NULL);
    simulation_probe(sim, node, "10.0.0.1/24");
    struct iface *iface = cable_iface(simulation_probe(sim, node, "10.2.0.0/31"), 0);
    for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
        struct error error;
        struct iface_config config = iface->config;
        config.mtu = 1000;
        struct iface_address own = {.has_subnet = true};
        REQUIRE(prefix_parse(cases[i][0], &own.prefix, NULL));
        config.addresses = (struct address_list){&own, 1};
        REQUIRE(!gnet_configure(iface, &config, &error));
        CHECK_CONTAINS(error.text, cases[i][1]);
        CHECK_INT(iface->config.mtu, MTU_DEFAULT);
    }
    simulation_free(sim);
}

TEST(bad_names_and_settings_are_refused)
{
    struct relay *relay = relay_new();
    const struct iface_config good = gnet_default_config(relay->node, "lo");
    const char *const names[] = {"", "eth0", "0th", "a b", "a/b", "all", "sixteen-letters.."};
    for (size_t i = 0; i < ARRAY_SIZE(names); i++)
        CHECK(!gnet_add(relay->node, names[i], NULL, &good, NULL));

    struct iface_config bad[] = {good, good, good, good, good, good};
    bad[0].mtu = MTU_MIN - 1;
    bad[1].mtu = MTU_MAX + 1;
    bad[2].mac = MAC_BROADCAST;
    bad[3].impairment.delay = IMPAIRMENT_DELAY_MAX + 1;
    bad[4].impairment.loss = 1.5;
    bad[5].port.mode = PORT_ACCESS;
    for (size_t i = 0; i < ARRAY_SIZE(bad); i++)
        CHECK(!gnet_configure(cable_iface(relay->in, 0), &bad[i], NULL));
    CHECK(gnet_configure(cable_iface(relay->in, 0), &good, NULL));
    relay_free(relay);
}

TEST(an_interface_that_is_down_counts_nothing)
{
    struct relay *relay = relay_new();
    struct iface *in = cable_iface(relay->in, 0), *out = cable_iface(relay->out, 0);
    set_up(out, false);
    relay_offer(relay, 2, (struct traffic){0});
    simulation_settle(relay->sim);
    CHECK_INT(relay_drops(relay, DROP_INTERFACE_DOWN), 2);
    CHECK_INT(out->counters.dropped + out->counters.tx_packets, 0);

    set_up(in, false);
    relay_offer(relay, 2, (struct traffic){0});
    set_up(in, true);
    set_up(out, true);
    relay_offer(relay, 1, (struct traffic){0});
    simulation_settle(relay->sim);
    CHECK_TEXT(relay_order(relay).text, "4");
    CHECK_INT(in->counters.rx_packets, 3);
    relay_free(relay);
}

TEST(a_small_mtu_limits_only_what_is_sent)
{
    struct relay *relay = relay_new();
    struct cable *const sides[] = {relay->in, relay->out};
    for (size_t side = 0; side < ARRAY_SIZE(sides); side++) {
        struct iface_config config = cable_iface(sides[side], 0)->config;
        config.mtu = 576;
        CHECK(gnet_configure(cable_iface(sides[side], 0), &config, NULL));
        relay_offer(relay, 1, (struct traffic){.length = 1514});
        simulation_settle(relay->sim);
        CHECK_INT(relay_sent(relay), 1);
        CHECK_INT(relay_drops(relay, DROP_ETHER_TOO_LONG), side);
    }
    relay_free(relay);
}

static void discard_switched(void *core, struct batch *batch)
{
    for (unsigned i = 0; i < batch->count; i++)
        core_deliver(core, batch->packets[i]);
}

TEST(each_bad_frame_has_its_reason_and_a_switch_port_takes_any_destination)
{
    static const uint8_t stranger[] = "\2\0\0\0\0\7\2\0\0\0\0\1\x08\0";
    struct relay *relay = relay_new();
    cable_inject(relay->in, stranger, ETHER_HEADER_LENGTH - 1);
    cable_inject(relay->in, stranger, ETHER_HEADER_LENGTH);
    cable_inject(relay->in, "\3\0\0\0\0\7\3\0\0\0\0\1\x08\0", ETHER_HEADER_LENGTH);
    relay_offer(relay, 1, (struct traffic){.type = EXPERIMENT});
    relay_offer(relay, 1, (struct traffic){.length = 1519});
    simulation_settle(relay->sim);
    for (enum drop_reason reason = DROP_ETHER_TOO_SHORT; reason <= DROP_ETHER_UNKNOWN_TYPE;
         reason++)
        CHECK_INT(relay_drops(relay, reason), 1);

    struct iface *port = cable_iface(relay->in, 0);
    struct iface_config config = port->config;
    config.port = (struct switchport){PORT_ACCESS, 10};
    CHECK(gnet_configure(port, &config, NULL));
    relay->core->switching = (struct receiver){discard_switched, relay->core};
    cable_inject(relay->in, stranger, ETHER_HEADER_LENGTH);
    simulation_settle(relay->sim);
    CHECK_INT(relay->core->counters.delivered, 1);
    relay_free(relay);
}

struct reading {
    struct core *core;
    struct inbox *inbox;
    unsigned count, close_after;
};

static void read_packet(void *context, const gpacket_t *packet)
{
    (void)packet;
    struct reading *reading = context;
    if (++reading->count == reading->close_after) {
        core_release_ether_type(reading->core, EXPERIMENT);
        inbox_free(reading->inbox);
    }
}

TEST(an_inbox_is_bounded_and_may_be_freed_by_its_reader)
{
    struct relay *relay = relay_new();
    struct reading reading = {.core = relay->core, .close_after = 12};
    reading.inbox = inbox_new(relay->node, 10, read_packet, &reading);
    struct ether_claim claim = {EXPERIMENT, "test", true, inbox_receiver(reading.inbox)};
    struct error error;
    CHECK(core_claim_ether_type(relay->core, &claim, NULL));
    REQUIRE(!core_claim_ether_type(relay->core, &claim, &error));
    CHECK_CONTAINS(error.text, "belongs to test");

    relay_offer(relay, 15, (struct traffic){.type = EXPERIMENT});
    simulation_settle(relay->sim);
    CHECK_INT(reading.count, 10);
    CHECK_INT(relay_drops(relay, DROP_INBOX_FULL), 5);

    /* What came by an interface that has stopped since is not read. */
    relay_offer(relay, 1, (struct traffic){.type = EXPERIMENT});
    poller_step(cable_iface(relay->in, 0)->poller);
    set_up(cable_iface(relay->in, 0), false);
    simulation_settle(relay->sim);
    CHECK_INT(reading.count, 10);

    set_up(cable_iface(relay->in, 0), true);
    relay_offer(relay, 5, (struct traffic){.type = EXPERIMENT});
    simulation_settle(relay->sim);
    CHECK_INT(reading.count, 12);
    relay_free(relay);
}
