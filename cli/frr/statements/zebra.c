/* What zebra and staticd read: interfaces, static routes, and the lines that every daemon takes. */
#include <strings.h>

#include "cli/frr/reader.h"
#include "packetcore/gnet/gnet.h"

/* In Mbit/s, as FRR's OSPF has it. Quagga counts both it and the bandwidth in kbit/s. */
enum { REFERENCE_BANDWIDTH = 100000 };

static bool open_interface(struct frr_reader *reader, const struct frr_match *match)
{
    if (match->words.negated)
        return frr_skip(reader, FRR_MISTAKE, "FRR cannot delete an interface that exists");
    frr_set_subject(reader, xstrdup(frr_word(match, "IF")));
    return true;
}

/* A start-up file has often given the same address already. */
static bool add_address(struct frr_reader *reader, const struct frr_match *match)
{
    const struct iface *iface = gnet_find(reader->node, reader->subject);
    struct prefix prefix;
    if (iface && prefix_parse(match->words.items[2], &prefix, NULL))
        IFACE_FOREACH_ADDRESS (own, iface, prefix.address.family)
            if (prefix_equal(own->prefix, prefix))
                return true;
    return frr_run_template(reader, match, "ifconfig addr add $@ $2");
}

static bool set_bandwidth(struct frr_reader *reader, const struct frr_match *match)
{
    unsigned long bandwidth = strtoul(frr_word(match, "N"), NULL, 10);
    if (bandwidth == 0)
        return frr_skip(reader, FRR_MISTAKE, "a bandwidth is at least 1");
    unsigned long cost = (REFERENCE_BANDWIDTH + bandwidth / 2) / bandwidth;
    return frr_run(reader, "ifconfig mod %s -metric %lu", reader->subject,
                   MAX(MIN(cost, UINT16_MAX), 1));
}

/* PREFIX, or IP and its mask. FRR drops host bits. Returns the words used, or 0 for a bad mask. */
static size_t read_destination(const struct frr_match *match, struct prefix *prefix)
{
    ip4_t mask;
    uint8_t length;
    prefix_parse(match->words.items[2], prefix, NULL);
    bool has_mask = strcmp(match->roles[2], "IP") == 0;
    if (has_mask &&
        !(ip4_parse(match->words.items[3], &mask, NULL) && netmask_to_length(mask, &length, NULL)))
        return 0;
    if (has_mask)
        prefix->length = length;
    *prefix = prefix_network(*prefix);
    return has_mask ? 4 : 3;
}

/* As in FRR, a gateway without an interface is reached through whatever route leads to it. */
static void write_route_option(const struct frr_match *match, size_t at, struct text *options)
{
    const char *role = match->roles[at], *word = match->words.items[at];
    if (strcmp(role, "IP") == 0 || strcmp(role, "IP6") == 0) {
        text_printf(options, " -gw %s%s", word, frr_word(match, "IF") ? "" : " -recursive");
    } else if (!strcmp(role, "blackhole") || !strcmp(role, "reject") ||
               !strcasecmp(word, "null0")) {
        text_append(options, " -blackhole");
    } else if (strcmp(role, "IF") == 0) {
        text_append(options, " -dev ");
        frr_append_word(options, word);
    } else if (strcmp(role, "N") == 0) {
        bool is_tag = strcmp(match->roles[at - 1], "tag") == 0;
        text_printf(options, " %s %s", is_tag ? "-tag" : "-preference", word);
    } else if (strcmp(role, "onlink") == 0) {
        text_append(options, " -onlink");
    }
}

static bool static_route(struct frr_reader *reader, const struct frr_match *match)
{
    struct prefix prefix;
    size_t at = read_destination(match, &prefix);
    if (!at)
        return frr_skip(reader, FRR_MISTAKE, "%s is not a mask", match->words.items[3]);
    struct text options = {0};
    for (; at < match->words.count; at++)
        write_route_option(match, at, &options);
    bool done = strstr(text_string(&options), "-preference 255")
                    ? frr_skip(reader, FRR_MISTAKE, "FRR never uses a route of distance 255")
                    : frr_run(reader, "route %s -net %s%s", match->words.negated ? "del" : "add",
                              PREFIX_TEXT(prefix), text_string(&options));
    text_free(&options);
    return done;
}

static bool set_router_id(struct frr_reader *reader, const struct frr_match *match)
{
    reader->router_id = word_printf("%s", match->words.negated ? "" : frr_word(match, "IP"));
    return true;
}

/* FRR keeps the defaults of the version that wrote a file. */
static bool set_defaults(struct frr_reader *reader, const struct frr_match *match)
{
    char *minor;
    if (frr_word(match, "defaults")) {
        reader->datacenter = frr_word(match, "datacenter");
        return true;
    }
    unsigned long major = strtoul(match->words.items[2], &minor, 10);
    reader->version = (unsigned)(major * 100 + (*minor == '.' ? strtoul(minor + 1, NULL, 10) : 0));
    return true;
}

#define WAY_OUT(gateway)                                                 \
    "((" gateway " | blackhole | reject | IF) [tag N | N]... | " gateway \
    " IF [tag N | N | onlink]...)"

const struct statement frr_zebra[] = {
    {"interface IF", .translate = open_interface, .opens = BLOCK_INTERFACE},
    {"ip route (PREFIX | IP IP) " WAY_OUT("IP"), .translate = static_route, .daemon = FRR_ZEBRA},
    {"ipv6 route PREFIX6 " WAY_OUT("IP6"), .translate = static_route, .daemon = FRR_ZEBRA},
    {"[ip] router-id IP", .translate = set_router_id},
    {"frr (version LINE | defaults traditional|datacenter)", .translate = set_defaults},
    {"ip forwarding", "set forwarding on", "set forwarding off"},

    {"hostname|domainname|password|log|debug|service|banner|username|agentx [LINE]", NO_EFFECT},
    {"enable [password LINE]", NO_EFFECT},
    {"configure [terminal]", NO_EFFECT},
    {"write|copy|terminal|zebra|allow-reserved-ranges|dump [LINE]", NO_EFFECT},
    {"ipv6 forwarding", NO_EFFECT},
    {"line vty", NO_EFFECT, .opens = BLOCK_FOREIGN},

    {"interface IF vrf NAME", "a VRF", UNIMPLEMENTED, .opens = BLOCK_INTERFACE},
    {"vrf NAME", "a VRF", UNIMPLEMENTED, .opens = BLOCK_VRF},
    {"ip|ipv6 route WORD WORD [WORD] vrf|nexthop-vrf|table|label|color|bfd [LINE]", UNIMPLEMENTED},
    {"ip|ipv6 protocol|nht|import-table|mroute|multicast|pim|igmp|msdp LINE", UNIMPLEMENTED},
    {"ipv6 router-id LINE", UNIMPLEMENTED},
    {"key chain NAME", "authentication", UNIMPLEMENTED, .opens = BLOCK_FOREIGN},
    {"bfd|mpls|segment-routing|rpki|pbr-map|nexthop-group|l2vpn|pseudowire [LINE]", UNIMPLEMENTED,
     .opens = BLOCK_FOREIGN},
    {"vni|evpn LINE", .kind = FRR_EVPN},
    {0},
};

const struct statement frr_interface[] = {
    {"ip address PREFIX [label NAME]", .undo = "ifconfig addr del $@ $2", .translate = add_address,
     .daemon = FRR_ZEBRA},
    {"ipv6 address PREFIX6", .undo = "ifconfig addr del $@ $2", .translate = add_address,
     .daemon = FRR_ZEBRA},
    {"shutdown", "ifconfig down $@", "ifconfig up $@", .daemon = FRR_ZEBRA},
    {"bandwidth N", .undo = "ifconfig mod $@ -metric 10", .translate = set_bandwidth},
    {"ipv6 nd suppress-ra", "", "ipv6 advertise $@"},

    {"description|link-detect|multicast [LINE]", NO_EFFECT},
    {"ip address IP peer PREFIX", UNIMPLEMENTED},
    {"ipv6 nd|ospf6|ripng|router|pim|mld LINE", UNIMPLEMENTED},
    {"ip pim|igmp|irdp|nhrp|eigrp [LINE]", UNIMPLEMENTED},
    {"link-params|mpls|babel|openfabric|vrrp|pbr-policy [LINE]", UNIMPLEMENTED},
    {"evpn LINE", .kind = FRR_EVPN},
    {0},
};

/* These would otherwise pass for lines of the top block. */
const struct statement frr_vrf[] = {
    {"ip|ipv6 route|router-id LINE", UNIMPLEMENTED},
    {0},
};
