/* Lists and route maps. Our commands have the same words, with the route map's entry in front. */
#include "cli/frr/reader.h"

static bool open_entry(struct frr_reader *reader, const struct frr_match *match)
{
    struct text start = {0};
    text_append(&start, "route-map ");
    frr_append_word(&start, frr_word(match, "MAP"));
    text_printf(&start, " %s %s", match->words.items[2], match->words.items[3]);
    frr_set_subject(reader, text_take(&start));
    return frr_run(reader, "%s", reader->subject);
}

#define ENTRY "[seq N] permit|deny "
#define LENGTHS " [ge N [le N] | le N [ge N]]"
#define WILDCARD "(any | host IP | IP IP)"
#define COMMUNITY_LIST                                                             \
    "community-list (standard CLIST " ENTRY "COMMUNITY... | expanded CLIST " ENTRY \
    "LINE | N " ENTRY "LINE)"
#define DEFINES .defines = true

/* The lines for `any` come first, since they also serve a `no` that names only the list. */
const struct statement frr_lists[] = {
    {"ip prefix-list PLIST " ENTRY "any", "$1* ipv4", DEFINES},
    {"ip prefix-list PLIST " ENTRY "PREFIX" LENGTHS, "$1*", DEFINES},
    {"ipv6 prefix-list PLIST " ENTRY "any", "$1* ipv6", DEFINES},
    {"ipv6 prefix-list PLIST " ENTRY "PREFIX6" LENGTHS, "$1*", DEFINES},
    {"access-list ACL " ENTRY "any", "$* ipv4", DEFINES},
    {"access-list ACL " ENTRY "(PREFIX [exact-match] | IP [IP] | host IP | ip " WILDCARD
     " " WILDCARD ")",
     "$*", DEFINES},
    {"ipv6 access-list ACL " ENTRY "any", "$1* ipv6", DEFINES},
    {"ipv6 access-list ACL " ENTRY "PREFIX6 [exact-match]", "$1*", DEFINES},
    {"bgp as-path access-list ASLIST " ENTRY "LINE", "as-path-list $3*", DEFINES},
    {"ip as-path access-list ASLIST " ENTRY "LINE", "as-path-list $3*", DEFINES,
     .successor = "bgp as-path access-list"},
    {"bgp " COMMUNITY_LIST, "$1*", DEFINES},
    {"ip " COMMUNITY_LIST, "$1*", DEFINES, .successor = "bgp community-list"},
    {"route-map MAP permit|deny N", .undo = "no $*", .translate = open_entry,
     .opens = BLOCK_ROUTE_MAP, DEFINES},

    {"ip|ipv6 prefix-list (NAME description LINE | sequence-number)", NO_EFFECT},
    {"[ipv6] access-list NAME remark LINE", NO_EFFECT},
    {"route-map NAME optimization", NO_EFFECT},
    {"bgp route-map delay-timer N", NO_EFFECT},
    {"bgp|ip extcommunity-list|large-community-list LINE", UNIMPLEMENTED},
    {"bgp community alias LINE", UNIMPLEMENTED},
    {0},
};

const struct statement frr_route_map[] = {
    {"match ip|ipv6 address (ACL | prefix-list PLIST | prefix-len N)", "$@ $*"},
    {"match ip next-hop (ACL | prefix-list PLIST | address IP | type blackhole)", "$@ $*"},
    {"match ipv6 next-hop (ACL | prefix-list PLIST | address IP6 | type blackhole)", "$@ $*"},
    {"match ipv6 next-hop IP6", "$@ match ipv6 next-hop address $3"},
    {"match (interface IF | metric N | tag N | local-preference N | source-protocol " SOURCES ")",
     "$@ $*"},
    {"match (as-path ASLIST | community CLIST [exact-match|any])", "$@ $*"},
    {"match (origin igp|egp|incomplete | peer (IP | IP6))", "$@ $*"},
    {"set (metric CHANGE | local-preference CHANGE | weight N | tag N)", "$@ $*"},
    {"set (metric-type type-1|type-2 | origin igp|egp|incomplete)", "$@ $*"},
    {"set community (none | (COMMUNITY | additive)...)", "$@ $*"},
    {"set comm-list CLIST delete", "$@ $*"},
    {"set as-path (prepend (N... | last-as N) | exclude N...)", "$@ $*"},
    {"set ip next-hop (IP | peer-address | unchanged)", "$@ $*"},
    {"set ipv6 next-hop (global IP6 | peer-address)", "$@ $*"},
    {"(call MAP | on-match (next | goto N) | continue [N])", "$@ $*"},

    {"description LINE", NO_EFFECT},
    {"set ipv6 next-hop prefer-global", NO_EFFECT},
    {"match evpn LINE", .kind = FRR_EVPN},
    {"match (extcommunity|large-community|alias|probability|rpki|source-instance|source-vrf|mac|"
     "script|src-peer LINE | ip route-source LINE | peer NAME | ip next-hop prefix-len N)",
     UNIMPLEMENTED},
    {"set aggregator|atomic-aggregate|distance|extcommunity|large-community|large-comm-list|"
     "label-index|originator-id|src|table|sr-te|aigp-metric|min-metric|max-metric [LINE]",
     UNIMPLEMENTED},
    {"set (metric rtt|+rtt|igp | as-path replace LINE | ipv6 next-hop local IP6)", UNIMPLEMENTED},
    {0},
};
