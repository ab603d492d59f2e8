/* The words are FRR's: a line of its `router bgp` block is one of these with `bgp` in front. */
#include "protocols/bgp/commands/commands.h"

#define FAMILY "[address-family ipv4|ipv6 [unicast]] "
#define NEIGHBOUR "[no] bgp neighbor PEER "
#define FAMILY_NEIGHBOUR "[no] bgp " FAMILY "neighbor PEER "

#define ARGUMENT(...) \
    {                 \
        __VA_ARGS__   \
    }
#define PEER \
    ARGUMENT("PEER", ARG_WORD, "an address, an interface or a group", .complete = bgp_offer_peers)
#define AS_NUMBER ARGUMENT("AS", ARG_NUMBER, "an AS number", 1, UINT32_MAX)
#define ROUTER_ID          \
    ARGUMENT("IP", ARG_IP, \
             "the router ID; at first the highest address of a loopback, else the highest")
#define MAP ARGUMENT("MAP", ARG_WORD, "a route map")
#define PREFIX ARGUMENT("PREFIX", ARG_ANY_PREFIX, "the prefix")
#define MASK ARGUMENT("MASK", ARG_IP, "its netmask, in place of /LEN")
#define LIMIT ARGUMENT("ROWS", ARG_NUMBER, "the most rows to list; 100000 at first", 1, UINT32_MAX)
#define TIMES                                                                                    \
    ARGUMENT("KEEPALIVE", ARG_NUMBER, "seconds between KEEPALIVEs; 60 at first", 0, UINT16_MAX), \
        ARGUMENT("HOLD", ARG_NUMBER,                                                             \
                 "seconds of silence that end a session; 180 at first, 0 for never", 0,          \
                 UINT16_MAX)

const struct command bgp_commands[] = {
    {"bgp enable AS [-router-id IP]", "Start BGP as a router of this AS.", bgp_run_enable,
     ARGUMENTS(AS_NUMBER, ROUTER_ID)},
    {"bgp disable", "Stop BGP, withdraw its routes and forget its configuration.", bgp_run_disable},
    {"no bgp enable [AS]", "The same as 'bgp disable'.", bgp_run_disable, ARGUMENTS(AS_NUMBER)},

    {"[no] bgp " FAMILY "network PREFIX [mask MASK] [route-map MAP]", "Announce a prefix.",
     bgp_run_origination, ARGUMENTS(PREFIX, MASK, MAP)},
    {"[no] bgp " FAMILY
     "aggregate-address PREFIX [MASK] [as-set | summary-only | route-map MAP]...",
     "Announce a prefix while there is a path to a part of it. as-set lists the ASes of the parts, "
     "and summary-only keeps the parts from the neighbours.",
     bgp_run_origination, ARGUMENTS(PREFIX, MASK, MAP)},
    {"[no] bgp " FAMILY REDISTRIBUTE(""),
     "Announce the routes of another source. Their metric becomes the MED.", bgp_run_redistribute,
     REDISTRIBUTE_ARGUMENTS(UINT32_MAX)},

    {NEIGHBOUR "[interface] (remote-as (AS | internal | external) | peer-group GROUP)",
     "Add a neighbour, by its AS or as a member of a group. With 'no' it is removed.",
     bgp_run_neighbour,
     ARGUMENTS(PEER, AS_NUMBER, {"GROUP", ARG_WORD, "the group whose options it takes"})},
    {NEIGHBOUR "peer-group", "Add a peer group: options that its members share.", bgp_run_group,
     ARGUMENTS(PEER)},
    {"no bgp neighbor PEER [interface | remote-as]",
     "Remove a neighbour, or a group and its members.", bgp_run_remove_neighbour, ARGUMENTS(PEER)},
    {NEIGHBOUR "relation RELATION",
     "Say what the neighbour is to us. Its paths get the local preference 200, 100 or 50, and "
     "peers and providers hear only of our own paths and our customers'.",
     bgp_run_option,
     ARGUMENTS(PEER, {"RELATION", ARG_CHOICE, "what it is", .choices = bgp_relation_names})},
    {FAMILY_NEIGHBOUR "(route-map | prefix-list | distribute-list | filter-list) LIST in|out",
     "Filter or change the paths from or to a neighbour. distribute-list takes an access list, and "
     "filter-list an AS-path list.",
     bgp_run_option, ARGUMENTS(PEER, {"LIST", ARG_WORD, "the name of the map or the list"})},
    {FAMILY_NEIGHBOUR "next-hop-self [force]",
     "Give our own address as the next hop. With force, also of reflected paths.", bgp_run_option,
     ARGUMENTS(PEER)},
    {FAMILY_NEIGHBOUR "route-reflector-client",
     "Pass paths between this iBGP neighbour and the others.", bgp_run_option, ARGUMENTS(PEER)},
    {FAMILY_NEIGHBOUR "default-originate [route-map MAP]",
     "Send a default route. With a map, only while that permits some prefix.", bgp_run_option,
     ARGUMENTS(PEER, MAP)},
    {FAMILY_NEIGHBOUR "weight WEIGHT", "Prefer this neighbour's paths, on this router alone.",
     bgp_run_option, ARGUMENTS(PEER, {"WEIGHT", ARG_NUMBER, "the highest wins", 0, UINT16_MAX})},
    {FAMILY_NEIGHBOUR "maximum-prefix COUNT [warning-only]",
     "End the session if more prefixes are accepted, until 'bgp clear'.", bgp_run_option,
     ARGUMENTS(PEER, {"COUNT", ARG_NUMBER, "the most prefixes", 1, UINT32_MAX})},
    {FAMILY_NEIGHBOUR "allowas-in [COUNT]", "Accept paths that hold our own AS.", bgp_run_option,
     ARGUMENTS(PEER, {"COUNT", ARG_NUMBER, "how often they may hold it; 3 if not given", 1, 10})},
    {FAMILY_NEIGHBOUR "(as-override | remove-private-AS)",
     "Put our AS in place of the neighbour's in the paths that it gets, or empty those that have "
     "only private ASes.",
     bgp_run_option, ARGUMENTS(PEER)},
    {FAMILY_NEIGHBOUR "send-community [all | both | standard]",
     "Send communities, as is done at first.", bgp_run_option, ARGUMENTS(PEER)},
    {FAMILY_NEIGHBOUR "activate",
     "Exchange the prefixes of a family. At first that is IPv4, and with an IPv6 neighbour both.",
     bgp_run_option, ARGUMENTS(PEER)},
    {"bgp " FAMILY "neighbor PEER soft-reconfiguration inbound",
     "Keep the neighbour's paths as they came. That is always done.", bgp_run_option,
     ARGUMENTS(PEER)},
    {NEIGHBOUR "update-source SOURCE", "Call the neighbour from this address.", bgp_run_option,
     ARGUMENTS(PEER, {"SOURCE", ARG_WORD, "an interface or an address"})},
    {NEIGHBOUR "(ebgp-multihop [TTL] | disable-connected-check)",
     "Allow an eBGP neighbour that is not on one of our subnets. The second keeps the TTL at 1.",
     bgp_run_option,
     ARGUMENTS(PEER, {"TTL", ARG_NUMBER, "the most hops; 255 if not given", 1, 255})},
    {NEIGHBOUR "(shutdown | passive)",
     "Have no session with the neighbour, or wait for it to call.", bgp_run_option,
     ARGUMENTS(PEER)},
    {NEIGHBOUR "timers KEEPALIVE HOLD",
     "Set the neighbour's timers. The lower hold time is agreed.", bgp_run_option,
     ARGUMENTS(PEER, TIMES)},
    {NEIGHBOUR "timers connect SECONDS", "Set the longest wait between two calls.", bgp_run_option,
     ARGUMENTS(PEER, {"SECONDS", ARG_NUMBER, "30 at first", 1, UINT16_MAX})},
    {NEIGHBOUR "advertisement-interval SECONDS", "Gather changes between two rounds of updates.",
     bgp_run_option, ARGUMENTS(PEER, {"SECONDS", ARG_NUMBER, "0 at first", 0, 600})},
    {NEIGHBOUR "capability extended-nexthop",
     "Offer an IPv6 neighbour IPv6 next hops for IPv4 prefixes.", bgp_run_option, ARGUMENTS(PEER)},
    {NEIGHBOUR "description TEXT", "Describe the neighbour.", bgp_run_option,
     ARGUMENTS(PEER, {"TEXT", ARG_TEXT, "any words"})},
    {"no bgp " FAMILY "neighbor PEER (relation | weight | maximum-prefix | update-source | timers "
     "[connect] | advertisement-interval | description)",
     "Remove one of those options without giving its value.", bgp_run_option, ARGUMENTS(PEER)},

    {"[no] bgp (router-id IP | cluster-id CLUSTER)", "Set the router ID, or a reflector's cluster.",
     bgp_run_setting,
     ARGUMENTS(ROUTER_ID, {"CLUSTER", ARG_WORD, "an address or a number; the router ID at first"})},
    {"[no] bgp timers bgp KEEPALIVE HOLD", "Set the timers of all neighbours that have none.",
     bgp_run_setting, ARGUMENTS(TIMES)},
    {"[no] bgp " FAMILY "maximum-paths [ibgp] COUNT",
     "Share traffic among paths that are equal up to the last ties. At most 16 are used.",
     bgp_run_setting, ARGUMENTS({"COUNT", ARG_NUMBER, "1 at first", 1, 256})},
    {"[no] bgp default local-preference PREFERENCE", "Set it for paths that have none.",
     bgp_run_setting, ARGUMENTS({"PREFERENCE", ARG_NUMBER, "100 at first", 0, UINT32_MAX})},
    {"[no] bgp " FAMILY "distance bgp EXTERNAL INTERNAL LOCAL",
     "Set the preferences of BGP's routes in the route table, for both families.", bgp_run_setting,
     ARGUMENTS({"EXTERNAL", ARG_NUMBER, "of eBGP; 20 at first", 1, 255},
               {"INTERNAL", ARG_NUMBER, "of iBGP; 200 at first", 1, 255},
               {"LOCAL", ARG_NUMBER, "of aggregates; 200 at first", 1, 255})},
    {"no bgp " FAMILY "(router-id | cluster-id | timers bgp | maximum-paths [ibgp] | default "
     "local-preference | distance bgp)",
     "Put one of those settings back without giving its value.", bgp_run_setting},
    {"[no] bgp (always-compare-med | bestpath (as-path (ignore | multipath-relax) | med "
     "missing-as-worst))",
     "Change a step of the decision. multipath-relax lets paths through different ASes share "
     "traffic.",
     bgp_run_switch},
    {"bgp (deterministic-med | bestpath compare-routerid)",
     "Make the decision independent of the order in which paths came. It always is.",
     bgp_check_enabled},
    {"[no] bgp ebgp-requires-policy", "Exchange nothing over eBGP without a policy (RFC 8212).",
     bgp_run_switch},
    {"[no] bgp network import-check", "Announce a network only while the route table has it.",
     bgp_run_switch},
    {"[no] bgp default (ipv4-unicast | ipv6-unicast)",
     "Activate a family without 'activate', as is done at first.", bgp_run_switch},
    {"[no] bgp (client-to-client reflection | route-reflector allow-outbound-policy)",
     "Reflect between clients, as is done at first; or let route maps change what is reflected.",
     bgp_run_switch},
    {"[no] bgp fast-external-failover", "End an eBGP session when its link goes, as at first.",
     bgp_run_switch},
    {"[no] bgp nht resolve-via-default", "Let a default route lead to next hops.", bgp_run_switch},
    {"[no] bgp shutdown", "Have no session with any neighbour.", bgp_run_switch},

    {"bgp clear (all | PEER) [soft] [in | out]",
     "Start sessions again. soft, in and out keep them, and exchange the paths again.",
     bgp_run_clear, ARGUMENTS(PEER)},
    {"bgp show", "Show BGP's settings and counts.", bgp_run_show},
    {"bgp show (neighbors | summary)", "List the neighbours, and say why a session is down.",
     bgp_run_show_neighbours, .render = bgp_render_neighbours},
    {"bgp show neighbors PEER", "Show all about one neighbour.", bgp_run_show_neighbour,
     ARGUMENTS(PEER)},
    {"bgp show routes [PREFIX] [-limit ROWS]",
     "List the paths, with the step of the decision at which each lost. An address stands for the "
     "longest prefix that holds it.",
     bgp_run_show_routes, ARGUMENTS(PREFIX, LIMIT), bgp_render_routes},
    {"bgp show neighbors PEER (routes | received-routes | advertised-routes) [-limit ROWS]",
     "List the paths that were accepted from a neighbour, that it sent, or that it was sent.",
     bgp_run_show_routes, ARGUMENTS(PEER, LIMIT), bgp_render_routes},
    {"bgp explain PREFIX",
     "Say for a prefix or an address which paths were refused, who is not told, and why.",
     bgp_run_explain, ARGUMENTS(PREFIX), bgp_render_explanation},
    {0},
};
