/* A router and a neighbour that is played byte by byte: OPENs, collisions and bad UPDATEs. */
#include "packetcore/observe/printer.h"
#include "protocols/bgp/wire/message.h"
#include "tests/unit/support/rigs/bgp_lab.h"
#include "tests/unit/support/test.h"

#define PEER "10.0.0.2"
#define P "100.0.0.0/8"
#define P_BYTES "08 64"

/* AS 2, with the router ID 11.0.0.1. That is higher than the router's 10.255.0.1. */
#define OPEN_OLD "04 0002 00b4 0b000001 00"
#define OPEN_NEW "04 0002 00b4 0b000001 08 0206 4104 00000002"
#define ORIGIN "40 01 01 00"
#define PATH "40 02 06 0201 00000002"
#define NEXT_HOP "40 03 04 0a000002"
#define USUAL ORIGIN PATH NEXT_HOP

struct rig {
    struct simulation *sim;
    struct node *router, *far;
    struct speaker peer;
};

static struct rig rig_make(uint32_t as)
{
    struct rig rig = {simulation_new()};
    rig.router = bgp_router(rig.sim, 1, as);
    rig.far = bgp_router(rig.sim, 2, 0);
    simulation_join(rig.sim, rig.router, "10.0.0.1/24", rig.far, PEER "/24");
    command_run(rig.router, "bgp neighbor " PEER " remote-as 2");
    return rig;
}

static void rig_call(struct rig *rig)
{
    rig->peer = speaker_call(rig->sim, rig->far, "10.0.0.1");
}

static void rig_establish(struct rig *rig, const char *open)
{
    rig_call(rig);
    speaker_send(&rig->peer, BGP_OPEN, open);
    speaker_send(&rig->peer, BGP_KEEPALIVE, "");
    REQUIRE(strcmp(bgp_neighbour(rig->router, PEER, "state"), "established") == 0);
}

static void rig_free(struct rig *rig)
{
    speaker_free(&rig->peer);
    simulation_free(rig->sim);
}

TEST(as_trans_stands_only_for_a_large_number)
{
    struct rig small = rig_make(65535), large = rig_make(65536);
    rig_call(&small);
    rig_call(&large);
    CHECK_TEXT(speaker_hear(&small.peer), "1:04ffff00b40aff000110020e010400010001020041040000ffff");
    CHECK_TEXT(speaker_hear(&large.peer), "1:045ba000b40aff000110020e0104000100010200410400010000");
    rig_free(&small);
    rig_free(&large);
}

TEST(a_bad_start_gets_the_notification_of_the_rfc)
{
    static const struct {
        unsigned type;
        const char *body, *answer;
    } cases[] = {
        {BGP_OPEN, "03 0002 00b4 0b000001 00", "3:02010004"},
        {BGP_OPEN, "04 0003 00b4 0b000001 00", "3:0202"},
        {BGP_OPEN, "04 0002 00b4 00000000 00", "3:0203"},
        {BGP_OPEN, "04 0002 00b4 0b000001 02 0100", "3:0204"},
        {BGP_OPEN, "04 0002 0002 0b000001 00", "3:0206"},
        {BGP_OPEN, "04 0002 00b4 0b000001 04 0202 4104", "3:0200"},
        {BGP_OPEN, "04 0002 00b4 0b000001 08 0206 0104 00020001", "3:0207"},
        {BGP_OPEN, "04 0002 00b4 0b000001 ff ff0005 020002 7700", "4:"},
        {BGP_OPEN, "04", "3:01020014"},
        {BGP_KEEPALIVE, "", "3:0501"},
        {9, "", "3:010309"},
    };
    struct rig rig = rig_make(1);
    for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
        rig_call(&rig);
        speaker_hear(&rig.peer);
        speaker_send(&rig.peer, cases[i].type, cases[i].body);
        CHECK_TEXT(speaker_hear(&rig.peer), cases[i].answer);
        speaker_free(&rig.peer);
    }
    rig_call(&rig);
    speaker_send_raw(&rig.peer, "00ffffffffffffffffffffffffffffff 0013 04");
    CHECK_CONTAINS(speaker_hear(&rig.peer), " 3:0101");
    rig_free(&rig);
}

TEST(silence_ends_a_session_after_the_lower_hold_time)
{
    struct rig rig = rig_make(1);
    rig_establish(&rig, "04 0002 0009 0b000001 00");
    speaker_hear(&rig.peer);
    simulation_advance(rig.sim, 8 * SECOND);
    CHECK_CONTAINS(speaker_hear(&rig.peer), "4: 4:");
    CHECK_TEXT(bgp_neighbour(rig.router, PEER, "state"), "established");
    simulation_advance(rig.sim, SECOND);
    CHECK_CONTAINS(speaker_hear(&rig.peer), "3:0400");
    rig_free(&rig);
}

TEST(a_second_connection_does_not_displace_an_established_session)
{
    struct rig rig = rig_make(1);
    rig_establish(&rig, OPEN_NEW);
    speaker_announce(&rig.peer, USUAL, P_BYTES);
    struct speaker second = speaker_call(rig.sim, rig.far, "10.0.0.1");
    speaker_send(&second, BGP_OPEN, OPEN_NEW);
    CHECK_TEXT(speaker_hear(&second), "3:0607");
    CHECK_TEXT(bgp_best(rig.router, P, "as_path"), "[2]");
    CHECK_TEXT(bgp_neighbour(rig.router, PEER, "times_established"), "1");
    speaker_free(&second);
    rig_free(&rig);
}

static void take_call(void *speaker, struct tcp_connection *connection)
{
    ((struct speaker *)speaker)->connection = connection;
}

TEST(of_two_connections_that_of_the_higher_router_id_stays)
{
    for (int we_are_higher = 0; we_are_higher <= 1; we_are_higher++) {
        struct rig rig = rig_make(1);
        struct speaker called = {rig.sim};
        tcp_listen(node_module(rig.far, &tcp_module), BGP_PORT,
                   &(struct tcp_listener){"test", .accept = take_call, .context = &called}, NULL);
        simulation_advance(rig.sim, SECOND);
        REQUIRE(called.connection);
        rig_call(&rig);
        speaker_send(&rig.peer, BGP_OPEN, we_are_higher ? OPEN_OLD : "04 0002 00b4 09000001 00");
        CHECK_INT(strstr(speaker_hear(&called), "3:0607") != NULL, we_are_higher);
        CHECK_INT(strstr(speaker_hear(&rig.peer), "3:0607") != NULL, !we_are_higher);
        tcp_unlisten(node_module(rig.far, &tcp_module), BGP_PORT);
        speaker_free(&called);
        rig_free(&rig);
    }
}

TEST(a_refused_replacement_removes_its_predecessor)
{
    struct rig rig = rig_make(1);
    command_run(rig.router, "route-map IN deny 1 match metric 7");
    command_run(rig.router, "route-map IN permit 2");
    command_run(rig.router, "bgp neighbor " PEER " route-map IN in");
    rig_establish(&rig, OPEN_NEW);
    static const char *const refused[] = {ORIGIN "40 02 0a 0202 00000002 00000001" NEXT_HOP,
                                          USUAL "80 04 04 00000007",
                                          ORIGIN PATH "40 03 04 00000000"};
    for (size_t i = 0; i < ARRAY_SIZE(refused); i++) {
        speaker_announce(&rig.peer, USUAL, P_BYTES);
        CHECK_CONTAINS(command_run(rig.router, "route show"), P);
        speaker_announce(&rig.peer, refused[i], P_BYTES);
        CHECK(!strstr(command_run(rig.router, "route show"), P));
    }
    rig_free(&rig);
}

TEST(the_width_of_as_numbers_is_agreed_and_not_guessed)
{
    /* 2 3 and then 4 in two bytes each; or 0x00020003 and 0x02010004 in four. */
    static const char *const ambiguous = ORIGIN "40 02 0a 0202 0002 0003 0201 0004" NEXT_HOP;
    struct rig old = rig_make(1), new = rig_make(1);
    rig_establish(&old, OPEN_OLD);
    rig_establish(&new, OPEN_NEW);
    speaker_announce(&old.peer, ambiguous, P_BYTES);
    speaker_announce(&new.peer, ambiguous, P_BYTES);
    CHECK_TEXT(bgp_best(old.router, P, "as_path"), "[2,3,4]");
    CHECK_TEXT(bgp_best(new.router, P, "as_path"), "[131075,33619972]");
    rig_free(&old);
    rig_free(&new);
}

TEST(large_numbers_pass_an_old_router_in_as4_path)
{
    struct rig rig = rig_make(70000);
    rig_establish(&rig, OPEN_OLD);
    speaker_announce(
        &rig.peer, ORIGIN "40 02 08 0203 0002 5ba0 0005" NEXT_HOP "c0 11 0a 0202 00020000 00000005",
        P_BYTES);
    CHECK_TEXT(bgp_best(rig.router, P, "as_path"), "[2,131072,5]");
    speaker_hear(&rig.peer);
    command_run(rig.router, "bgp network 101.0.0.0/8");
    static const char *const update = "2:00000022"
                                      "40010100"
                                      "40020402015ba0"
                                      "4003040a000001"
                                      "80040400000000"
                                      "c01106020100011170"
                                      "0865";
    CHECK_TEXT(speaker_hear(&rig.peer), update);
    speaker_send(&rig.peer, BGP_ROUTE_REFRESH, "0001 00 01");
    CHECK_TEXT(speaker_hear(&rig.peer), update);
    rig_free(&rig);
}

/* RFC 7606. */
TEST(a_bad_attribute_is_left_out_withdraws_or_ends_the_session)
{
    static const struct {
        const char *attributes, *prefixes, *path, *answer;
    } cases[] = {
        {USUAL "40 06 01 00", P_BYTES, "[2]", ""},      /* ATOMIC_AGGREGATE with a value */
        {USUAL "c0 07 03 000000", P_BYTES, "[2]", ""},  /* short AGGREGATOR */
        {USUAL "40 05 01 00", P_BYTES, "[2]", ""},      /* LOCAL_PREF from another AS */
        {USUAL "40 01 01 09", P_BYTES, "[2]", ""},      /* a second ORIGIN */
        {"40 01 01 09" PATH NEXT_HOP, P_BYTES, "", ""}, /* no such origin */
        {"c0 01 01 00" PATH NEXT_HOP, P_BYTES, "", ""}, /* wrong flags */
        {ORIGIN "40 02 02 0200" NEXT_HOP, P_BYTES, "", ""},
        {ORIGIN "40 02 06 0201 00000000" NEXT_HOP, P_BYTES, "", ""},
        {ORIGIN PATH, P_BYTES, "", ""},
        {USUAL "80 04 02 0000", P_BYTES, "", ""},
        {USUAL "c0 08 03 000000", P_BYTES, "", ""},
        {USUAL "c0 08 08 00", P_BYTES, "", ""}, /* it overruns the list */
        {USUAL, "21 6400000000", "", "3:030a"},
        {USUAL, "18 64", "", "3:030a"},
        {USUAL "40 63 00", P_BYTES, "", "3:0302406300"},
        {"80 0f 03 000101 80 0f 03 000101", "", "", "3:0301"},
        {ORIGIN PATH "80 0e 06 000101 01 00 00", "", "", "3:0309800e06000101010000"},
    };
    struct rig rig = rig_make(1);
    rig.router->log.verbosity = -1;
    for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
        rig_establish(&rig, OPEN_NEW);
        speaker_announce(&rig.peer, ORIGIN "40 02 0a 0202 00000002 00000009" NEXT_HOP, P_BYTES);
        speaker_hear(&rig.peer);
        speaker_announce(&rig.peer, cases[i].attributes, cases[i].prefixes);
        CHECK_TEXT(speaker_hear(&rig.peer), cases[i].answer);
        CHECK_TEXT(bgp_best(rig.router, P, "as_path"), cases[i].path);
        speaker_free(&rig.peer);
    }
    simulation_free(rig.sim);
}

TEST(an_unknown_transitive_attribute_is_passed_on_as_partial)
{
    struct rig rig = rig_make(1);
    struct node *third = bgp_router(rig.sim, 3, 0);
    simulation_join(rig.sim, rig.router, "10.0.1.1/24", third, "10.0.1.2/24");
    command_run(rig.router, "bgp neighbor 10.0.1.2 remote-as 2");
    struct speaker listener = speaker_call(rig.sim, third, "10.0.1.1");
    speaker_send(&listener, BGP_OPEN, OPEN_NEW);
    speaker_send(&listener, BGP_KEEPALIVE, "");
    rig_establish(&rig, OPEN_NEW);
    speaker_announce(&rig.peer, USUAL "80 62 01 aa c0 63 01 bb", P_BYTES);
    CHECK_CONTAINS(speaker_hear(&listener), "4003040a000101e06301bb0864");
    speaker_free(&listener);
    rig_free(&rig);
}

TEST(an_ipv6_next_hop_has_a_second_address_only_if_there_is_one)
{
    struct rig rig = rig_make(1);
    command_run(rig.router, "bgp address-family ipv6 neighbor " PEER " activate");
    command_run(rig.router, "bgp network 2001:db8::/32");
    rig_establish(&rig, "04 0002 00b4 0b000001 08 0206 0104 00020001");
    CHECK_CONTAINS(speaker_hear(&rig.peer), "900e001a000201"
                                            "10"
                                            "00000000000000000000ffff0a000001"
                                            "00"
                                            "2020010db8");
    speaker_announce(&rig.peer,
                     ORIGIN "40 02 04 0201 0002 80 0e 2a 000201 20 20010db8000000000000000000000002"
                            "00000000000000000000000000000000 00 20 20010db9",
                     "");
    CHECK_TEXT(bgp_losses(rig.router, "2001:db9::/32"), "2001:db8::2:next_hop");
    rig_free(&rig);
}

TEST(a_neighbour_that_does_not_read_holds_up_nothing_and_gets_the_latest_state)
{
    struct rig rig = rig_make(1);
    rig_establish(&rig, "04 0002 0000 0b000001 00");
    for (unsigned i = 0; i < 3000; i++)
        command_run(rig.router, "route add -net 20.%u.%u.0/24 -blackhole -metric %u", i >> 8,
                    i & 0xff, i);
    command_run(rig.router, "bgp redistribute static");
    for (unsigned i = 0; i < 40; i++) {
        command_run(rig.router, "bgp clear all soft out");
        simulation_advance(rig.sim, SECOND);
    }
    CHECK_CONTAINS(command_run(rig.router, "settled"), "bgp waits for its turn to send updates");
    command_run(rig.router, "no bgp redistribute static");
    for (unsigned i = 0; i < 50; i++) {
        tcp_consume(rig.peer.connection, tcp_peek(rig.peer.connection).left);
        simulation_advance(rig.sim, SECOND);
    }
    CHECK_TEXT(bgp_neighbour(rig.router, PEER, "advertised"), "0");
    CHECK_TEXT(command_run(rig.router, "settled"), "bgp has settled\n");
    rig_free(&rig);
}
