/* The `ipv6` and `nd` commands, and the configuration that they make. */
#include "protocols/neighbour/commands.h"
#include "base/command/call.h"
#include "base/command/config.h"
#include "protocols/nd/state.h"
#include "protocols/routing/rib/route.h"

#define ROUTER_LIFETIME_MAX (9000 * SECOND)
#define PREFIX_LIFETIME_MAX ((nanos_t)LIFETIME_INFINITE * SECOND)

/* Only a loopback is refused. The other obstacles can come and go, and `ipv6 show` names them. */
static struct nd_link *link_to_change(struct call *call)
{
    struct iface *iface = call_iface(call, "IF");
    if (iface_is_loopback(iface)) {
        error_set(&call->error, "%s is a loopback and has no neighbours", iface->name);
        return NULL;
    }
    const char *obstacle = nd_obstacle(iface);
    if (obstacle && !call_has(call, "no"))
        log_warning(&call->node->log, "IPv6 stays off while %s %s", iface->name, obstacle);
    return nd_link_of(call->context, iface);
}

static bool run_enable(struct call *call)
{
    struct nd_link *link = link_to_change(call);
    if (!link)
        return false;
    link->is_enabled = !call_has(call, "no");
    nd_review(link);
    return true;
}

static bool run_autoconfig(struct call *call)
{
    struct nd_link *link = link_to_change(call);
    if (!link)
        return false;
    link->autoconfig = call_has(call, "no")    ? AUTOCONFIG_IF_HOST
                       : call_has(call, "off") ? AUTOCONFIG_OFF
                                               : AUTOCONFIG_ON;
    nd_review(link);
    return true;
}

static bool read_prefixes(struct call *call, struct advertising *options)
{
    VECTOR_FOREACH (value, &call->values) {
        if (strcmp(value->name, "PREFIX") != 0)
            continue;
        struct prefix prefix = prefix_network(value->any_prefix);
        if (prefix.address.family != FAMILY_IP6 || !prefix.length || !prefix_is_routable(prefix))
            return fail(&call->error,
                        "%s cannot be advertised; give a prefix such as 2001:db8::/64",
                        value->text);
        if (options->prefix_count == ADVERTISED_PREFIXES_MAX)
            return fail(&call->error, "an advertisement holds %d prefixes at most",
                        ADVERTISED_PREFIXES_MAX);
        options->prefixes[options->prefix_count++] = prefix;
    }
    return true;
}

/* Hosts keep a router while two advertisements in a row are lost. */
static nanos_t usual_lifetime(nanos_t interval)
{
    return roundup(3 * interval, SECOND);
}

static nanos_t usual_preferred(nanos_t valid)
{
    return MIN(advertising_defaults.preferred, valid);
}

static bool read_advertising(struct call *call, struct advertising *options)
{
    options->interval = call_number(call, "INTERVAL", advertising_defaults.interval);
    options->router_lifetime = call_number(call, "LIFETIME", usual_lifetime(options->interval));
    options->valid = call_number(call, "VALID", advertising_defaults.valid);
    options->preferred = call_number(call, "PREFERRED", usual_preferred(options->valid));
    options->mtu = (uint32_t)call_number(call, "MTU", 0);
    if (options->router_lifetime % SECOND || options->valid % SECOND || options->preferred % SECOND)
        return fail(&call->error, "lifetimes are advertised in whole seconds");
    if (options->router_lifetime && options->router_lifetime < options->interval)
        return fail(&call->error, "hosts would forget the router between two advertisements; give "
                                  "a -lifetime of 0, or no less than the -interval");
    if (options->preferred > options->valid)
        return fail(&call->error, "an address cannot be preferred for longer than it is valid");
    return read_prefixes(call, options);
}

static bool run_advertise(struct call *call)
{
    struct advertising options = {0};
    struct nd_link *link = read_advertising(call, &options) ? link_to_change(call) : NULL;
    if (!link)
        return false;
    free(link->advertiser.configured);
    link->advertiser.configured = call_has(call, "no") ? NULL : xmemdup(&options, sizeof options);
    nd_review(link);
    return true;
}

static void append_time(struct text *line, const char *option, nanos_t time, nanos_t usual)
{
    if (time != usual)
        text_printf(line, " %s %s", option, duration_word(time).text);
}

static void list_advertising(const char *name, const struct advertising *options,
                             struct config *out)
{
    struct text line = {0};
    append_time(&line, "-interval", options->interval, advertising_defaults.interval);
    append_time(&line, "-lifetime", options->router_lifetime, usual_lifetime(options->interval));
    append_time(&line, "-valid", options->valid, advertising_defaults.valid);
    append_time(&line, "-preferred", options->preferred, usual_preferred(options->valid));
    if (options->mtu)
        text_printf(&line, " -mtu %u", options->mtu);
    for (size_t i = 0; i < options->prefix_count; i++)
        text_printf(&line, " -prefix %s", PREFIX_TEXT(options->prefixes[i]));
    config_add(out, "ipv6 advertise %s%s", name, text_string(&line));
    config_undo(out, "no ipv6 advertise %s", name);
    config_overwrites(out, "ipv6 advertise %s", name);
    text_free(&line);
}

void nd_list_config(void *state, struct config *out)
{
    struct nd *nd = state;
    ND_FOREACH_LINK(link, nd)
    {
        const char *name = link->iface->name;
        if (link->is_enabled)
            config_add(out, "ipv6 enable %s", name);
        if (link->autoconfig != AUTOCONFIG_IF_HOST) {
            config_add(out, "ipv6 autoconfig %s%s", name,
                       link->autoconfig == AUTOCONFIG_OFF ? " off" : "");
            config_undo(out, "no ipv6 autoconfig %s", name);
            config_overwrites(out, "ipv6 autoconfig %s", name);
        }
        if (link->advertiser.configured)
            list_advertising(name, link->advertiser.configured, out);
    }
    neighbour_list_config(&nd->resolver, out);
}

static const struct argument arguments[] = {
    {"IF", ARG_INTERFACE, "an interface"},
    {"IP", ARG_SCOPED_IP, "the neighbour's IPv6 address"},
    {"MAC", ARG_MAC, "its MAC"},
    {"INTERVAL", ARG_DURATION, "the longest time between two; 600s by default", SECOND,
     1800 * SECOND},
    {"LIFETIME", ARG_DURATION, "as a default router; three intervals by default, 0 for never", 0,
     ROUTER_LIFETIME_MAX},
    {"VALID", ARG_DURATION, "how long the prefixes last; 30 days by default", 0,
     PREFIX_LIFETIME_MAX},
    {"PREFERRED", ARG_DURATION, "how long they are chosen as sources; 7 days by default", 0,
     PREFIX_LIFETIME_MAX},
    {"MTU", ARG_NUMBER, "for the hosts to use", IP6_MTU_MIN, MTU_MAX},
    {"PREFIX", ARG_ANY_PREFIX, "to advertise in place of the interface's subnets"},
    {0},
};

const struct command nd_commands[] = {
    {"ipv6 enable IF",
     "Run IPv6 on an interface that has no IPv6 address. It makes itself a link-local one.",
     run_enable, arguments},
    {"no ipv6 enable IF", "Stop that, unless an address or another command needs it.", run_enable,
     arguments},
    {"ipv6 autoconfig IF [off]",
     "Take addresses and a default route from router advertisements, or with off ignore them. "
     "Without this command a host takes them wherever it runs IPv6, and a router does not.",
     run_autoconfig, arguments},
    {"no ipv6 autoconfig IF", "Go back to that default.", run_autoconfig, arguments},
    {"ipv6 advertise IF [-interval INTERVAL] [-lifetime LIFETIME] [-valid VALID] "
     "[-preferred PREFERRED] [-mtu MTU] [-prefix PREFIX]...",
     "Send router advertisements, from which hosts configure themselves. Giving the command again "
     "replaces its options.",
     run_advertise, arguments},
    {"no ipv6 advertise IF", "Stop them, and tell the hosts so.", run_advertise, arguments},
    {"ipv6 show [IF]", "List IPv6 addresses with their states, default routers and path MTUs.",
     nd_run_show, arguments, nd_render_show},
    {"nd show [-ip IP] [-dev IF]", "List the IPv6 neighbours, and the seconds that each has left.",
     neighbour_run_show, arguments},
    {"nd add -ip IP -mac MAC [-dev IF | -unbound]",
     "Add a neighbour that never expires or changes, as arp add does.", neighbour_run_add,
     arguments},
    {"nd del [-ip IP] [-dev IF | -unbound]", "Delete one neighbour, those of an interface, or all.",
     neighbour_run_del, arguments},
    {"nd resolve IP [-dev IF]", "Find a neighbour's MAC, asking for it if it is not known.",
     neighbour_run_resolve, arguments},
    {0},
};
