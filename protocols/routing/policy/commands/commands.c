/* The policy module and the grammar of its commands, which is FRR's. */
#include "protocols/routing/policy/commands/commands.h"

#include "protocols/routing/policy/redistribution.h"

static void complete_names(void *context, struct completions *completions)
{
    for (unsigned kind = 0; kind < POLICY_KIND_COUNT; kind++)
        for (struct policy_list *list = policy_sorted(context, kind); list; list = list->hh.next)
            completions->offer(completions, list->name);
}

static const struct argument of_lists[] = {
    {"NAME", ARG_WORD, "the list's name", .complete = complete_names},
    {"SEQ", ARG_NUMBER, "the entry's place; the next multiple of 5 unless given", 1, UINT32_MAX},
    {"PREFIX", ARG_ANY_PREFIX, "a network, as IP/LEN"},
    {"SHORTEST", ARG_NUMBER, "the least length", 0, 128},
    {"LONGEST", ARG_NUMBER, "the greatest length", 0, 128},
    {"NETWORK", ARG_IP, "the address of a route's network"},
    {"WILDCARD", ARG_IP, "the bits of it that do not matter, such as 0.0.0.255"},
    {"MASK", ARG_IP, "a route's mask"},
    {"MASK_WILDCARD", ARG_IP, "the bits of the mask that do not matter"},
    {"PATTERN", ARG_TEXT, "a regular expression, in which _ is the border of a number"},
    {"COMMUNITIES", ARG_TEXT, "AS:VALUE or a name such as no-export; if expanded, a pattern"},
    {0},
};

static const struct argument of_maps[] = {
    {"NAME", ARG_WORD, "the route map's name", .complete = complete_names},
    {"SEQ", ARG_NUMBER, "the entry's place in the map", 1, UINT16_MAX},
    {"LIST", ARG_WORD, "the list that must permit it", .complete = complete_names},
    {"MAP", ARG_WORD, "another route map", .complete = complete_names},
    {"IF", ARG_WORD, "an interface"},
    {"IP", ARG_ANY_IP, "an address"},
    {"LENGTH", ARG_NUMBER, "a prefix length", 0, 128},
    {"N", ARG_NUMBER, "a number", 0, UINT32_MAX},
    {"CHANGE", ARG_WORD, "the value, or +N or -N to change it"},
    {"SOURCE", ARG_CHOICE, "where the route comes from", .choices = redistribute_source_names},
    {"COMMUNITY", ARG_WORD, "AS:VALUE, or a name such as no-export"},
    {"AS", ARG_NUMBER, "an AS number", 1, UINT32_MAX},
    {"TIMES", ARG_NUMBER, "how often to repeat the nearest AS", 1, 10},
    {"TARGET", ARG_NUMBER, "go on at the first entry from this number", 1, UINT16_MAX},
    {"CLAUSE", ARG_TEXT, "its first words, such as: set metric"},
    {0},
};

#define ENTRY " NAME [seq SEQ] permit|deny "
#define PREFIX_ENTRY    \
    "prefix-list" ENTRY \
    "(any [ipv4|ipv6] | PREFIX [ge SHORTEST [le LONGEST] | le LONGEST [ge SHORTEST]])"
#define ACCESS_ENTRY                                                                     \
    "access-list" ENTRY "(any [ipv4|ipv6] | PREFIX [exact-match] | NETWORK WILDCARD | "  \
    "host NETWORK | ip (any | host NETWORK | NETWORK WILDCARD) (any | host MASK | MASK " \
    "MASK_WILDCARD))"
#define AS_PATH_ENTRY "as-path-list" ENTRY "PATTERN"
#define COMMUNITY_ENTRY "community-list [standard|expanded]" ENTRY "COMMUNITIES"
#define MAP_ENTRY "route-map NAME permit|deny SEQ"
#define SHOW(kind)                                                                      \
    kind " show [NAME]", "Show the entries and their hits.", run_policy_show, of_lists, \
        policy_render

static const struct command commands[] = {
    {PREFIX_ENTRY,
     "Add an entry to a prefix list. It matches PREFIX alone, or with ge and le the parts of it "
     "that have those lengths.",
     run_prefix_list, of_lists},
    {SHOW("prefix-list")},
    {ACCESS_ENTRY,
     "Add an entry to an access list, which picks routes and not packets. It matches PREFIX and "
     "all its parts, or with exact-match PREFIX alone.",
     run_access_list, of_lists},
    {SHOW("access-list")},
    {AS_PATH_ENTRY, "Add an entry that matches AS paths.", run_as_path_list, of_lists},
    {SHOW("as-path-list")},
    {COMMUNITY_ENTRY, "Add an entry that matches routes that have all of these communities.",
     run_community_list, of_lists},
    {SHOW("community-list")},

    {MAP_ENTRY, "Add an entry to a route map. Without match clauses it matches every route.",
     run_route_map, of_maps},
    {MAP_ENTRY " match ip|ipv6 address (prefix-list LIST | prefix-len LENGTH | LIST)",
     "Match the prefix, by a prefix list, its length or an access list.", run_clause, of_maps},
    {MAP_ENTRY " match ip|ipv6 next-hop (prefix-list LIST | address IP | type blackhole | LIST)",
     "Match the next hop.", run_clause, of_maps},
    {MAP_ENTRY " match (interface IF | metric N | tag N | source-protocol SOURCE)",
     "Match what any route has.", run_clause, of_maps},
    {MAP_ENTRY " match (as-path LIST | community LIST [exact-match|any] | local-preference N | "
               "origin igp|egp|incomplete | peer IP)",
     "Match what a BGP route has.", run_clause, of_maps},
    {MAP_ENTRY " set (metric CHANGE | metric-type type-1|type-2 | tag N)",
     "Set the metric, which in BGP is the MED; OSPF's type of external route; or the tag.",
     run_clause, of_maps},
    {MAP_ENTRY " set (local-preference CHANGE | weight N | origin igp|egp|incomplete)",
     "Set what BGP's decision looks at.", run_clause, of_maps},
    {MAP_ENTRY " set (community (none | COMMUNITY... [additive]) | comm-list LIST delete)",
     "Replace a route's communities, add to them, or delete those that a list permits.", run_clause,
     of_maps},
    {MAP_ENTRY " set as-path (prepend (last-as TIMES | AS...) | exclude AS...)",
     "Make the AS path longer, or take numbers out of it.", run_clause, of_maps},
    {MAP_ENTRY " set ip|ipv6 next-hop (peer-address | unchanged | [global] IP)",
     "Set the next hop.", run_clause, of_maps},
    {MAP_ENTRY " call MAP", "Run another route map after the sets. If it denies, so does this one.",
     run_call, of_maps},
    {MAP_ENTRY " (on-match (next | goto TARGET) | continue [TARGET])",
     "After a match, go on with later entries.", run_on_match, of_maps},
    {SHOW("route-map")},

    {"no " PREFIX_ENTRY, "Remove an entry.", run_prefix_list, of_lists},
    {"no " ACCESS_ENTRY, "Remove an entry.", run_access_list, of_lists},
    {"no " AS_PATH_ENTRY, "Remove an entry.", run_as_path_list, of_lists},
    {"no " COMMUNITY_ENTRY, "Remove an entry.", run_community_list, of_lists},
    {"no prefix-list|access-list NAME [seq SEQ] [ipv4|ipv6]",
     "Remove a list, or its entries of one number or family.", run_delete, of_lists},
    {"no (as-path-list | community-list [standard|expanded]) NAME [seq SEQ]",
     "Remove a list, or one entry.", run_delete, of_lists},
    {"no route-map NAME [permit|deny SEQ]", "Remove a route map, or one entry.", run_delete,
     of_maps},
    {"no " MAP_ENTRY " CLAUSE", "Remove a clause.", run_no_clause, of_maps},

    {"policy show", "Show all lists and route maps, with their hits.", run_policy_show, NULL,
     policy_render},
    {"policy clear", "Set every count of hits to zero.", run_policy_clear},
    {"policy test prefix-list|access-list|as-path-list|community-list|route-map NAME PREFIX",
     "Say which entry decides about a prefix. If the table has a route to it, that is tried.",
     run_policy_test, of_lists},
    {0},
};

static void *create(struct node *node)
{
    return policy_new(node);
}

static void destroy(void *policy)
{
    policy_free(policy);
}

const struct module policy_module = {
    .title = "Routing policy",
    .create = create,
    .destroy = destroy,
    .commands = commands,
    .list_config = policy_list_config,
};
