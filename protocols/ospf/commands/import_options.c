/* The commands that bring routes into OSPF from outside. */
#include "protocols/ospf/commands/commands.h"

bool ospf_run_redistribute(struct call *call)
{
    struct ospf *ospf = call->context;
    return ospf_require_enabled(call) &&
           redistribution_command(&ospf->imports.redistribution, call) && ospf_apply(call);
}

bool ospf_run_default_information(struct call *call)
{
    struct ospf *ospf = call->context;
    struct default_origination *wish = &ospf->imports.default_route;
    const char *map = call_text(call, "MAP", NULL);
    if (!ospf_require_enabled(call) || (map && !policy_check_name(map, &call->error)))
        return false;
    wish->on = !call_has(call, "no");
    wish->always = call_has(call, "always");
    wish->metric = call_number(call, "METRIC", UNSET);
    wish->metric_type = (uint8_t)call_number(call, "TYPE", 0);
    policy_filter_set(&wish->route_map, POLICY_ROUTE_MAP, wish->on ? map : NULL);
    ospf_imports_refresh(ospf);
    return ospf_apply(call);
}

bool ospf_run_distribute_list(struct call *call)
{
    struct ospf *ospf = call->context;
    const char *name = call_text(call, "LIST", "");
    int64_t source = call_number(call, "SOURCE", 0);
    if (!ospf_require_enabled(call) || !policy_check_name(name, &call->error))
        return false;
    if (source == ROUTE_OSPF)
        return fail(&call->error, "OSPF does not redistribute its own routes; between areas, use "
                                  "'ospf area AREA filter-list'");
    policy_filter_set(&ospf->imports.distribute_lists[source], POLICY_ACCESS_LIST,
                      call_has(call, "no") ? NULL : name);
    ospf_imports_refresh(ospf);
    return true;
}

static void list_default_route(const struct default_origination *wish, struct config *out)
{
    const char *map = wish->route_map.names[POLICY_ROUTE_MAP];
    struct text words = {0};
    text_append(&words, wish->always ? " always" : "");
    if (wish->metric != UNSET)
        text_printf(&words, " metric %lld", (long long)wish->metric);
    if (wish->metric_type)
        text_printf(&words, " metric-type %u", wish->metric_type);
    if (map)
        text_printf(&words, " route-map %s", POLICY_NAME(map));
    config_add(out, "ospf default-information originate%s", text_string(&words));
    config_overwrites(out, "ospf default-information");
    config_spares_routing(out);
    text_free(&words);
}

void ospf_list_imports(const struct ospf *ospf, struct config *out)
{
    const struct ospf_imports *imports = &ospf->imports;
    for (unsigned source = 0; source < REDISTRIBUTE_SOURCE_COUNT; source++) {
        const char *name = imports->distribute_lists[source].names[POLICY_ACCESS_LIST];
        if (!name)
            continue;
        config_add(out, "ospf distribute-list %s out %s", POLICY_NAME(name),
                   redistribute_source_names[source]);
        config_overwrites(out, "ospf distribute-list %s", redistribute_source_names[source]);
    }
    redistribution_list_config(&imports->redistribution, out);
    if (imports->default_route.on)
        list_default_route(&imports->default_route, out);
}
