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

/* `hop` is NULL for a blackhole. `alone` is for the only static route to its prefix. */
static void list_hop(const struct rib *rib, const struct route *route, const struct nexthop *hop,
                     bool alone, struct config *out)
{
    struct text options = {0}, rank = {0};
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
    if (attributes_number(route->attributes, ATTRIBUTE_KERNEL, 0))
        text_append(&options, " -kernel");

    config_add(out, "route add %s", text_string(&options));
    /* Without a metric and a preference, the line deletes the route at all of them. */
    text_append(&rank, hop && !nexthop_has_gateway(hop) ? " -gw 0.0.0.0" : "");
    if (route->metric || !alone)
        text_printf(&rank, " -metric %u", route->metric);
    if (!alone)
        text_printf(&rank, " -preference %u", route->preference);
    config_undo(out, "route del %.*s%s", way_out, text_string(&options), text_string(&rank));
    text_free(&rank);
    if (hop && gateway_is_dormant(rib, hop))
        config_remark(out, "-dormant");
    /* Only adding the route gives its gateway trust, and only adding it anew takes that away. */
    if (hop && gateway_is_trusted(rib, hop))
        config_key(out, "trusted route %s", text_string(&options));
    text_free(&options);
}

static void list_prefix(const struct rib *rib, struct candidates candidates, struct config *out)
{
    unsigned statics = 0;
    VECTOR_FOREACH (entry, &candidates)
        statics += entry->source == ROUTE_STATIC;
    VECTOR_FOREACH (entry, &candidates) {
        if (entry->source != ROUTE_STATIC)
            continue;
        struct route route;
        entry_as_offered(rib, candidates.prefix, entry, &route);
        if (route.blackhole)
            list_hop(rib, &route, NULL, statics == 1, out);
        for (unsigned i = 0; i < route.nexthop_count; i++)
            list_hop(rib, &route, &route.nexthops[i], statics == 1, out);
    }
}

void route_list_config(void *state, struct config *out)
{
    struct rib *rib = state;
    struct candidates candidates;
    rib_commit(rib);
    for (struct cursor at = {0};
         table_next_of(&rib->table, &at, SOURCE_BIT(ROUTE_STATIC), &candidates);)
        list_prefix(rib, candidates, out);
}
