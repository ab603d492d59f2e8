/* BGP. Our own defaults are Quagga's, so FRR's are spelled out when the router is made. */
#include "cli/frr/reader.h"

static bool apply_defaults(struct frr_reader *reader, const struct frr_match *match)
{
    bool modern = !frr_is_before(reader, 704);
    const struct {
        bool applies;
        const char *commands;
    } defaults[] = {
        {true, "no bgp default ipv6-unicast"},
        {reader->dialect == DIALECT_FRR, "bgp maximum-paths 64; bgp maximum-paths ibgp 64"},
        {modern && !reader->datacenter, "bgp ebgp-requires-policy"},
        {modern || reader->datacenter, "bgp network import-check"},
        {reader->datacenter, "bgp timers bgp 3 9"},
    };
    for (size_t i = 0; i < ARRAY_SIZE(defaults); i++)
        if (defaults[i].applies && !frr_run_template(reader, match, defaults[i].commands))
            return false;
    return !reader->router_id.text[0] ||
           frr_run(reader, "bgp router-id %s", reader->router_id.text);
}

static bool open_bgp(struct frr_reader *reader, const struct frr_match *match)
{
    bool ran = frr_protocol_runs(reader, "bgp");
    if (!frr_word(match, "N"))
        return ran || frr_skip(reader, FRR_MISTAKE, "it needs the number of this router's AS");
    return frr_run_template(reader, match, "bgp enable $2") &&
           (ran || apply_defaults(reader, match));
}

static bool open_family(struct frr_reader *reader, const struct frr_match *match)
{
    frr_set_subject(reader, xasprintf("bgp address-family %s", match->words.items[1]));
    return true;
}

/* An address alone is the network of its class. */
static bool classful_network(struct frr_reader *reader, const struct frr_match *match)
{
    struct prefix4 network = {0};
    ip4_parse(frr_word(match, "IP"), &network.address, NULL);
    unsigned first = network.address >> 24;
    network.length = !network.address ? 0 : first < 128 ? 8 : first < 192 ? 16 : 24;
    /* FRR takes the longer mask where the address has bits beyond its class's. */
    while (network.length < 24 && network.address & ~netmask(network.length))
        network.length += 8;
    struct word template = word_printf("%s$@ network %s $2*", match->words.negated ? "no " : "",
                                       PREFIX4_TEXT(prefix4_network(network)));
    return frr_run_template(reader, match, template.text);
}

const struct statement frr_bgp_router[] = {
    {"router bgp [N]", .undo = "bgp disable", .translate = open_bgp, .opens = BLOCK_BGP,
     .daemon = FRR_BGPD},
    {"router bgp N vrf|view NAME", "a VRF or view", UNIMPLEMENTED, .opens = BLOCK_BGP},
    {"bgp multiple-instance|config-type|send-extra-data|no-rib [LINE]", NO_EFFECT},
    {0},
};

const struct statement frr_bgp[] = {
    {"neighbor PEER [interface] (remote-as (N | internal | external) | peer-group NAME)", "bgp $*"},
    {"neighbor PEER interface v6only (remote-as (N | internal | external) | peer-group NAME)",
     "bgp neighbor $1 interface $4*"},
    {"neighbor PEER (peer-group | description LINE | shutdown | passive | update-source WORD)",
     "bgp $*"},
    {"neighbor PEER (ebgp-multihop [N] | disable-connected-check | capability extended-nexthop)",
     "bgp $*"},
    {"neighbor PEER (timers (N N | connect N) | advertisement-interval N)", "bgp $*"},
    {"neighbor PEER shutdown message LINE", "bgp neighbor $1 shutdown"},
    {"neighbor PEER enforce-multihop", "bgp neighbor $1 disable-connected-check"},
    {"bgp (router-id IP | cluster-id AREA | shutdown)", "$*"},
    {"bgp (ebgp-requires-policy | network import-check | always-compare-med)", "$*"},
    {"bgp (client-to-client reflection | fast-external-failover)", "$*"},
    {"bgp default (ipv4-unicast | ipv6-unicast | local-preference N)", "$*"},
    {"bgp bestpath (as-path ignore | med missing-as-worst)", "$*"},
    {"bgp bestpath compare-routerid", "$*", ""},
    {"bgp bestpath as-path multipath-relax [as-set|no-as-set]",
     "bgp bestpath as-path multipath-relax"},
    {"bgp route-reflector allow-outbound-policy", "$*"},
    {"timers bgp N N", "bgp $*"},
    {"address-family ipv4|ipv6 [unicast]", .translate = open_family, .opens = BLOCK_FAMILY},

    {"bgp log-neighbor-changes|deterministic-med|suppress-duplicates|hard-administrative-reset|"
     "suppress-fib-pending",
     NO_EFFECT},
    {"bgp (default show-hostname|show-nexthop-hostname | scan-time N)", NO_EFFECT},
    {"synchronization|auto-summary|coalesce-time|read-quanta|write-quanta [N]", NO_EFFECT},
    {"neighbor PEER (capability dynamic|route-refresh | solo | sender-as-path-loop-detection)",
     NO_EFFECT},
    {"address-family l2vpn evpn", .kind = FRR_EVPN, .opens = BLOCK_FAMILY},
    {"address-family (ipv4|ipv6 multicast|vpn|labeled-unicast|flowspec | vpnv4|vpnv6 [unicast])",
     "that address family", UNIMPLEMENTED, .opens = BLOCK_FAMILY},
    {"neighbor PEER password LINE", "authentication", UNIMPLEMENTED},
    {"neighbor PEER "
     "local-as|ttl-security|bfd|port|graceful-restart|enforce-first-as|local-role|tcp-mss|"
     "dont-capability-negotiate|override-capability|strict-capability-match [LINE]",
     UNIMPLEMENTED},
    {"bgp confederation|listen|graceful-restart|graceful-shutdown|max-med|"
     "reject-as-sets|disable-ebgp-connected-route-check|enforce-first-as|update-delay [LINE]",
     UNIMPLEMENTED},
    {"bgp bestpath (as-path confed | med confed | peer-type LINE | bandwidth LINE)", UNIMPLEMENTED},
    {"update-delay LINE", UNIMPLEMENTED},
    {0},
};

const struct statement frr_bgp_family[] = {
    {"network (PREFIX | PREFIX6 | IP mask IP) [route-map MAP]", "$@ $*"},
    {"network IP [route-map MAP]", .translate = classful_network},
    {"aggregate-address (PREFIX | PREFIX6 | IP IP) [as-set | summary-only | route-map MAP]...",
     "$@ $*"},
    {"redistribute " SOURCES " [metric N | route-map MAP]...", "$@ $*"},
    {"maximum-paths [ibgp] N", "$@ $*"},
    {"distance bgp N N N", "bgp $*"},
    {"neighbor PEER (activate | next-hop-self [force] | route-reflector-client | weight N)",
     "$@ $*"},
    {"neighbor PEER (route-map MAP | prefix-list PLIST | distribute-list ACL | filter-list ASLIST) "
     "in|out",
     "$@ $*"},
    {"neighbor PEER (default-originate [route-map MAP] | maximum-prefix N [warning-only])",
     "$@ $*"},
    {"neighbor PEER maximum-prefix N N [warning-only]", "$@ neighbor $1 maximum-prefix $3 $5"},
    {"neighbor PEER send-community [all|both|standard]", "$@ $*"},
    {"neighbor PEER soft-reconfiguration inbound", "$@ $*", ""},
    {"neighbor PEER (allowas-in [N] | as-override | remove-private-AS)", "$@ $*"},
    {"neighbor PEER next-hop-self all", "$@ neighbor $1 next-hop-self force"},

    {"neighbor PEER send-community extended|large", NO_EFFECT},
    {"neighbor PEER attribute-unchanged|route-server-client|unsuppress-map|advertise-map|soo|"
     "addpath-tx-all-paths|addpath-tx-bestpath-per-AS|maximum-prefix-out|nexthop-local [LINE]",
     UNIMPLEMENTED},
    {"neighbor PEER (allowas-in origin | remove-private-AS LINE | capability orf LINE | "
     "maximum-prefix N [N] restart|force [N])",
     UNIMPLEMENTED},
    {"network WORD backdoor|label-index [LINE]", UNIMPLEMENTED},
    {"aggregate-address WORD origin|matching-MED-only|suppress-map [LINE]", UNIMPLEMENTED},
    {"(bgp dampening [LINE] | distance N LINE | redistribute " OTHER_SOURCES " [LINE])",
     UNIMPLEMENTED},
    {"table-map|import|export|label|rd|rt LINE", UNIMPLEMENTED},
    {0},
};
