/*
 * Static routes. They live in the RIB like all others. A gateway is tied to an interface when the
 * route is added, and the route then comes and goes with that interface.
 */
#include "protocols/routing/rib/private.h"

enum {
    ROUTES_MAX = 4000000,
    CANDIDATES_MAX = 16,    /* for one prefix */
    SMALL_TABLE_MAX = 4096, /* routes */
};

/* A small table forwards the new way before the reply is out; a big one is loaded in batches. */
static bool finish(struct rib *rib)
{
    if (rib->table.count <= SMALL_TABLE_MAX)
        rib_commit(rib);
    return true;
}

static bool parse_network(struct call *call, struct prefix4 *prefix)
{
    const struct value *network = call_value(call, "NETWORK");
    const struct value *mask = call_value(call, "MASK");
    *prefix = network ? network->prefix : (struct prefix4){0};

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

/* The interface of a connected or static route that needs no gateway, or 0. */
static uint16_t find_link(struct candidates candidates)
{
    VECTOR_FOREACH (entry, &candidates) {
        struct route route;
        entry_as_offered(entry, &route);
        for (unsigned i = 0; route.source <= ROUTE_STATIC && i < route.nexthop_count; i++)
            if (!route.nexthops[i].gateway)
                return route.nexthops[i].iface;
    }
    return 0;
}

/* Links that are down count too, since a configuration runs before its wires have carrier. */
static uint16_t find_gateway(const struct rib *rib, ip4_t gateway)
{
    for (int length = 32; length >= 0; length--) {
        struct prefix4 prefix = prefix4_network((struct prefix4){gateway, (uint8_t)length});
        uint16_t iface = find_link(table_find(&rib->table, prefix));
        if (iface)
            return iface;
    }
    return 0;
}

static bool check_gateway(const struct node *node, ip4_t gateway, struct error *error)
{
    if (ip4_is_multicast(gateway) || ip4_is_loopback(gateway) || gateway == IP4_BROADCAST)
        return fail(error, "%s cannot be a gateway; give a neighbour's address", IP4_TEXT(gateway));
    GNET_FOREACH (iface, node) {
        if (iface_has_address(iface, address_from_ip4(gateway)))
            return fail(error, "gateway %s is this node's own address on %s; give the neighbour's",
                        IP4_TEXT(gateway), iface->name);
        if (iface_has_broadcast(iface, gateway))
            return fail(error, "gateway %s is the broadcast address of %s; give a neighbour's",
                        IP4_TEXT(gateway), iface->name);
    }
    return true;
}

static bool parse_nexthop(struct call *call, struct nexthop *hop)
{
    const struct iface *iface = call_iface(call, "IF");
    hop->gateway = call_ip(call, "GATEWAY", 0);
    if (!iface && !hop->gateway)
        return fail(&call->error, "a route needs a way out: give -gw, -dev or both");
    if (hop->gateway && !check_gateway(call->node, hop->gateway, &call->error))
        return false;

    hop->iface = iface ? iface->index : find_gateway(call->context, hop->gateway);
    if (!hop->iface)
        return fail(&call->error,
                    "gateway %s is on no connected network; check it, or name its link with -dev",
                    IP4_TEXT(hop->gateway));
    return true;
}

static bool has_hop(const struct route *route, struct nexthop hop)
{
    for (unsigned i = 0; i < route->nexthop_count; i++)
        if (route->nexthops[i].gateway == hop.gateway && route->nexthops[i].iface == hop.iface)
            return true;
    return false;
}

bool run_route_add(struct call *call)
{
    struct rib *rib = call->context;
    struct route route = {.source = ROUTE_STATIC,
                          .metric = (uint32_t)call_number(call, "METRIC", 0)};
    struct nexthop hop;
    if (!parse_network(call, &route.prefix) || !parse_nexthop(call, &hop))
        return false;

    struct candidates candidates = table_find(&rib->table, route.prefix);
    const struct entry *existing = rib_find_rival(candidates, &route);
    if (existing)
        entry_as_offered(existing, &route);
    if (has_hop(&route, hop))
        return true;

    if (route.nexthop_count == ECMP_MAX)
        return fail(&call->error, "%s has %d next hops, which is the limit; delete one first",
                    PREFIX4_TEXT(route.prefix), ECMP_MAX);
    if (!existing && candidates.count >= CANDIDATES_MAX)
        return fail(&call->error, "%s has %d routes, which is the limit; delete one first",
                    PREFIX4_TEXT(route.prefix), CANDIDATES_MAX);
    if (!existing && rib->table.count >= ROUTES_MAX)
        return fail(&call->error, "the table has %d routes, which is the limit", ROUTES_MAX);

    route.nexthops[route.nexthop_count++] = hop;
    rib_update(rib, &route);
    return finish(rib);
}

/* Removes the next hops that the command names from a route. False if it has none of them. */
static bool remove_named_hops(const struct call *call, struct route *route)
{
    if (route->source != ROUTE_STATIC ||
        call_number(call, "METRIC", route->metric) != route->metric)
        return false;

    const struct iface *iface = call_iface(call, "IF");
    unsigned count = route->nexthop_count;
    route->nexthop_count = 0;
    for (unsigned i = 0; i < count; i++) {
        struct nexthop hop = route->nexthops[i];
        if (call_ip(call, "GATEWAY", hop.gateway) != hop.gateway ||
            (iface && iface->index != hop.iface))
            route->nexthops[route->nexthop_count++] = hop;
    }
    return route->nexthop_count < count;
}

static bool delete_one(struct call *call, struct prefix4 prefix)
{
    struct rib *rib = call->context;
    struct candidates candidates = table_find(&rib->table, prefix);
    VECTOR_FOREACH (entry, &candidates) {
        struct route route;
        entry_as_offered(entry, &route);
        if (remove_named_hops(call, &route)) {
            rib_update(rib, &route);
            return true;
        }
    }
    return false;
}

bool run_route_del(struct call *call)
{
    struct prefix4 prefix;
    if (!parse_network(call, &prefix))
        return false;
    if (!delete_one(call, prefix))
        return fail(&call->error, "there is no such static route to %s; see 'route show all'",
                    PREFIX4_TEXT(prefix));
    while (delete_one(call, prefix))
        continue;
    return finish(call->context);
}

static const struct entry *find_by_index(const struct rib *rib, int64_t index)
{
    struct candidates candidates;
    for (struct cursor at = {0}; table_next(&rib->table, &at, &candidates);) {
        const struct entry *best = rib_best(candidates);
        if (best && index-- == 0)
            return best;
    }
    return NULL;
}

bool run_route_del_index(struct call *call)
{
    struct rib *rib = call->context;
    const char *typed = call_text(call, "INDEX", "");
    const struct entry *entry = find_by_index(rib, call_number(call, "INDEX", 0));
    if (!entry)
        return fail(&call->error, "there is no route %s; 'route show' gives the numbers", typed);
    if (entry->source != ROUTE_STATIC)
        return fail(&call->error, "route %s, to %s, is %s; only static routes can be deleted",
                    typed, PREFIX4_TEXT(entry_prefix(entry)), route_source_names[entry->source]);

    rib_update(rib, &(struct route){entry_prefix(entry), ROUTE_STATIC, entry->metric});
    return finish(rib);
}

static void write_route(const struct rib *rib, const struct entry *entry, struct text *out)
{
    struct route route;
    entry_as_offered(entry, &route);
    for (unsigned i = 0; i < route.nexthop_count; i++) {
        struct nexthop hop = route.nexthops[i];
        text_printf(out, "route add -net %s", PREFIX4_TEXT(route.prefix));
        if (hop.gateway)
            text_printf(out, " -gw %s", IP4_TEXT(hop.gateway));
        text_printf(out, " -dev %s", route_iface_name(rib->node, hop.iface));
        if (route.metric)
            text_printf(out, " -metric %u", route.metric);
        text_append(out, "\n");
    }
}

void route_write_config(void *state, struct text *out)
{
    const struct rib *rib = state;
    struct candidates candidates;
    for (struct cursor at = {0}; table_next(&rib->table, &at, &candidates);)
        VECTOR_FOREACH (entry, &candidates)
            if (entry->source == ROUTE_STATIC)
                write_route(rib, entry, out);
}
