/* FRR's files as commands and warnings. */
#include <string.h>

#include "cli/frr/frr.h"
#include "grouter/modules.h"
#include "tests/unit/support/test.h"

/* Commands as they are, and each warning after its line number. */
static void check_bytes(enum frr_dialect dialect, unsigned daemons, const char *bytes,
                        size_t length, const char *expected)
{
    struct frr_config config = {dialect, daemons, grouter_modules()};
    frr_add_interface(&config, "eth0");
    frr_add_address(&config, "eth0", "10.0.0.1/24");
    frr_read(&config, "frr.conf", FRR_ALL_DAEMONS, bytes, length);
    frr_finish(&config);
    struct text text = {0};
    VECTOR_FOREACH (line, &config.lines) {
        if (line->kind == FRR_COMMAND)
            text_printf(&text, "%s\n", line->text);
        else if (line->kind != FRR_NO_EFFECT)
            text_printf(&text, "%u: %s\n", line->number, line->text);
    }
    if (expected[0] == '~')
        CHECK_CONTAINS(text_string(&text), expected + 1);
    else
        CHECK_TEXT(text_string(&text), expected);
    text_free(&text);
    frr_config_free(&config);
}

/* After a ~, `expected` is only a part. */
static void check(enum frr_dialect dialect, const char *file, const char *expected)
{
    check_bytes(dialect, FRR_ALL_DAEMONS, file, strlen(file), expected);
}

#define BGP_START "bgp enable 1\nno bgp default ipv6-unicast\n"
#define MANY_PATHS "bgp maximum-paths 64\nbgp maximum-paths ibgp 64\n"

TEST(each_dialect_has_its_defaults_once)
{
    check(DIALECT_QUAGGA, "router bgp 1", BGP_START);
    check(DIALECT_FRR, "frr version 7.2.1\nrouter bgp 1", BGP_START MANY_PATHS);
    check(DIALECT_FRR, "router bgp 1\nno bgp ebgp-req\nrouter bgp 1",
          BGP_START MANY_PATHS "bgp ebgp-requires-policy\nbgp network import-check\nno bgp "
                               "ebgp-requires-policy\nbgp enable 1\n");
    check(DIALECT_QUAGGA, "ip community-list 1 permit 1:2", "community-list 1 permit 1:2\n");
    check(DIALECT_FRR, "ip community-list 1 permit 1:2", "~FRR's starts with 'bgp community-list'");
}

TEST(a_block_outlasts_comments_and_mistakes_but_not_a_line_of_the_top)
{
    check(
        DIALECT_FRR,
        "hostname r1\nrouter ospf\n!\n netwrk 10.0.0.0/8 area 0\n net 10.0.0.0/8 a 0\n"
        "ip route 9.0.0.1/8 Null0\n area 1 stub\nint eth0\n ospf cost 5\n ip address 10.0.0.1/24\n"
        "ip route 8.0.0.0 255.0.0.0 10.0.0.2 20\n",
        "ospf enable\n"
        "4: 'netwrk 10.0.0.0/8 area 0' is skipped: did you mean 'network 10.0.0.0/8 area 0'?\n"
        "ospf network 10.0.0.0/8 area 0\n"
        "route add -net 9.0.0.0/8 -blackhole\n"
        "7: 'area 1 stub' is skipped: it belongs under 'router ospf', and is not in such a block\n"
        "ospf interface eth0 cost 5\n"
        "route add -net 8.0.0.0/8 -gw 10.0.0.2 -recursive -preference 20\n");
    check(DIALECT_QUAGGA, "router ospf\nrouter bgp 1", "ospf enable\n" BGP_START);
}

TEST(mistakes_get_their_likely_meaning)
{
    static const char *const cases[][2] = {
        {"router rip\nnetwork 10.0.0.0./24", "did you mean 'network 10.0.0.0/24'?"},
        {"router rip\nnetwork eht0", "no interface 'eht0'; did you mean 'eth0'?"},
        {"router rip\nRedistribute connected", "did you mean 'redistribute connected'?"},
        {"router rip\nredistribute conected ! all", "did you mean 'redistribute connected'?"},
        {"ip prefix-list A seq [10] permit any",
         "did you mean 'ip prefix-list A seq 10 permit any'?"},
        {"prefix-list A permit any", "did you mean 'ip prefix-list A permit any'?"},
        {"router ospf\nnetwork 10.0.0.0 0.0.0.255 area 0",
         "did you mean 'network 10.0.0.0/24 area 0'?"},
        {"router ospf\nnetwork 10.0.0.0/24", "it ends too soon: expected area"},
        {"router bgp 1\nneighbor 10.0.0.2 remote as 2",
         "did you mean 'neighbor 10.0.0.2 remote-as 2'?"},
        {"router bgp 1\nneighbour 10.0.0.2/24 remote-as 2",
         "did you mean 'neighbor 10.0.0.2 remote-as 2'?"},
        {"route-map M permit 1\nmatch ip address prefx-list A",
         "did you mean 'match ip address prefix-list A'?"},
        {"route-map M permit 1\nset local_preference 5", "did you mean 'set local-preference 5'?"},
        {"route-map M permit 1\nmatch interface eht0",
         "did you mean 'eth0'?\nroute-map M permit 1 match interface eht0"},
        {"route-map M permit 1\ncall m", "2: route-map 'm' is not defined; did you mean 'M'?"},
        {"ip prefix-list A permit any\nroute-map M permit 1\nmatch ip address A",
         "3: access-list 'A' is not defined; that name is of the kind prefix-list"},
        {"router ospf\nd 5", "it is ambiguous"},
        {"router ospf\narea 1 virtual-link 1.1.1.1", "a virtual link is not implemented"},
    };
    for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
        char *part = xasprintf("~%s", cases[i][1]);
        check(DIALECT_FRR, cases[i][0], part);
        free(part);
    }
}

TEST(a_block_that_cannot_take_effect_is_warned_of_once)
{
    const char file[] =
        "router rip\n network eth0\ninterface eht0\n shutdown\n"
        "vrf red\n ip route 9.0.0.0/8 eth0\nrouter bgp 1\n address-family l2vpn evpn\n"
        "  neighbor 10.0.0.2 activate\n  advertise-all-vni\n exit-address-family\n bgp shutdown\n";
    check_bytes(
        DIALECT_QUAGGA, FRR_BGPD, file, strlen(file),
        "1: 'router rip' is skipped: the file 'daemons' does not say ripd=yes; so are the lines of "
        "its block\n"
        "3: 'interface eht0' is skipped: there is no interface 'eht0', so its block does nothing; "
        "did you mean 'eth0'?\n"
        "5: 'vrf red' is skipped: a VRF is not implemented; so are the lines of its "
        "block\n" BGP_START
        "8: 'address-family l2vpn evpn' is skipped: EVPN is not implemented\nbgp shutdown\n");
}

TEST(files_are_taken_as_editors_save_them)
{
    const char *expected = "route-map M permit 1\nroute-map M permit 1 set metric 5\n";
    check(DIALECT_FRR, "\xef\xbb\xbfroute\xe2\x80\x93map\xc2\xa0M permit 1 \r\n\tset metric 5",
          expected);
    check(DIALECT_FRR, "! caf\xe9\rroute-map M permit 1\r set metric 5\r", expected);
    const char plain[] = "route-map M permit 1\r\nset metric 5\r\n";
    char wide[2 * sizeof plain] = "\xff\xfe";
    for (size_t i = 0; plain[i]; i++)
        wide[2 + 2 * i] = plain[i];
    check_bytes(DIALECT_FRR, FRR_ALL_DAEMONS, wide, sizeof wide, expected);
    check(DIALECT_FRR, "route-map a\"#b permit 1\ncall -json",
          "~route-map \"a\\\"#b\" permit 1 call \"-json\"\n");
}
