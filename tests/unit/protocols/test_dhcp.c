/* DHCP on a simulated clock, with the test as the other party or as a witness on the cable. */
#include "base/net/ip4_header.h"
#include "base/text/json.h"
#include "protocols/dhcp/private.h"
#include "tests/unit/support/command.h"
#include "tests/unit/support/rigs/dhcp_probe.h"
#include "tests/unit/support/test.h"

#define SERVER IP4(10, 0, 0, 1)
#define RELAY IP4(10, 9, 0, 1)
#define HOST(n) IP4(10, 0, 0, n)
#define STATION(n) ((struct mac){{2, 0, 0, 0, 9, n}})

/* A DHCP message that was seen on a cable. */
struct seen {
    struct dhcp_message message;
    struct mac to_mac;
    ip4_t to;
    uint16_t port;
    nanos_t time;
};

static bool read_frame(const struct sent_frame *frame, struct seen *seen)
{
    const uint8_t *ip = frame->bytes + ETHER_HEADER_LENGTH, *udp = ip + IP_HEADER_LENGTH;
    if (frame->length < 300 || ip[IP_PROTOCOL_AT] != IP_PROTOCOL_UDP)
        return false;
    *seen = (struct seen){
        .to_mac = mac_load(frame->bytes), ip_destination(ip), load_be16(udp + 2), frame->time};
    return dhcp_read(reader_of(udp + 8, load_be16(udp + 4) - 8U), &seen->message);
}

/* Its type is 0 if there is none. */
static struct seen last_seen(const struct cable *cable)
{
    struct seen seen = {0}, next;
    VECTOR_FOREACH (frame, &cable->frames)
        if (read_frame(frame, &next))
            seen = next;
    return seen;
}

static struct seen ask(struct cable *cable, struct dhcp_message message)
{
    cable_forget(cable);
    dhcp_probe_send(cable, &message);
    simulation_advance(cable->simulation, 200 * MILLISECOND);
    return last_seen(cable);
}

static ip4_t lease_for(struct cable *cable, struct mac mac)
{
    ip4_t offer = ask(cable, (struct dhcp_message){DHCPDISCOVER, .chaddr = mac}).message.yiaddr;
    struct dhcp_message request = {DHCPREQUEST, .chaddr = mac, .requested_address = offer,
                                   .server_id = SERVER};
    return offer ? ask(cable, request).message.yiaddr : 0;
}

static struct cable *server(struct simulation *sim, const char *options)
{
    struct node *node = dhcp_node(sim, "server");
    struct cable *cable = simulation_probe(sim, node, "10.0.0.1/24");
    command_run(node, "dhcp serve eth0 %s", options);
    return cable;
}

static const char *client_says(struct node *node, const char *key)
{
    const json_t *clients = json_object_get(command_json(node, "dhcp show"), "clients");
    return json_get_text(json_array_get(clients, 0), key, "none");
}

static struct node *add_client(struct cable *cable, const char *name)
{
    struct node *node = dhcp_node(cable->simulation, name);
    cable_plug(cable, node, NULL);
    command_run(node, "dhcp client eth0");
    simulation_advance(cable->simulation, 200 * MILLISECOND);
    return node;
}

/* The server's way to a relay that the test plays. */
static struct cable *server_behind_relay(struct simulation *sim)
{
    struct cable *cable = server(sim, "-subnet 10.9.0.0/24");
    command_run(sim->nodes.items[0], "route add -net 10.9.0.0/24 -gw 10.0.0.2");
    command_run(sim->nodes.items[0], "arp add -ip 10.0.0.2 -mac 02:00:00:00:00:02 -dev eth0");
    return cable;
}

TEST(a_relayed_request_is_answered_at_the_relays_port_67_whatever_the_broadcast_flag)
{
    struct simulation *sim = simulation_new();
    struct cable *cable = server_behind_relay(sim);
    for (int flag = 0; flag < 2; flag++) {
        struct seen offer =
            ask(cable, (struct dhcp_message){DHCPDISCOVER, .broadcast = flag, .giaddr = RELAY,
                                             .chaddr = STATION(1)});
        CHECK_INT(offer.to, RELAY);
        CHECK_INT(offer.port, 67);
        CHECK(!mac_is_group(offer.to_mac));
        CHECK_INT(offer.message.broadcast, flag);
        CHECK_INT(offer.message.yiaddr, IP4(10, 9, 0, 2));
        CHECK_INT(offer.message.router, RELAY);
    }
    simulation_free(sim);
}

TEST(a_nak_is_broadcast_or_tells_the_relay_to_broadcast_it)
{
    struct simulation *sim = simulation_new();
    struct cable *cable = server_behind_relay(sim);
    command_run(sim->nodes.items[0], "dhcp serve eth0");
    struct dhcp_message stray = {DHCPREQUEST, .ciaddr = IP4(172, 16, 0, 5), .chaddr = STATION(1)};
    struct seen nak = ask(cable, stray);
    CHECK_INT(nak.message.type, DHCPNAK);
    CHECK_INT(nak.to, IP4_BROADCAST);
    CHECK(mac_equal(nak.to_mac, MAC_BROADCAST));

    stray.giaddr = RELAY;
    nak = ask(cable, stray);
    CHECK_INT(nak.message.type, DHCPNAK);
    CHECK_INT(nak.to, RELAY);
    CHECK(nak.message.broadcast);
    simulation_free(sim);
}

static bool is_from(void *iface, const struct sent_frame *frame)
{
    struct seen seen;
    return frame->from == iface && read_frame(frame, &seen);
}

TEST(a_client_renews_rebinds_and_gives_up_with_one_identifier_throughout)
{
    struct simulation *sim = simulation_new();
    struct cable *cable = server(sim, "-lease 800s");
    struct node *client = add_client(cable, "client");
    struct dhcp_bytes id = last_seen(cable).message.client_id;
    CHECK_INT(id.length, 7);
    CHECK_TEXT(client_says(client, "address"), "10.0.0.2/24");
    CHECK_CONTAINS(command_run(client, "route show"), "dhcp");

    simulation_advance(sim, 399 * SECOND);
    CHECK_INT(last_seen(cable).time / SECOND, SIMULATION_START / SECOND);
    simulation_advance(sim, SECOND);
    CHECK_INT(last_seen(cable).message.type, DHCPACK);
    CHECK_INT(last_seen(cable).to, HOST(2));

    cable->loses = is_from;
    cable->context = cable_iface(cable, 0);
    simulation_advance(sim, 699 * SECOND);
    CHECK_TEXT(client_says(client, "state"), "renewing");
    simulation_advance(sim, SECOND);
    CHECK_TEXT(client_says(client, "state"), "rebinding");
    simulation_advance(sim, 99 * SECOND);
    CHECK_INT(iface_ip4(cable_iface(cable, 1)), HOST(2));
    simulation_advance(sim, SECOND);
    CHECK_INT(iface_ip4(cable_iface(cable, 1)), 0);
    CHECK(!strstr(command_run(client, "route show"), "dhcp"));

    cable->loses = NULL;
    simulation_advance(sim, 2 * SECOND);
    command_run(client, "no dhcp client eth0");
    simulation_settle(sim);
    CHECK_INT(last_seen(cable).message.type, DHCPRELEASE);
    size_t unicasts = 0, broadcasts = 0;
    struct seen seen;
    VECTOR_FOREACH (frame, &cable->frames) {
        if (frame->from->node != client || !read_frame(frame, &seen))
            continue;
        CHECK(memcmp(&seen.message.client_id, &id, sizeof id) == 0);
        if (seen.message.type == DHCPREQUEST && seen.message.ciaddr) {
            CHECK(!seen.message.server_id && !seen.message.requested_address);
            ++*(seen.to == SERVER ? &unicasts : &broadcasts);
        }
    }
    CHECK_INT(unicasts, 1 + 4); /* then after 0, 150, 225 and 285 s of the 300 until T2 */
    CHECK_INT(broadcasts, 2);
    simulation_free(sim);
}

static void keep_line(void *text, const char *line)
{
    text_append(text, line);
}

TEST(a_full_pool_is_logged_and_counted_and_its_holders_keep_their_leases)
{
    struct simulation *sim = simulation_new();
    struct cable *cable = server(sim, "-range 10.0.0.10 10.0.0.11 -lease 100s");
    struct node *node = sim->nodes.items[0];
    struct text log = {0};
    node->log = (struct log){0, keep_line, &log};
    CHECK_INT(lease_for(cable, STATION(1)), HOST(10));
    CHECK_INT(lease_for(cable, STATION(2)), HOST(11));
    CHECK_INT(lease_for(cable, STATION(3)), 0);
    CHECK_INT(node->core->counters.drops[DROP_DHCP_POOL_FULL], 1);
    CHECK_CONTAINS(text_string(&log), "the pool of 10.0.0.0/24 is full");

    struct dhcp_message theft = {DHCPRELEASE, .ciaddr = HOST(10), .chaddr = STATION(3)};
    ask(cable, theft);
    theft.type = DHCPREQUEST;
    CHECK_INT(ask(cable, theft).message.type, DHCPNAK);
    simulation_advance(sim, 60 * SECOND);
    CHECK_INT(lease_for(cable, STATION(1)), HOST(10));
    simulation_advance(sim, 60 * SECOND);
    CHECK_INT(lease_for(cable, STATION(3)), HOST(11));
    simulation_free(sim);
    text_free(&log);
}

TEST(a_reservation_goes_to_its_client_alone_once_the_address_is_free)
{
    struct simulation *sim = simulation_new();
    struct cable *cable = server(sim, "-range 10.0.0.10 10.0.0.20");
    CHECK_INT(lease_for(cable, STATION(1)), HOST(10));
    command_run(sim->nodes.items[0], "dhcp reserve 02:00:00:00:09:02 10.0.0.10");
    command_run(sim->nodes.items[0], "dhcp reserve 02:00:00:00:09:03 10.0.0.99");
    CHECK_INT(lease_for(cable, STATION(3)), HOST(99));
    CHECK_INT(lease_for(cable, STATION(2)), HOST(11));
    CHECK_INT(lease_for(cable, STATION(1)), HOST(12));
    CHECK_INT(lease_for(cable, STATION(2)), HOST(10));
    simulation_free(sim);
}

TEST(an_address_that_is_in_use_or_declined_is_not_offered)
{
    struct simulation *sim = simulation_new();
    struct cable *cable = server(sim, "");
    sim->nodes.items[0]->log.verbosity = -1;
    cable_plug(cable, dhcp_node(sim, "stranger"), "10.0.0.2/24");
    CHECK_INT(lease_for(cable, STATION(1)), HOST(3));
    ask(cable,
        (struct dhcp_message){DHCPDECLINE, .chaddr = STATION(1), .requested_address = HOST(3)});
    CHECK_INT(lease_for(cable, STATION(1)), HOST(4));
    simulation_free(sim);
}

TEST(a_client_declines_an_address_that_another_host_has_taken)
{
    struct simulation *sim = simulation_new();
    struct cable *cable = server(sim, "");
    sim->nodes.items[0]->log.verbosity = -1;
    struct node *client = add_client(cable, "client");
    /* The server keeps the address for the client, and does not probe it a second time. */
    command_run(client, "no dhcp client eth0");
    simulation_settle(sim);
    cable_plug(cable, dhcp_node(sim, "stranger"), "10.0.0.2/24");
    command_run(client, "dhcp client eth0");
    simulation_advance(sim, 9 * SECOND);
    struct seen decline = last_seen(cable);
    CHECK_INT(decline.message.type, DHCPDECLINE);
    CHECK_INT(decline.to, IP4_BROADCAST);
    CHECK_INT(decline.message.requested_address, HOST(2));
    CHECK_INT(decline.message.server_id, SERVER);
    CHECK_TEXT(client_says(client, "address"), "none");
    simulation_advance(sim, 2 * SECOND);
    CHECK_TEXT(client_says(client, "address"), "10.0.0.3/24");
    simulation_free(sim);
}

TEST(a_restarted_server_learns_its_leases_from_renewals)
{
    struct simulation *sim = simulation_new();
    struct cable *cable = server(sim, "-lease 20s");
    struct node *client = add_client(cable, "client"), *node = sim->nodes.items[0];
    command_run(node, "no dhcp serve eth0");
    command_run(node, "dhcp serve eth0 -lease 20s");
    simulation_advance(sim, 10 * SECOND);
    CHECK_TEXT(client_says(client, "state"), "bound");
    CHECK_CONTAINS(command_run(node, "dhcp show"), "client ");
    simulation_free(sim);
}

TEST(a_client_that_is_moved_to_another_network_is_refused_and_starts_again)
{
    struct simulation *sim = simulation_new();
    struct cable *cable = server(sim, "");
    struct node *client = add_client(cable, "client");
    cable->cut = true;
    simulation_advance(sim, SECOND);
    command_run(sim->nodes.items[0], "ifconfig mod eth0 -addr 10.5.0.1/24");
    cable->cut = false;
    simulation_advance(sim, SECOND);
    CHECK_TEXT(client_says(client, "address"), "10.5.0.2/24");
    CHECK_INT(cable_iface(cable, 1)->config.addresses.count, 1);
    simulation_free(sim);
}

TEST(malformed_messages_are_counted_and_not_answered)
{
    struct simulation *sim = simulation_new();
    struct cable *cable = server(sim, "");
    /* Where to write what: the op, the MAC's length, the cookie, the type, an option's length. */
    const uint8_t damages[][2] = {{0, 2}, {2, 17}, {236, 0}, {242, 99}, {244, 255}};
    uint8_t bytes[DHCP_LENGTH_MAX];
    struct dhcp_message discover = {DHCPDISCOVER, .chaddr = STATION(1)};
    for (size_t i = 0; i < ARRAY_SIZE(damages); i++) {
        struct reader message = dhcp_encode(&discover, bytes);
        bytes[damages[i][0]] = damages[i][1];
        dhcp_probe_send_bytes(cable, DHCP_SERVER_PORT, message);
    }
    dhcp_probe_send_bytes(cable, DHCP_SERVER_PORT, reader_of(bytes, 100));
    simulation_advance(sim, SECOND);
    CHECK_INT(sim->nodes.items[0]->core->counters.drops[DROP_DHCP_MALFORMED], 6);
    CHECK_INT(last_seen(cable).message.type, 0);
    simulation_free(sim);
}

TEST(a_pool_that_cannot_work_is_refused_with_the_reason)
{
    struct simulation *sim = simulation_new();
    struct node *node = cable_iface(server(sim, ""), 0)->node;
    CHECK_CONTAINS(command_error(node, "dhcp serve eth0 -range 10.7.0.1 10.7.0.9"), "-subnet");
    CHECK_CONTAINS(command_error(node, "dhcp serve eth0 -range 10.0.0.9 10.0.0.255"), "10.0.0.254");
    CHECK_CONTAINS(command_error(node, "dhcp serve eth0 -range 10.0.0.9 10.0.0.2"), "ascends");
    CHECK_CONTAINS(command_error(node, "dhcp serve eth0 -router 10.7.0.1"), "not in 10.0.0.0/24");
    CHECK_CONTAINS(command_error(node, "dhcp relay eth0 224.0.0.1"), "not the address of a host");
    simulation_free(sim);
}
