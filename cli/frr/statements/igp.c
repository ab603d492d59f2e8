/* RIP, OSPF and IS-IS: their blocks, and their lines under an interface. */
#include "cli/frr/reader.h"

/* FRR's ripd uses one path until allow-ecmp. */
static bool open_rip(struct frr_reader *reader, const struct frr_match *match)
{
    return frr_protocol_runs(reader, "rip") ||
           frr_run_template(reader, match, "rip maximum-paths 1; rip enable");
}

static bool open_ospf(struct frr_reader *reader, const struct frr_match *match)
{
    if (frr_protocol_runs(reader, "ospf"))
        return true;
    return frr_run_template(reader, match, "ospf enable") &&
           (!reader->router_id.text[0] ||
            frr_run(reader, "ospf router-id %s", reader->router_id.text));
}

/* AREA.SYSTEM.00, where the system ID is the last three groups before the selector. */
static bool set_net(struct frr_reader *reader, const struct frr_match *match)
{
    enum { SYSTEM_LENGTH = sizeof "0000.0000.0001" - 1, SELECTOR_LENGTH = sizeof ".00" - 1 };
    const char *net = frr_word(match, "NET");
    int area_length =
        (int)strspn(net, "0123456789abcdefABCDEF.") - SYSTEM_LENGTH - SELECTOR_LENGTH - 1;
    if (area_length < 2 || net[area_length] != '.' ||
        strcmp(net + area_length + 1 + SYSTEM_LENGTH, ".00") != 0)
        return frr_skip(reader, FRR_MISTAKE, "a NET looks like 49.0001.0000.0000.0001.00");
    return frr_run(reader, "isis enable -area %.*s -system-id %.*s", area_length, net,
                   SYSTEM_LENGTH, net + area_length + 1);
}

const struct statement frr_routers[] = {
    {"router rip", .undo = "rip reset", .translate = open_rip, .opens = BLOCK_RIP,
     .daemon = FRR_RIPD},
    {"router ospf", .undo = "ospf disable", .translate = open_ospf, .opens = BLOCK_OSPF,
     .daemon = FRR_OSPFD},
    {"router isis NAME", "isis enable", "isis disable", .opens = BLOCK_ISIS, .daemon = FRR_ISISD},

    {"router ospf N", "a numbered instance of OSPF, which needs ospfd_instances in FRR,",
     UNIMPLEMENTED, .opens = BLOCK_OSPF},
    {"router (rip | ospf | isis NAME) vrf NAME", "a VRF", UNIMPLEMENTED, .opens = BLOCK_FOREIGN},
    {"router ospf6|ripng|eigrp|babel|openfabric|pim [LINE]", "that protocol", UNIMPLEMENTED,
     .opens = BLOCK_FOREIGN},
    {0},
};

const struct statement frr_rip[] = {
    {"network (PREFIX | IF)", "rip $*"},
    {"(route PREFIX | neighbor IP | default-information originate)", "rip $*"},
    {"passive-interface (default | IF)", "rip $*"},
    {"redistribute " SOURCES " [metric N | route-map MAP]...", "rip $*"},
    {"distribute-list (ACL | prefix PLIST) in|out [IF]", "rip $*"},
    {"route-map MAP in|out IF", "rip $*"},
    {"offset-list ACL in|out N [IF]", "rip $*"},
    {"default-metric|distance N", "rip $*"},
    {"allow-ecmp", "no rip maximum-paths", "rip maximum-paths 1"},
    {"allow-ecmp N", "rip maximum-paths $1", "rip maximum-paths 1"},
    {"timers basic N N N", "rip timers -update $2s -timeout $3s -garbage $4s",
     "rip timers -update 30s -timeout 180s -garbage 120s"},

    {"version 2", NO_EFFECT},
    {"version 1", "RIP version 1", UNIMPLEMENTED},
    {"(distance N PREFIX [NAME] | redistribute " OTHER_SOURCES " [LINE])", UNIMPLEMENTED},
    {0},
};

#define EXTERNAL_OPTIONS "metric N | metric-type 1|2 | route-map MAP"

const struct statement frr_ospf[] = {
    {"ospf router-id IP", "$*"},
    {"router-id IP", "ospf $*"},
    {"network PREFIX area AREA", "ospf $*"},
    {"passive-interface (default | IF)", "ospf $*"},
    {"area AREA (stub [no-summary] | default-cost N)", "ospf $*"},
    {"area AREA nssa [no-summary|translate-candidate|translate-always|translate-never]...",
     "ospf $*"},
    {"area AREA [nssa] range PREFIX [not-advertise | [advertise] [cost N]]", "ospf $*"},
    {"area AREA (filter-list prefix PLIST in|out | import-list|export-list ACL)", "ospf $*"},
    {"redistribute " SOURCES " [" EXTERNAL_OPTIONS "]...", "ospf $*"},
    {"default-information originate [always | " EXTERNAL_OPTIONS "]...", "ospf $*"},
    {"distribute-list ACL out " SOURCES, "ospf $*"},
    {"(default-metric | distance | maximum-paths | auto-cost reference-bandwidth) N", "ospf $*"},
    {"(compatible rfc1583 | max-metric router-lsa administrative)", "ospf $*"},
    {"ospf rfc1583compatibility", "ospf compatible rfc1583"},
    {"timers (throttle spf N N N | lsa min-arrival N)", "ospf $*"},

    {"log-adjacency-changes [detail]", NO_EFFECT},
    {"(timers throttle lsa | refresh timer | write-multiplier | ospf write-multiplier) LINE",
     NO_EFFECT},
    {"(proactive-arp | ospf abr-type cisco|ibm)", NO_EFFECT},
    {"area AREA authentication [LINE]", "authentication", UNIMPLEMENTED},
    {"area AREA virtual-link LINE", "a virtual link", UNIMPLEMENTED},
    {"area AREA (shortcut LINE | range PREFIX substitute PREFIX | nssa "
     "suppress-fa|default-information-originate [LINE])",
     UNIMPLEMENTED},
    {"(neighbor IP [LINE] | passive-interface IF IP | distance ospf LINE)", UNIMPLEMENTED},
    {"capability|mpls-te|router-info|segment-routing|graceful-restart|fast-reroute|summary-address|"
     "aggregation [LINE]",
     UNIMPLEMENTED},
    {"ospf abr-type|opaque-lsa|send-extra-data [LINE]", UNIMPLEMENTED},
    {"(max-metric router-lsa on-startup|on-shutdown N | redistribute " OTHER_SOURCES " [LINE])",
     UNIMPLEMENTED},
    {0},
};

const struct statement frr_isis[] = {
    {"net NET", .undo = "isis disable", .translate = set_net},
    {"redistribute ipv4|ipv6 " SOURCES " level-2 [metric N | route-map MAP]...",
     "isis redistribute $2 $4*"},
    {"default-information originate ipv4 level-2 always", "isis default-route on",
     "isis default-route off"},
    {"default-information originate ipv6 level-2 [always]", "isis default-route ipv6 on",
     "isis default-route ipv6 off"},
    {"set-overload-bit", "isis overload on", "isis overload off"},
    {"lsp-mtu N", "isis limits -lsp-size $1", "isis limits -lsp-size 1492"},

    {"(is-type level-2-only|level-1-2 | metric-style narrow|transition|wide | hostname dynamic)",
     NO_EFFECT},
    {"log-adjacency-changes|lsp-gen-interval|lsp-refresh-interval|max-lsp-lifetime|lsp-timers|"
     "spf-interval|spf-delay-ietf|purge-originator [LINE]",
     NO_EFFECT},
    {"(is-type level-1 | redistribute ipv4|ipv6 WORD level-1 [LINE])", "level 1 of IS-IS",
     UNIMPLEMENTED},
    {"area-password|domain-password LINE", "authentication", UNIMPLEMENTED},
    {"default-information originate LINE", UNIMPLEMENTED},
    {"topology|mpls-te|segment-routing|fast-reroute|attached-bit|set-attached-bit|spf [LINE]",
     UNIMPLEMENTED},
    {0},
};

#define OSPF_SETTING                                                                           \
    "ospf (cost|priority|hello-interval|dead-interval|retransmit-interval|transmit-delay N | " \
    "network point-to-point|broadcast)"
#define ISIS_INTERFACE "isis enable; isis interface $@"

const struct statement frr_igp_interface[] = {
    {"ip " OSPF_SETTING, "ospf interface $@ $2*", .daemon = FRR_OSPFD},
    {"ip ospf (area AREA | passive | mtu-ignore)", "ospf interface $@ $2*", .daemon = FRR_OSPFD},
    {OSPF_SETTING, "ospf interface $@ $1*", .daemon = FRR_OSPFD},
    {"[ip] ospf authentication|authentication-key|message-digest-key [LINE]", "authentication",
     UNIMPLEMENTED},
    {"[ip] ospf (network non-broadcast|point-to-multipoint | dead-interval minimal LINE | bfd "
     "[LINE] | N area LINE)",
     UNIMPLEMENTED},

    {"ip rip (send|receive version 2 | split-horizon [poisoned-reverse])", NO_EFFECT},
    {"ip rip authentication LINE", "authentication", UNIMPLEMENTED},
    {"ip rip (send|receive version LINE | v2-broadcast)", UNIMPLEMENTED},

    {"ip router isis NAME", ISIS_INTERFACE, "isis interface $@ disable", .daemon = FRR_ISISD},
    {"ipv6 router isis NAME", ISIS_INTERFACE, "isis interface $@ disable", .daemon = FRR_ISISD},
    {"isis network point-to-point", ISIS_INTERFACE " -p2p", ISIS_INTERFACE " -lan",
     .daemon = FRR_ISISD},
    {"isis passive", ISIS_INTERFACE " -passive", ISIS_INTERFACE, .daemon = FRR_ISISD},
    {"isis priority N [level-2]", ISIS_INTERFACE " -priority $2", ISIS_INTERFACE " -priority 64",
     .daemon = FRR_ISISD},
    {"isis hello-interval N", ISIS_INTERFACE " -hello $2s", ISIS_INTERFACE " -hello 0s",
     .daemon = FRR_ISISD},
    {"isis metric N", "ifconfig mod $@ -metric $2", "ifconfig mod $@ -metric 10",
     .daemon = FRR_ISISD},
    {"isis metric level-2 N", "ifconfig mod $@ -metric $3", "ifconfig mod $@ -metric 10",
     .daemon = FRR_ISISD},
    {"isis (circuit-type level-2-only|level-1-2 | hello padding | "
     "hello-multiplier|csnp-interval|psnp-interval|three-way-handshake [LINE])",
     NO_EFFECT},
    {"isis circuit-type|metric|hello-interval level-1 [N]", "level 1 of IS-IS", UNIMPLEMENTED},
    {"isis password|bfd|topology|fast-reroute [LINE]", UNIMPLEMENTED},
    {0},
};
