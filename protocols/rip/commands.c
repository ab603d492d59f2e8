/* The RIP module, and the commands that configure it. */
#include "base/command/config.h"
#include "base/command/settling.h"
#include "protocols/rip/private.h"
#include "protocols/routing/tunables.h"

static const struct dv_timers default_timers = {
    .update = 30 * SECOND,
    .timeout = 180 * SECOND,
    .garbage = 120 * SECOND,
    .triggered = DV_TRIGGERED_DEFAULT,
};

static bool run_enable(struct call *call)
{
    return rip_enable(call->context, &call->error);
}

static bool run_disable(struct call *call)
{
    rip_disable(call->context);
    return true;
}

static bool run_interface(struct call *call)
{
    struct rip *rip = call->context;
    if (!rip->dv)
        return fail(&call->error, "RIP is not enabled on this node; give 'rip enable' first");

    enum rip_mode mode = RIP_ACTIVE;
    if (call_has(call, "disable"))
        mode = RIP_OFF;
    else if (call_has(call, "-passive"))
        mode = RIP_PASSIVE;

    const struct iface *iface = call_iface(call, "IF");
    if (iface && mode == RIP_PASSIVE) {
        rip_make_passive(rip, iface);
        return true;
    }
    if (iface) {
        rip_port(rip, iface)->mode = mode;
    } else {
        rip->mode_of_all = mode;
        VECTOR_FOREACH (port, &rip->ports)
            port->mode = RIP_UNSET;
    }
    rip_reconfigure(rip);
    return true;
}

static bool run_default_route(struct call *call)
{
    struct rip *rip = call->context;
    rip->default_route = !call_has(call, "off") && !call_has(call, "no");
    rip_reconfigure(rip);
    return true;
}

static bool run_reset(struct call *call)
{
    struct rip *rip = call->context;
    rip_disable(rip);
    rip_forget_settings(rip);
    rip->timers = default_timers;
    return true;
}

static bool run_redistribute_static(struct call *call)
{
    struct rip *rip = call->context;
    rip->redistribute_static = call_has(call, "on");
    if (rip->redistribute_static)
        redistribution_set(&rip->redistribution, (struct redistribute_rule){ROUTE_STATIC});
    else
        redistribution_unset(&rip->redistribution, ROUTE_STATIC);
    return true;
}

static bool run_redistribute(struct call *call)
{
    struct rip *rip = call->context;
    unsigned source = (unsigned)call_number(call, "SOURCE", 0);
    bool replaces = redistribution_rule(&rip->redistribution, source) && !call_has(call, "no");
    if (!redistribution_command(&rip->redistribution, call))
        return false;
    rip->redistribute_static &= source != ROUTE_STATIC;
    if (replaces)
        rip_refilter(rip);
    return true;
}

static const struct tunable tunable_timers[] = {
    {"-update", "UPDATE", offsetof(struct dv_timers, update)},
    {"-timeout", "TIMEOUT", offsetof(struct dv_timers, timeout)},
    {"-garbage", "GARBAGE", offsetof(struct dv_timers, garbage)},
    {"-triggered", "TRIGGERED", offsetof(struct dv_timers, triggered)},
    {0},
};

static bool run_timers(struct call *call)
{
    struct rip *rip = call->context;
    struct dv_timers timers = rip->timers;
    if (!tunables_read(call, tunable_timers, &timers)) {
        tunables_show(call, tunable_timers, &timers);
        return true;
    }
    if (timers.timeout <= timers.update)
        return fail(&call->error,
                    "routes would time out after %s, between updates that are %s apart; "
                    "make -timeout several times -update",
                    duration_word(timers.timeout).text, duration_word(timers.update).text);
    if (timers.triggered > timers.update)
        return fail(&call->error, "-triggered (%s) may not be longer than -update (%s)",
                    duration_word(timers.triggered).text, duration_word(timers.update).text);
    if (timers.garbage <= timers.triggered)
        return fail(&call->error,
                    "a lost route would be forgotten after %s, before an update could tell of it; "
                    "make -garbage longer than -triggered (%s)",
                    duration_word(timers.garbage).text, duration_word(timers.triggered).text);

    rip->timers = timers;
    if (rip->dv)
        dv_set_timers(rip->dv, &timers);
    return true;
}

static void list_flag(const char *name, bool on, struct config *out)
{
    if (!on)
        return;
    config_add(out, "rip %s on", name);
    config_undo(out, "rip %s off", name);
}

/* `rip interface all` sets every interface, so one is listed only where it differs from that. */
static void list_interfaces(struct rip *rip, struct config *out)
{
    static const char *const endings[] = {
        [RIP_OFF] = " disable", [RIP_PASSIVE] = " -passive", [RIP_ACTIVE] = ""};
    enum rip_mode usual = rip->mode_of_all == RIP_UNSET ? RIP_OFF : rip->mode_of_all;
    config_add(out, "rip interface all%s", endings[usual]);
    config_undo(out, "rip interface all disable");
    config_key(out, "rip interface all");
    if (usual == RIP_OFF)
        config_implied(out);

    GNET_FOREACH (iface, rip->node) {
        enum rip_mode mode = rip_port(rip, iface)->mode;
        if (mode == RIP_UNSET || mode == usual)
            continue;
        config_add(out, "rip interface %s%s", iface->name, endings[mode]);
        config_undo(out, "rip interface %s%s", iface->name, endings[usual]);
        config_overwrites(out, "rip interface %s", iface->name);
        config_needs(out, "rip interface all");
    }
}

static void list_config(void *state, struct config *out)
{
    struct rip *rip = state;
    config_add_options(out, "rip timers");
    tunables_list(out, tunable_timers, &rip->timers, &default_timers);
    list_flag("default-route", rip->default_route, out);
    list_flag("redistribute static", rip->redistribute_static, out);
    rip_list_settings(rip, out);
    if (!rip->dv)
        return;
    config_add(out, "rip enable");
    config_undo(out, "rip disable");
    config_open_block(out);
    list_interfaces(rip, out);
}

static void report_metrics(const struct dv *dv, struct settling *out)
{
    size_t routes = 0;
    uint64_t sum = 0;
    const struct dv_route *route;
    TAILQ_FOREACH (route, &dv->routes, link) {
        if (!route->local && route->metric < DV_INFINITY) {
            routes++;
            sum += route->metric;
        }
    }
    settling_metrics(out, routes, sum);
}

static void report_settling(void *state, struct settling *out)
{
    const struct rip *rip = state;
    if (!rip->dv)
        return;
    settling_begin(out, "rip", 0);
    report_metrics(rip->dv, out);
    if (!rip_is_settled(rip))
        settling_wait(out, "the time to send a triggered update");
}

static void *create(struct node *node)
{
    struct rip *rip = NEW(struct rip);
    rip->node = node;
    rip->rib = node_module(node, &rib_module);
    rip->ip = node_module(node, &ip_module);
    rip->udp = node_module(node, &udp_module);
    rip->policy = node_module(node, &policy_module);
    rip->timers = default_timers;
    rip->redistribution = (struct redistribution){node,
                                                  ROUTE_RIP,
                                                  FAMILY_IP4,
                                                  .default_metric = RIP_DEFAULT_METRIC,
                                                  .export = rip_redistribute,
                                                  .context = rip,
                                                  .applies_route_maps = true};
    chain_subscribe(&node->events[TOPIC_INTERFACE], &rip->interfaces, NULL, rip_interface_changed,
                    rip);
    printer_add(node, LAYER_UDP_PORT, RIP_PORT, ripv2_print, NULL);
    return rip;
}

static void destroy(void *state)
{
    struct rip *rip = state;
    rip_disable(rip);
    printer_remove(rip->node, LAYER_UDP_PORT, RIP_PORT);
    chain_unsubscribe(&rip->interfaces);
    rip_forget_settings(rip);
    free(rip->networks.items);
    free(rip->routes.items);
    free(rip->neighbours.items);
    free(rip->ports.items);
    free(rip);
}

static const struct argument arguments[] = {
    {"PREFIX", ARG_PREFIX, "a network, as IP/LEN"},
    {"IF", ARG_INTERFACE, "the interface"},
    {"IP", ARG_IP, "a router on one of our links"},
    {"LIST", ARG_WORD, "the name of the list or route map"},
    {"OFFSET", ARG_NUMBER, "what to add", 0, DV_INFINITY},
    {"METRIC", ARG_NUMBER, "of redistributed routes, but for connected ones; 1 at first", 1,
     DV_INFINITY - 1},
    {"DISTANCE", ARG_NUMBER, "the preference of RIP's routes; 120 at first", 1, UINT8_MAX},
    {"PATHS", ARG_NUMBER, "how many equal next hops are used", 1, ECMP_MAX},
    {0},
};

#define UNDOABLE(grammar, help, run, arguments)              \
    {"rip " grammar, help, run, arguments},                  \
    {                                                        \
        "no rip " grammar, "Undo that line.", run, arguments \
    }

static const struct command commands[] = {
    {"rip enable", "Start RIP. It speaks on no interface until told to.", run_enable},
    {"rip disable", "Stop RIP on every interface, and withdraw its routes.", run_disable},
    {"rip interface (all | IF) [-passive | disable]",
     "Run RIP on an interface, or stop it there. A passive interface has its network advertised, "
     "but neither sends nor listens. all includes interfaces that are added later.",
     run_interface, ARGUMENTS({"IF", ARG_INTERFACE, "the interface"})},
    {"rip default-route on|off", "Advertise this router as the way to everywhere else.",
     run_default_route},
    {"rip redistribute static on|off", "Advertise the static routes that are in use.",
     run_redistribute_static},
    UNDOABLE(REDISTRIBUTE(""), "Advertise the routes in use of another source.", run_redistribute,
             REDISTRIBUTE_ARGUMENTS(DV_INFINITY - 1)),
    UNDOABLE(
        "network (PREFIX | IF)",
        "Run RIP on the interfaces that have an address in PREFIX, and advertise those subnets.",
        run_rip_network, arguments),
    UNDOABLE("route PREFIX", "Advertise a prefix, whether or not the table has it.", run_rip_route,
             arguments),
    UNDOABLE("default-information originate", "The same as rip default-route on.",
             run_default_route, NULL),
    UNDOABLE("passive-interface (default | IF)",
             "Send no updates on an interface, but still listen.", run_rip_passive, arguments),
    UNDOABLE("neighbor IP", "Send updates to this address, even on a passive interface.",
             run_rip_neighbor, arguments),
    UNDOABLE("(distribute-list [prefix] | route-map) LIST in|out [IF]",
             "Filter what is heard or sent, by an access list, a prefix list or a route map.",
             run_rip_filter, arguments),
    UNDOABLE("offset-list LIST in|out OFFSET [IF]",
             "Add to the metric of the routes that an access list permits.", run_rip_offset,
             arguments),
    {"rip (default-metric METRIC | distance DISTANCE | maximum-paths PATHS)",
     "Change one of these numbers.", run_rip_number, arguments},
    {"no rip (default-metric [METRIC] | distance [DISTANCE] | maximum-paths [PATHS])",
     "Undo that line.", run_rip_number, arguments},
    {"rip reset", "Stop RIP, and forget all its settings.", run_reset},
    {"rip timers [-update UPDATE] [-timeout TIMEOUT] [-garbage GARBAGE] [-triggered TRIGGERED]",
     "Show or change RIP's timers.", run_timers,
     ARGUMENTS(
         {"UPDATE", ARG_DURATION, "between full updates; 30s at first", 10 * MILLISECOND, DAY},
         {"TIMEOUT", ARG_DURATION, "until a route that is not renewed is lost; 180s at first",
          MILLISECOND, DAY},
         {"GARBAGE", ARG_DURATION, "for which a lost route is advertised; 120s at first",
          MILLISECOND, DAY},
         {"TRIGGERED", ARG_DURATION, "at least between triggered updates; 10ms at first",
          MILLISECOND, 5 * SECOND})},
    {"rip show", "Show RIP's settings, counters and interfaces.", run_rip_show},
    {"rip show neighbors", "List the routers that RIP hears.", run_rip_show_neighbors},
    {"rip show database", "List every neighbour's offer for every prefix.", run_rip_show_database},
    {0},
};

const struct module rip_module = {
    .title = "RIP",
    .create = create,
    .destroy = destroy,
    .commands = commands,
    .diagnose = rip_diagnose,
    .list_config = list_config,
    .report_settling = report_settling,
};
