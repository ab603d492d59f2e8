/* Commands about the router as a whole. */
#include "base/text/json.h"
#include "protocols/ospf/adjacency/adjacency.h"
#include "protocols/ospf/commands/commands.h"
#include "protocols/ospf/routes/routes.h"

/* A field of struct ospf_options, and the words that set it. */
static const struct option {
    const char *keyword, *rest;
    enum { FLAG, NUMBER, ADDRESS } kind;
    size_t offset;
} options[] = {
    {"router-id", "", ADDRESS, offsetof(struct ospf_options, router_id)},
    {"distance", "", NUMBER, offsetof(struct ospf_options, distance)},
    {"maximum-paths", "", NUMBER, offsetof(struct ospf_options, maximum_paths)},
    {"default-metric", "", NUMBER, offsetof(struct ospf_options, default_metric)},
    {"auto-cost", " reference-bandwidth", NUMBER,
     offsetof(struct ospf_options, reference_bandwidth)},
    {"passive-interface", " default", FLAG, offsetof(struct ospf_options, passive_default)},
    {"compatible", " rfc1583", FLAG, offsetof(struct ospf_options, rfc1583)},
    {"max-metric", " router-lsa administrative", FLAG, offsetof(struct ospf_options, max_metric)},
    {0},
};

static int64_t value_of(const struct ospf_options *values, const struct option *option)
{
    int64_t value;
    memcpy(&value, (const char *)values + option->offset, sizeof value);
    return value;
}

static bool check_router_id(struct call *call)
{
    return call_ip(call, "ID", 1) || fail(&call->error, "0.0.0.0 cannot be a router ID");
}

bool ospf_run_option(struct call *call)
{
    struct ospf *ospf = call->context;
    if (!ospf_require_enabled(call) || !check_router_id(call))
        return false;
    const struct option *option = options;
    while (!call_has(call, option->keyword))
        option++;
    int64_t value = call_has(call, "no")      ? value_of(&ospf_default_options, option)
                    : option->kind == ADDRESS ? call_ip(call, "ID", 0)
                                              : call_number(call, "VALUE", true);
    memcpy((char *)&ospf->options + option->offset, &value, sizeof value);
    if (option->kind == ADDRESS && !value && ospf->router_id != gnet_highest_ip4(ospf->node))
        ospf_restart(ospf);
    if (call_has(call, "default-metric"))
        ospf_imports_refresh(ospf);
    return ospf_apply(call);
}

void ospf_list_options(const struct ospf *ospf, struct config *out)
{
    for (const struct option *option = options; option->keyword; option++) {
        int64_t value = value_of(&ospf->options, option);
        if (value == value_of(&ospf_default_options, option))
            continue;
        struct word word = option->kind == ADDRESS  ? word_printf(" %s", IP4_TEXT((ip4_t)value))
                           : option->kind == NUMBER ? word_printf(" %lld", (long long)value)
                                                    : (struct word){0};
        config_add(out, "ospf %s%s%s", option->keyword, option->rest, word.text);
        config_overwrites(out, "ospf %s", option->keyword);
    }
}

bool ospf_run_enable(struct call *call)
{
    struct ospf *ospf = call->context;
    if (!check_router_id(call) || !ospf_enable(ospf, &call->error))
        return false;
    ospf->options.router_id = call_ip(call, "ID", (ip4_t)ospf->options.router_id);
    return ospf_apply(call);
}

bool ospf_run_disable(struct call *call)
{
    ospf_disable(call->context);
    return true;
}

static struct ospf_network *find_network(const struct ospf *ospf, struct prefix4 prefix)
{
    VECTOR_FOREACH (network, &ospf->networks)
        if (prefix4_equal(network->prefix, prefix))
            return network;
    return NULL;
}

bool ospf_run_network(struct call *call)
{
    struct ospf *ospf = call->context;
    struct ospf_network wish = {prefix4_network(call_value(call, "PREFIX")->prefix)};
    if (!ospf_require_enabled(call) || !ospf_read_area(call, &wish.area))
        return false;
    const struct ospf_network *known = find_network(ospf, wish.prefix);
    if (known && known->area != wish.area)
        return fail(&call->error, "%s is in area %s; 'no ospf network %s area %s' takes it out",
                    PREFIX4_TEXT(wish.prefix), area_id_word(known->area).text,
                    PREFIX4_TEXT(wish.prefix), area_id_word(known->area).text);
    if (call_has(call, "no") && !known)
        return fail(&call->error, "there is no network %s; 'config show' lists them",
                    PREFIX4_TEXT(wish.prefix));

    if (call_has(call, "no"))
        VECTOR_REMOVE(&ospf->networks, (size_t)(known - ospf->networks.items));
    else if (!known)
        VECTOR_PUSH(&ospf->networks, wish);
    return ospf_apply(call);
}

void ospf_list_networks(const struct ospf *ospf, struct config *out)
{
    VECTOR_FOREACH (network, &ospf->networks) {
        config_add(out, "ospf network %s area %s", PREFIX4_TEXT(network->prefix),
                   area_id_word(network->area).text);
        config_key(out, "ospf network %s", PREFIX4_TEXT(network->prefix));
    }
}

bool ospf_run_elect(struct call *call)
{
    struct ospf *ospf = call->context;
    if (!ospf_require_enabled(call))
        return false;
    ospf_catch_up(ospf);
    OSPF_FOREACH_INTERFACE (interface, ospf)
        if (interface->state == INTERFACE_WAITING)
            ospf_elect(interface);
    return true;
}

bool ospf_run_spf(struct call *call)
{
    struct ospf *ospf = call->context;
    if (!ospf_require_enabled(call))
        return false;
    ospf_calculate(ospf);
    reply_set(call, "routes", json_count(ospf->route_count));
    reply_set(call, "duration_ms", json_milliseconds(ospf->spf_duration));
    return true;
}

bool ospf_run_clear(struct call *call)
{
    struct ospf *ospf = call->context;
    if (call_has(call, "counters"))
        ospf->counters = (struct ospf_counters){0};
    else if (ospf_require_enabled(call))
        ospf_restart(ospf);
    else
        return false;
    return true;
}
