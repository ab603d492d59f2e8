#include "protocols/routing/rib/commands/commands.h"

static const struct argument route_arguments[] = {
    {"NETWORK", ARG_ANY_PREFIX, "the destination, as IP/LEN"},
    {"MASK", ARG_IP, "the destination's mask, instead of /LEN"},
    {"GATEWAY", ARG_SCOPED_IP,
     "the next hop, of either family; a neighbour unless -recursive is given"},
    {"IF", ARG_INTERFACE, "the way out"},
    {"METRIC", ARG_NUMBER, "the lowest wins among static routes; 0 unless given", 0, UINT32_MAX},
    {"PREFERENCE", ARG_NUMBER, "the lowest wins among all sources; 1 unless given", 1, UINT8_MAX},
    {"TAG", ARG_NUMBER, "a number that marks the route; 0 for none", 0, UINT32_MAX},
    {0},
};

#define ROUTE_OPTIONS                                                                    \
    "[-netmask MASK] [-gw GATEWAY] [-dev IF] [-metric METRIC] [-preference PREFERENCE] " \
    "[-tag TAG] [-blackhole] [-recursive] [-onlink] [-dormant]"

const struct command route_commands[] = {
    {"route add [-net NETWORK] " ROUTE_OPTIONS " [-kernel]",
     "Add a static route. Without -net it is the default route of the gateway's family, and "
     "without -gw the destination "
     "is on the link. Another gateway at the same metric shares the load; one at a higher metric "
     "waits until the first is down. With -blackhole, packets are discarded. With -recursive, the "
     "gateway is reached through other routes. With -onlink, it counts as a neighbour on -dev "
     "whatever the subnets are; with -dormant, the route waits until it is one. With -kernel, "
     "it is redistributed as kernel and not as static, as a route of Linux's own is in FRR.",
     run_route_add, route_arguments},
    {"route del -net NETWORK " ROUTE_OPTIONS,
     "Delete the static routes to a network. With further options, only the routes and next hops "
     "that match are deleted.",
     run_route_del, route_arguments},
    {"route del INDEX [-6]", "Delete a static route by its number.", run_route_del_index,
     ARGUMENTS({"INDEX", ARG_NUMBER, "as numbered by route show", 0, UINT32_MAX})},
    {"route [show [all] [SOURCE] [-net NETWORK] [-6]]",
     "List the routes in use. With all, also those that are hidden by a better one or have no "
     "working next hop. With -6, the IPv6 routes.",
     run_route_show,
     ARGUMENTS({"SOURCE", ARG_CHOICE, "only routes of this kind", .choices = route_source_names},
               {"NETWORK", ARG_ANY_PREFIX, "only routes within this network"}),
     render_route_show},
    {"route get IP", "Show the route that an address takes.", run_route_get,
     ARGUMENTS({"IP", ARG_ANY_IP, "the destination"}), render_route_get},
    {"route summary [-6]", "Count the routes in use, and their changes.", run_route_summary, NULL,
     render_route_summary},
    {"route table [-6]", "Give the routes in use in a compact form, for programs.",
     run_route_table},
    {0},
};
