/*
 * Static routes. They live in the RIB like all others. Unless it is recursive, a gateway is tied to
 * an interface when the route is added, and the route then comes and goes with that interface.
 */
#include "protocols/routing/rib/commands/commands.h"

enum {
    ROUTES_MAX = 4000000,
    CANDIDATES_MAX = 16,    /* for one prefix */
    SMALL_TABLE_MAX = 4096, /* routes */
    NOTES_MAX = 8192,       /* changes that wait for a commit */
};

/* A small table forwards the new way before the reply is out; a big one is loaded in batches. */
static bool finish(struct rib *rib)
{
    rib->loading = rib->table.count > SMALL_TABLE_MAX && rib->notes.count < NOTES_MAX;
    if (!rib->loading)
        rib_commit(rib);
    return true;
}

static bool parse_network4(struct call *call, struct prefix4 *prefix)
{
    const struct value *network = call_value(call, "NETWORK");
    const struct value *mask = call_value(call, "MASK");
    *prefix = network ? prefix_to_ip4(network->any_prefix) : (struct prefix4){0};

    if (mask && !network)
        return fail(&call->error, "-netmask needs -net");
    if (mask && strchr(network->text, '/'))
        return fail(&call->error, "give the mask once: either /LEN or -netmask");
    if (mask) {
        /* GINI's form, in which host bits have always been ignored. */
        prefix->address &= mask->ip;
        return netmask_to_length(mask->ip, &prefix->length, &call->error);
    }
    if (network && !prefix->address && !strchr(network->text, '/'))
        prefix->length = 0; /* as on Linux, since no host has that address */
    if (!prefix4_equal(*prefix, prefix4_network(*prefix)))
        return fail(&call->error, "%s has host bits set; did you mean %s?", PREFIX4_TEXT(*prefix),
                    PREFIX4_TEXT(prefix4_network(*prefix)));
    return true;
}

/* None if it was not given, or as 0.0.0.0 or ::. */
static struct address typed_gateway(const struct call *call)
{
    struct address gateway = call_address(call, "GATEWAY");
    return address_is_unspecified(gateway) ? ADDRESS_NONE : gateway;
}

/* By -dev, or after the gateway. 0 if neither names one. */
static uint16_t typed_link(const struct call *call)
{
    const struct iface *iface = call_iface(call, "IF");
    return iface ? iface->index : call_zone(call, "GATEWAY");
}

static bool parse_network6(struct call *call, struct prefix *prefix)
{
    if (call_has(call, "MASK"))
        return fail(&call->error, "-netmask is for IPv4; give the length as in 2001:db8::/32");
    *prefix = call_prefix(call, "NETWORK");
    if (address_is_unspecified(prefix->address) && !strchr(call_text(call, "NETWORK", ""), '/'))
        *prefix = default_prefix(FAMILY_IP6);
    if (!prefix_equal(*prefix, prefix_network(*prefix)))
        return fail(&call->error, "%s has host bits set; did you mean %s?", PREFIX_TEXT(*prefix),
                    PREFIX_TEXT(prefix_network(*prefix)));
    return !address_needs_zone(prefix->address) ||
           fail(&call->error,
                "%s is not routed; name the link in each packet's address instead, as "
                "in fe80::1%%eth0",
                PREFIX_TEXT(*prefix));
}

static bool parse_network(struct call *call, struct prefix *prefix)
{
    const struct value *typed = call_value(call, "NETWORK");
    struct address model = typed ? typed->any_prefix.address : call_address(call, "GATEWAY");
    if (model.family == FAMILY_IP6)
        return parse_network6(call, prefix);
    struct prefix4 network;
    bool valid = parse_network4(call, &network);
    *prefix = prefix_from_ip4(network);
    return valid;
}

/* The interface of a connected or static route that needs no gateway, or 0. */
static uint16_t find_link(const struct rib *rib, const struct candidates *candidates)
{
    VECTOR_FOREACH (entry, candidates) {
        struct route route;
        entry_as_offered(rib, candidates->prefix, entry, &route);
        bool configured = route.source == ROUTE_CONNECTED || route.source == ROUTE_STATIC;
        for (unsigned i = 0; configured && i < route.nexthop_count; i++)
            if (!nexthop_has_gateway(&route.nexthops[i]))
                return route.nexthops[i].iface;
    }
    return 0;
}

/* Links that are down count too, since a configuration runs before its wires have carrier. */
static bool find_gateway(const struct rib *rib, struct nexthop *hop, struct error *error)
{
    TABLE_FOREACH_COVER (candidates, &rib->table, host_prefix(hop->gateway)) {
        hop->iface = find_link(rib, &candidates);
        if (hop->iface)
            return true;
    }
    return fail(error,
                "gateway %s is on no connected network; check it, name its link with -dev, or "
                "reach it through other routes with -recursive",
                ADDRESS_TEXT(hop->gateway));
}

static bool check_gateway(struct call *call, const struct nexthop *hop)
{
    struct address address = hop->gateway;
    if (address_is_link_local(address) && !hop->iface)
        return fail(&call->error, "gateway %s can be on any link; name one with -dev",
                    ADDRESS_TEXT(address));
    if (call_zone(call, "GATEWAY") && call_zone(call, "GATEWAY") != hop->iface)
        return fail(&call->error, "the gateway and -dev name different links; leave out one");
    if (address_is_multicast(address) || address_is_loopback(address) ||
        address_to_ip4(address) == IP4_BROADCAST)
        return fail(&call->error, "%s cannot be a gateway; give a neighbour's address",
                    ADDRESS_TEXT(address));

    const struct iface *iface = gateway_clash(call->node, hop);
    if (!iface || call_has(call, "-dormant"))
        return true;
    if (iface_has_address(iface, address))
        return fail(&call->error,
                    "gateway %s is this node's own address on %s; give the neighbour's",
                    ADDRESS_TEXT(address), iface->name);
    return fail(&call->error, "gateway %s is the broadcast address of %s; give a neighbour's",
                ADDRESS_TEXT(address), iface->name);
}

/* Whether the options that describe the way out make sense together. */
static bool check_options(struct call *call)
{
    static const char *const of_gateways[] = {"-recursive", "-onlink", "-dormant"};
    bool has_gateway = typed_gateway(call).family, has_iface = typed_link(call);
    for (size_t i = 0; i < ARRAY_SIZE(of_gateways); i++)
        if (!has_gateway && call_has(call, of_gateways[i]))
            return fail(&call->error, "%s needs -gw", of_gateways[i]);

    if (call_has(call, "-blackhole"))
        return !(has_gateway || has_iface) ||
               fail(&call->error, "a blackhole has no way out; leave out -gw and -dev");
    bool onlink = call_has(call, "-onlink");
    if ((has_iface || onlink) && call_has(call, "-recursive"))
        return fail(&call->error, "other routes choose the link of a recursive gateway; leave out "
                                  "-dev and -onlink");
    if (onlink && !has_iface)
        return fail(&call->error, "-onlink needs -dev");
    return has_gateway || has_iface ||
           fail(&call->error, "a route needs a way out: give -gw, -dev or both, or -blackhole");
}

static bool parse_nexthop(struct call *call, enum family family, struct nexthop *hop)
{
    *hop = (struct nexthop){typed_gateway(call), typed_link(call), call_has(call, "-onlink")};
    if (family == FAMILY_IP6 && hop->gateway.family == FAMILY_IP4)
        return fail(&call->error, "an IPv6 route needs an IPv6 gateway, not %s",
                    ADDRESS_TEXT(hop->gateway));
    if (!nexthop_has_gateway(hop))
        return true;
    return check_gateway(call, hop) && (hop->iface || call_has(call, "-recursive") ||
                                        find_gateway(call->context, hop, &call->error));
}

static bool add_way_out(struct call *call, struct route *route, struct nexthop hop)
{
    bool blackhole = call_has(call, "-blackhole");
    if (blackhole ? route->nexthop_count > 0 : route->blackhole)
        return fail(&call->error, "%s has %s at this metric; delete that, or give another -metric",
                    PREFIX_TEXT(route->prefix), blackhole ? "a next hop" : "a blackhole");
    route->blackhole = blackhole;
    if (blackhole)
        return true;

    for (unsigned i = 0; i < route->nexthop_count; i++) {
        struct nexthop *known = &route->nexthops[i];
        if (known->iface == hop.iface && address_equal(known->gateway, hop.gateway)) {
            known->onlink |= hop.onlink;
            return true;
        }
    }
    if (route->nexthop_count == ECMP_MAX)
        return fail(&call->error, "%s has %d next hops, which is the limit; delete one first",
                    PREFIX_TEXT(route->prefix), ECMP_MAX);
    route->nexthops[route->nexthop_count++] = hop;
    return true;
}

/* Fills in what the route has already, or checks that there is room for a new one. */
static bool start_from_existing(struct call *call, struct route *route)
{
    struct rib *rib = call->context;
    struct candidates candidates = table_find_near(&rib->table, &route->prefix);
    const struct entry *existing = rib_find_replaced(&candidates, route);
    if (existing)
        entry_as_offered(rib, candidates.prefix, existing, route);
    else if (candidates.count >= CANDIDATES_MAX)
        return fail(&call->error, "%s has %d routes, which is the limit; delete one first",
                    PREFIX_TEXT(route->prefix), CANDIDATES_MAX);
    else if (rib->table.count >= ROUTES_MAX)
        return fail(&call->error, "the table has %d routes, which is the limit", ROUTES_MAX);
    return true;
}

bool run_route_add(struct call *call)
{
    struct rib *rib = call->context;
    struct route route = {.source = ROUTE_STATIC,
                          .metric = (uint32_t)call_number(call, "METRIC", 0),
                          .preference = (uint8_t)call_number(call, "PREFERENCE", 0)};
    struct nexthop hop;
    if (!parse_network(call, &route.prefix) || !check_options(call) ||
        !parse_nexthop(call, route.prefix.address.family, &hop) ||
        !start_from_existing(call, &route) || !add_way_out(call, &route, hop))
        return false;

    uint32_t tag = (uint32_t)call_number(call, "TAG", route_tag(&route));
    uint32_t kernel = 1;
    struct attribute marks[] = {{ATTRIBUTE_TAG, sizeof tag, tag ? &tag : NULL},
                                {ATTRIBUTE_KERNEL, sizeof kernel, &kernel}};
    route.attributes = attributes_with(&rib->attributes, route.attributes, marks,
                                       call_has(call, "-kernel") ? 2 : 1);
    rib_update(rib, &route);
    attributes_release(route.attributes);
    gateway_set_dormant(rib, &hop, call_has(call, "-dormant"));
    return finish(rib);
}

static bool names_route(const struct call *call, const struct route *route)
{
    return route->source == ROUTE_STATIC &&
           call_number(call, "METRIC", route->metric) == route->metric &&
           call_number(call, "PREFERENCE", route->preference) == route->preference &&
           call_number(call, "TAG", route_tag(route)) == route_tag(route) &&
           (route->blackhole || !call_has(call, "-blackhole"));
}

static bool names_hop(const struct call *call, const struct nexthop *hop)
{
    return (!call_has(call, "GATEWAY") || address_equal(typed_gateway(call), hop->gateway)) &&
           (!typed_link(call) || typed_link(call) == hop->iface) &&
           (nexthop_is_recursive(hop) || !call_has(call, "-recursive")) &&
           (hop->onlink || !call_has(call, "-onlink")) &&
           (!call_has(call, "-dormant") || gateway_is_dormant(call->context, hop));
}

/* Removes the ways out that the command names from a route. False if it has none of them. */
static bool remove_named(const struct call *call, struct route *route)
{
    if (route->blackhole) {
        route->blackhole = false;
        return !call_has(call, "GATEWAY") && !call_has(call, "IF") &&
               !call_has(call, "-recursive") && !call_has(call, "-onlink") &&
               !call_has(call, "-dormant");
    }
    unsigned count = route->nexthop_count;
    route->nexthop_count = 0;
    for (unsigned i = 0; i < count; i++)
        if (!names_hop(call, &route->nexthops[i]))
            route->nexthops[route->nexthop_count++] = route->nexthops[i];
    return route->nexthop_count < count;
}

static bool delete_one(struct call *call, struct prefix prefix)
{
    struct rib *rib = call->context;
    struct candidates candidates = table_find(&rib->table, prefix);
    VECTOR_FOREACH (entry, &candidates) {
        struct route route;
        entry_as_offered(rib, prefix, entry, &route);
        if (names_route(call, &route) && remove_named(call, &route)) {
            rib_update(rib, &route);
            return true;
        }
    }
    return false;
}

bool run_route_del(struct call *call)
{
    struct prefix prefix;
    if (!parse_network(call, &prefix))
        return false;
    if (!delete_one(call, prefix))
        return fail(&call->error, "there is no such static route to %s; see 'route show all'",
                    PREFIX_TEXT(prefix));
    while (delete_one(call, prefix))
        continue;
    return finish(call->context);
}

static bool find_by_index(const struct rib *rib, enum family family, int64_t index,
                          struct route *route)
{
    struct candidates candidates;
    for (struct cursor at = {0}; table_next_in(&rib->table, &at, family, &candidates);) {
        const struct entry *best = rib_best(&candidates);
        if (best && index-- == 0) {
            entry_as_offered(rib, candidates.prefix, best, route);
            return true;
        }
    }
    return false;
}

bool run_route_del_index(struct call *call)
{
    struct rib *rib = call->context;
    const char *typed = call_text(call, "INDEX", "");
    struct route route;
    if (!find_by_index(rib, route_listed_family(call), call_number(call, "INDEX", 0), &route))
        return fail(&call->error, "there is no route %s; 'route show' gives the numbers", typed);
    if (route.source != ROUTE_STATIC)
        return fail(&call->error, "route %s, to %s, is %s; only static routes can be deleted",
                    typed, PREFIX_TEXT(route.prefix), route_source_names[route.source]);

    rib_update(rib, &(struct route){route.prefix, ROUTE_STATIC, route.metric, route.preference});
    return finish(rib);
}
