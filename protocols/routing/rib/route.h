/* A route, as protocols hand it to the RIB and get it back. The RIB stores it more compactly. */
#pragma once

#include "base/net/address.h"
#include "protocols/routing/rib/attributes.h"

enum { ECMP_MAX = 16 };

/* Each source of routes, with its name and its usual preference. The lowest preference wins. */
#define ROUTE_SOURCES(X)         \
    X(CONNECTED, "connected", 0) \
    X(STATIC, "static", 1)       \
    X(ISIS, "isis", 115)         \
    X(PLUGIN, "plugin", 118)     \
    X(RIP, "rip", 120)           \
    X(DHCP, "dhcp", 254)         \
    X(RA, "ra", 253)             \
    X(OSPF, "ospf", 110)         \
    X(BGP, "bgp", 20)

enum route_source {
#define ROUTE_ENUMERATOR(symbol, name, preference) ROUTE_##symbol,
    ROUTE_SOURCES(ROUTE_ENUMERATOR)
#undef ROUTE_ENUMERATOR
        ROUTE_SOURCE_COUNT
};

/* A set of sources has a bit for each. */
#define SOURCE_BIT(source) (1U << (source))
#define ALL_SOURCES UINT32_MAX

/* "connected", "static" and so on, ending with NULL. */
extern const char *const route_source_names[ROUTE_SOURCE_COUNT + 1];

/*
 * With an interface alone, the destination is on that link. With a gateway alone, the next hop is
 * recursive: it leads wherever the route to the gateway leads. The gateway need not be of the
 * prefix's family.
 */
struct nexthop {
    struct address gateway;
    uint16_t iface;
    bool onlink; /* the gateway is known to be on the link, whatever the subnets say */
};

struct route {
    struct prefix prefix;
    enum route_source source;
    uint32_t metric;
    uint8_t preference;                  /* 0 asks for the source's usual one */
    bool blackhole;                      /* packets are discarded, and there are no next hops */
    const struct attributes *attributes; /* NULL for none; whoever keeps the pointer holds it */
    unsigned nexthop_count;
    struct nexthop nexthops[ECMP_MAX];
    struct nexthop backup; /* its `iface` is 0 if there is none */
    uint32_t backup_metric;
};

uint8_t route_preference(const struct route *route);

/* Does nothing if the route has that next hop already, or has ECMP_MAX of them. */
void route_add_nexthop(struct route *route, struct nexthop hop);

/* Orders by interface, then by gateway. */
int nexthop_compare(const struct nexthop *a, const struct nexthop *b);

/* False for a martian: a network that no protocol may learn or announce (RFC 1812, 5.3.7). */
bool prefix_is_routable(struct prefix prefix);

/* 0 for a route without a tag. */
static inline uint32_t route_tag(const struct route *route)
{
    return attributes_number(route->attributes, ATTRIBUTE_TAG, 0);
}

static inline bool route_leads_somewhere(const struct route *route)
{
    return route->nexthop_count || route->blackhole;
}

/* A gateway of 0 is none. */
static inline struct nexthop nexthop_ip4(ip4_t gateway, uint16_t iface)
{
    return (struct nexthop){gateway ? address_from_ip4(gateway) : ADDRESS_NONE, iface};
}

static inline bool nexthop_has_gateway(const struct nexthop *hop)
{
    return hop->gateway.family != FAMILY_NONE;
}

static inline bool nexthop_is_recursive(const struct nexthop *hop)
{
    return hop->iface == 0;
}
