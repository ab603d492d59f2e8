/* The static routes as configuration: a line for each next hop. */
#include "base/command/config.h"
#include "protocols/routing/rib/commands/commands.h"

static void write_hop(const struct rib *rib, const struct nexthop *hop, struct text *line)
{
    if (nexthop_has_gateway(hop))
        text_printf(line, " -gw %s", ADDRESS_TEXT(hop->gateway));
    if (nexthop_is_recursive(hop))
        text_append(line, " -recursive");
    else
        text_printf(line, " -dev %s", route_iface_name(rib->node, hop->iface));
    if (hop->onlink)
        text_append(line, " -onlink");
}

/* `hop` is NULL for a blackhole. */
static void list_hop(const struct rib *rib, const struct route *route, const struct nexthop *hop,
                     struct config *out)
{
    struct text options = {0};
    text_printf(&options, "-net %s", PREFIX_TEXT(route->prefix));
    if (hop)
        write_hop(rib, hop, &options);
    else
        text_append(&options, " -blackhole");
    int way_out = (int)options.length;

    if (route->metric)
        text_printf(&options, " -metric %u", route->metric);
    if (route->preference != route_preference(&(struct route){.source = ROUTE_STATIC}))
        text_printf(&options, " -preference %u", route->preference);
    if (route_tag(route))
        text_printf(&options, " -tag %u", route_tag(route));

    config_add(out, "route add %s", text_string(&options));
    /* Without a metric and a preference, the line would delete the route at all of them. */
    config_undo(out, "route del %.*s%s -metric %u -preference %u", way_out, text_string(&options),
                hop && !nexthop_has_gateway(hop) ? " -gw 0.0.0.0" : "", route->metric,
                route->preference);
    if (hop && gateway_is_dormant(rib, hop))
        config_remark(out, "-dormant");
    text_free(&options);
}

static void list_route(const struct rib *rib, struct prefix prefix, const struct entry *entry,
                       struct config *out)
{
    struct route route;
    entry_as_offered(rib, prefix, entry, &route);
    if (route.blackhole)
        list_hop(rib, &route, NULL, out);
    for (unsigned i = 0; i < route.nexthop_count; i++)
        list_hop(rib, &route, &route.nexthops[i], out);
}

void route_list_config(void *state, struct config *out)
{
    struct rib *rib = state;
    struct candidates candidates;
    rib_commit(rib);
    for (struct cursor at = {0};
         table_next_of(&rib->table, &at, SOURCE_BIT(ROUTE_STATIC), &candidates);)
        VECTOR_FOREACH (entry, &candidates)
            if (entry->source == ROUTE_STATIC)
                list_route(rib, candidates.prefix, entry, out);
}
