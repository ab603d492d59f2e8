#include "protocols/routing/rib/route.h"

#define ROUTE_NAME(symbol, name, preference) name,
#define ROUTE_PREFERENCE(symbol, name, preference) preference,

const char *const route_source_names[ROUTE_SOURCE_COUNT + 1] = {ROUTE_SOURCES(ROUTE_NAME)};

uint8_t route_preference(const struct route *route)
{
    static const uint8_t usual[] = {ROUTE_SOURCES(ROUTE_PREFERENCE)};
    return route->preference ? route->preference : usual[route->source];
}

int nexthop_compare(const struct nexthop *a, const struct nexthop *b)
{
    if (a->iface != b->iface)
        return a->iface - b->iface;
    if (!address_equal(a->gateway, b->gateway))
        return address_compare(a->gateway, b->gateway);
    return a->onlink - b->onlink;
}

void route_add_nexthop(struct route *route, struct nexthop hop)
{
    for (unsigned i = 0; i < route->nexthop_count; i++)
        if (nexthop_compare(&route->nexthops[i], &hop) == 0)
            return;
    if (route->nexthop_count < ECMP_MAX)
        route->nexthops[route->nexthop_count++] = hop;
}

static bool prefix4_is_routable(struct prefix4 prefix)
{
    unsigned first_byte = prefix.address >> 24;
    /* Shorter prefixes are the default route and summaries such as 0.0.0.0/1. */
    bool this_network = first_byte == 0 && prefix.length >= 8;
    return prefix4_equal(prefix, prefix4_network(prefix)) && !this_network &&
           !ip4_is_loopback(prefix.address) && first_byte < 224;
}

bool prefix_is_routable(struct prefix prefix)
{
    /* RFC 4291, section 2.4: unspecified and loopback, link-local, multicast. */
    static const struct prefix martians[] = {{{{0}, FAMILY_IP6}, 127},
                                             {{{0xfe800000}, FAMILY_IP6}, 10},
                                             {{{0xff000000}, FAMILY_IP6}, 8}};
    if (prefix.address.family == FAMILY_IP4)
        return prefix4_is_routable(prefix_to_ip4(prefix));
    for (size_t i = 0; i < ARRAY_SIZE(martians); i++)
        if (prefix_covers(martians[i], prefix))
            return false;
    return prefix_equal(prefix, prefix_network(prefix));
}
