/* The commands that RIP has in FRR's words. Each serves its `no` form too. */
#include "base/command/config.h"
#include "protocols/rip/private.h"

enum { PREFIXES_MAX = 4096 };

static const char *const direction_names[RIP_DIRECTIONS] = {"in", "out"};

static bool reconfigure(struct call *call)
{
    rip_reconfigure(call->context);
    return true;
}

/* Keeps a set in order. */
static bool change_set(struct call *call, rip_prefixes_t *set, struct prefix4 prefix)
{
    size_t at = 0;
    while (at < set->count && prefix4_compare(set->items[at], prefix) < 0)
        at++;
    bool present = at < set->count && prefix4_equal(set->items[at], prefix);
    if (call_has(call, "no")) {
        if (!present)
            return fail(&call->error, "RIP has no such line; see 'config show'");
        VECTOR_REMOVE(set, at);
    } else if (!present) {
        if (set->count == PREFIXES_MAX)
            return fail(&call->error, "RIP has %d such lines, which is the limit", PREFIXES_MAX);
        VECTOR_INSERT(set, at, prefix);
    }
    return reconfigure(call);
}

bool run_rip_network(struct call *call)
{
    struct rip *rip = call->context;
    if (call_has(call, "PREFIX"))
        return change_set(call, &rip->networks,
                          prefix4_network(call_value(call, "PREFIX")->prefix));
    rip_port(rip, call_iface(call, "IF"))->named_as_network = !call_has(call, "no");
    return reconfigure(call);
}

bool run_rip_route(struct call *call)
{
    struct rip *rip = call->context;
    struct prefix4 prefix = prefix4_network(call_value(call, "PREFIX")->prefix);
    if (!prefix_is_routable(prefix_from_ip4(prefix)))
        return fail(&call->error, "no router may advertise %s", PREFIX4_TEXT(prefix));
    return change_set(call, &rip->routes, prefix);
}

bool run_rip_neighbor(struct call *call)
{
    struct rip *rip = call->context;
    return change_set(call, &rip->neighbours, (struct prefix4){call_ip(call, "IP", 0), 32});
}

bool run_rip_passive(struct call *call)
{
    struct rip *rip = call->context;
    bool quiet = !call_has(call, "no");
    if (call_has(call, "IF")) {
        rip_port(rip, call_iface(call, "IF"))->quiet_differs = quiet != rip->quiet_by_default;
    } else if (quiet != rip->quiet_by_default) {
        rip->quiet_by_default = quiet;
        VECTOR_FOREACH (port, &rip->ports)
            port->quiet_differs = false;
    }
    return reconfigure(call);
}

/* NULL, with the error set, for a bad name. */
static struct rip_filter *named_filter(struct call *call)
{
    struct rip *rip = call->context;
    const struct iface *iface = call_iface(call, "IF");
    if (!policy_check_name(call_text(call, "LIST", ""), &call->error))
        return NULL;
    return &(iface ? rip_port(rip, iface)->filters
                   : rip->filters)[call_has(call, "in") ? RIP_IN : RIP_OUT];
}

bool run_rip_filter(struct call *call)
{
    struct rip_filter *filter = named_filter(call);
    if (!filter)
        return false;
    enum policy_kind kind = call_has(call, "route-map") ? POLICY_ROUTE_MAP
                            : call_has(call, "prefix")  ? POLICY_PREFIX_LIST
                                                        : POLICY_ACCESS_LIST;
    policy_filter_set(&filter->lists, kind,
                      call_has(call, "no") ? NULL : call_text(call, "LIST", ""));
    rip_refilter(call->context);
    return true;
}

bool run_rip_offset(struct call *call)
{
    struct rip_filter *filter = named_filter(call);
    if (!filter)
        return false;
    free(filter->offset_list);
    filter->offset_list = call_has(call, "no") ? NULL : xstrdup(call_text(call, "LIST", ""));
    filter->offset = (uint8_t)call_number(call, "OFFSET", 0);
    rip_refilter(call->context);
    return true;
}

bool run_rip_number(struct call *call)
{
    struct rip *rip = call->context;
    bool undo = call_has(call, "no");
    if (call_has(call, "default-metric")) {
        rip->redistribution.default_metric =
            undo ? RIP_DEFAULT_METRIC : call_number(call, "METRIC", 0);
        redistribution_refresh(&rip->redistribution);
    } else if (call_has(call, "distance")) {
        rip->choice.preference = undo ? 0 : (uint8_t)call_number(call, "DISTANCE", 0);
    } else {
        rip->choice.paths_max = undo ? 0 : (uint8_t)call_number(call, "PATHS", 0);
    }
    return reconfigure(call);
}

static void list_filter(const struct rip_filter *filter, const char *direction, const char *iface,
                        struct config *out)
{
    static const char *const commands[POLICY_KIND_COUNT] = {
        [POLICY_ACCESS_LIST] = "distribute-list",
        [POLICY_PREFIX_LIST] = "distribute-list prefix",
        [POLICY_ROUTE_MAP] = "route-map",
    };
    for (unsigned kind = 0; kind < POLICY_KIND_COUNT; kind++)
        if (filter->lists.names[kind])
            config_add(out, "rip %s %s %s%s", commands[kind],
                       POLICY_NAME(filter->lists.names[kind]), direction, iface);
    if (filter->offset_list)
        config_add(out, "rip offset-list %s %s %u%s", POLICY_NAME(filter->offset_list), direction,
                   filter->offset, iface);
}

static void list_filters(const struct rip_filter *filters, const char *iface, struct config *out)
{
    for (unsigned direction = 0; direction < RIP_DIRECTIONS; direction++)
        list_filter(&filters[direction], direction_names[direction], iface, out);
}

static void list_port(struct rip *rip, const struct iface *iface, struct config *out)
{
    const struct rip_port *port = rip_port(rip, iface);
    list_filters(port->filters, word_printf(" %s", iface->name).text, out);
    if (port->quiet_differs && rip->quiet_by_default) {
        config_add(out, "no rip passive-interface %s", iface->name);
        config_undo(out, "rip passive-interface %s", iface->name);
        config_needs(out, "rip passive-interface default");
    } else if (port->quiet_differs) {
        config_add(out, "rip passive-interface %s", iface->name);
    }
    if (port->named_as_network)
        config_add(out, "rip network %s", iface->name);
}

void rip_list_settings(struct rip *rip, struct config *out)
{
    if (rip->redistribution.default_metric != RIP_DEFAULT_METRIC)
        config_add(out, "rip default-metric %d", (int)rip->redistribution.default_metric);
    if (rip->choice.preference)
        config_add(out, "rip distance %u", rip->choice.preference);
    if (rip->choice.paths_max)
        config_add(out, "rip maximum-paths %u", rip->choice.paths_max);
    list_filters(rip->filters, "", out);
    if (rip->quiet_by_default)
        config_add(out, "rip passive-interface default");
    GNET_FOREACH (iface, rip->node)
        list_port(rip, iface, out);
    VECTOR_FOREACH (prefix, &rip->networks)
        config_add(out, "rip network %s", PREFIX4_TEXT(*prefix));
    VECTOR_FOREACH (prefix, &rip->neighbours)
        config_add(out, "rip neighbor %s", IP4_TEXT(prefix->address));
    VECTOR_FOREACH (prefix, &rip->routes)
        config_add(out, "rip route %s", PREFIX4_TEXT(*prefix));
    VECTOR_FOREACH (rule, &rip->redistribution.rules)
        if (rule->source != ROUTE_STATIC || !rip->redistribute_static)
            redistribution_list_rule(&rip->redistribution, rule, out);
}

void rip_forget_settings(struct rip *rip)
{
    VECTOR_FOREACH (port, &rip->ports) {
        rip_filters_free(port->filters);
        *port = (struct rip_port){0};
    }
    rip_filters_free(rip->filters);
    redistribution_clear(&rip->redistribution);
    rip->redistribution.default_metric = RIP_DEFAULT_METRIC;
    rip->networks.count = rip->routes.count = rip->neighbours.count = 0;
    rip->default_route = rip->redistribute_static = rip->quiet_by_default = false;
    rip->choice = (struct dv_choice){0};
}
