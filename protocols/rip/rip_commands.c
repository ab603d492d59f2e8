/* The RIP module, and the commands that configure it. */
#include "protocols/rip/rip_private.h"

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
    rip->default_route = call_has(call, "on");
    rip_reconfigure(rip);
    return true;
}

static bool run_redistribute(struct call *call)
{
    struct rip *rip = call->context;
    rip->redistribute_static = call_has(call, "on");
    rip_reconfigure(rip);
    return true;
}

static bool run_timers(struct call *call)
{
    struct rip *rip = call->context;
    struct dv_timers timers = {
        .update = call_number(call, "UPDATE", rip->timers.update),
        .timeout = call_number(call, "TIMEOUT", rip->timers.timeout),
        .garbage = call_number(call, "GARBAGE", rip->timers.garbage),
        .triggered = call_number(call, "TRIGGERED", rip->timers.triggered),
    };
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

static void write_mode(struct text *out, const char *name, enum rip_mode mode)
{
    static const char *const endings[] = {
        [RIP_OFF] = " disable", [RIP_PASSIVE] = " -passive", [RIP_ACTIVE] = ""};
    if (mode != RIP_UNSET)
        text_printf(out, "rip interface %s%s\n", name, endings[mode]);
}

static void write_timer(struct text *out, const char *option, nanos_t value, nanos_t usual)
{
    if (value != usual)
        text_printf(out, " %s %s", option, duration_word(value).text);
}

static void write_timers(struct text *out, const struct dv_timers *timers)
{
    if (memcmp(timers, &default_timers, sizeof *timers) == 0)
        return;
    text_append(out, "rip timers");
    write_timer(out, "-update", timers->update, default_timers.update);
    write_timer(out, "-timeout", timers->timeout, default_timers.timeout);
    write_timer(out, "-garbage", timers->garbage, default_timers.garbage);
    write_timer(out, "-triggered", timers->triggered, default_timers.triggered);
    text_append(out, "\n");
}

static void write_config(void *state, struct text *out)
{
    struct rip *rip = state;
    write_timers(out, &rip->timers);
    if (rip->default_route)
        text_append(out, "rip default-route on\n");
    if (rip->redistribute_static)
        text_append(out, "rip redistribute static on\n");
    if (!rip->dv)
        return;

    text_append(out, "rip enable\n");
    write_mode(out, "all", rip->mode_of_all);
    GNET_FOREACH (iface, rip->node)
        write_mode(out, iface->name, rip_port(rip, iface)->mode);
}

static void *create(struct node *node)
{
    struct rip *rip = NEW(struct rip);
    rip->node = node;
    rip->rib = node_module(node, &rib_module);
    rip->ip = node_module(node, &ip_module);
    rip->udp = node_module(node, &udp_module);
    rip->timers = default_timers;
    printer_add(node, LAYER_UDP_PORT, RIP_PORT, ripv2_print, NULL);
    return rip;
}

static void destroy(void *state)
{
    struct rip *rip = state;
    rip_disable(rip);
    printer_remove(rip->node, LAYER_UDP_PORT, RIP_PORT);
    free(rip->ports.items);
    free(rip);
}

#define DAY (86400 * SECOND)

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
     run_redistribute},
    {"rip timers [-update UPDATE] [-timeout TIMEOUT] [-garbage GARBAGE] [-triggered TRIGGERED]",
     "Change RIP's timers.", run_timers,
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
    .write_config = write_config,
};
