/*
 * What FRR accepts in each block, and what that becomes here.
 *
 * A pattern has the grammar of base/command/command.h. Its arguments are known by their names:
 *
 *     IP, IP6, PREFIX, PREFIX6, N     an address, an address with its length, a number
 *     AREA, COMMUNITY, CHANGE         an OSPF area, a community, a number with perhaps a sign
 *     ACL, PLIST, ASLIST, CLIST, MAP  the name of a list of that kind
 *     LINE                            the rest of the line
 *     any other                       one word
 *
 * In a translation, $2 is the third word of the line with keywords spelled out, $2* the words from
 * there on, and $* all of them. $@ is the subject of the block, and ; parts commands. Ranges are
 * not checked here, since our own commands do that.
 */
#pragma once

#include "cli/frr/frr.h"

enum block {
    BLOCK_TOP,
    BLOCK_INTERFACE,
    BLOCK_RIP,
    BLOCK_OSPF,
    BLOCK_ISIS,
    BLOCK_BGP,
    BLOCK_FAMILY, /* address-family, within BGP */
    BLOCK_ROUTE_MAP,
    BLOCK_VRF,
    BLOCK_FOREIGN, /* of a protocol that we lack */
    BLOCK_COUNT,
};

struct frr_reader;
struct frr_match;

struct statement {
    const char *pattern;
    const char *becomes;
    const char *undo; /* for `no`, if that is not "no " and `becomes` */
    /* In place of `becomes`. It serves `no` too, unless there is an `undo`. */
    bool (*translate)(struct frr_reader *reader, const struct frr_match *match);
    enum frr_line_kind kind;
    enum block opens;       /* BLOCK_TOP for none */
    enum frr_daemon daemon; /* that must run; 0 for any */
    bool defines;           /* the list that it names */
    const char *successor;  /* FRR 7.3 dropped the statement, for this one */
};

#define NO_EFFECT .kind = FRR_NO_EFFECT
#define UNIMPLEMENTED .kind = FRR_UNIMPLEMENTED

/* FRR's sources of routes that exist here. */
#define SOURCES "kernel|connected|static|rip|ospf|isis|bgp"
#define OTHER_SOURCES "babel|eigrp|nhrp|openfabric|ospf6|ripng|sharp|table|table-direct|vnc"

/* Each ends with {0}. */
extern const struct statement frr_movements[]; /* exit and end, in every block */
extern const struct statement frr_zebra[], frr_interface[], frr_vrf[];
extern const struct statement frr_lists[], frr_route_map[];
extern const struct statement frr_routers[], frr_rip[], frr_ospf[], frr_isis[];
extern const struct statement frr_igp_interface[];
extern const struct statement frr_bgp_router[], frr_bgp[], frr_bgp_family[];
