#include "protocols/isis/commands/commands.h"

#include "base/text/json.h"
#include "packetcore/gnet/chosen.h"
#include "protocols/routing/tunables.h"

#define HELLO_MIN (10 * MILLISECOND)

static const struct tunable timers[] = {
    {"-hello", "HELLO", offsetof(struct isis_config, hello)},
    {"-hold", "HOLD", offsetof(struct isis_config, hold)},
    {"-csnp", "CSNP", offsetof(struct isis_config, csnp)},
    {"-lifetime", "LIFETIME", offsetof(struct isis_config, lifetime)},
    {"-refresh", "REFRESH", offsetof(struct isis_config, refresh)},
    SPF_TUNABLES(struct isis_config),
    {0},
};

static const struct tunable limits[] = {
    {"-lsps", "COUNT", offsetof(struct isis_config, lsps_max), .is_count = true},
    {"-lsp-size", "BYTES", offsetof(struct isis_config, lsp_size), .is_count = true},
    {0},
};

static bool check_hold(nanos_t hello, nanos_t hold, struct error *error)
{
    return hold >= 2 * hello ||
           fail(error, "a hold time of %s is less than two hellos; add '-hold %s'",
                duration_word(hold).text, duration_word(3 * hello).text);
}

static bool check_timers(const struct isis_config *config, struct error *error)
{
    if (!check_hold(config->hello, config->hold, error))
        return false;
    if (config->refresh + SECOND > config->lifetime)
        return fail(error,
                    "LSPs that live for %s would expire before a refresh every %s; keep -refresh "
                    "at least a second below -lifetime",
                    duration_word(config->lifetime).text, duration_word(config->refresh).text);
    return spf_delays_check(&config->spf, error);
}

static bool run_timers(struct call *call)
{
    struct isis *isis = call->context;
    struct isis_config config = isis->config;
    if (!tunables_read(call, timers, &config)) {
        tunables_show(call, timers, &config);
        return true;
    }
    if (!check_timers(&config, &call->error))
        return false;
    if (config.lifetime != isis->config.lifetime || config.refresh != isis->config.refresh)
        origination_refresh(isis);
    isis->config = config;
    hello_restart(isis);
    return true;
}

static bool run_limits(struct call *call)
{
    struct isis *isis = call->context;
    int64_t lsp_size = isis->config.lsp_size;
    if (!tunables_read(call, limits, &isis->config)) {
        tunables_show(call, limits, &isis->config);
        return true;
    }
    isis->repack_due |= isis->config.lsp_size != lsp_size;
    if (timer_running(&isis->overflow_timer))
        timer_start(&isis->overflow_timer, 0);
    origination_request(isis, CHANGE_GROWTH);
    return true;
}

static bool run_enable(struct call *call)
{
    struct isis *isis = call->context;
    struct isis_config config = isis->config;
    const char *id = call_text(call, "ID", NULL), *area = call_text(call, "AREA", NULL);
    if ((id && !system_id_parse(id, &config.system_id, &call->error)) ||
        (area && !area_parse(area, &config.area, &call->error)) || !isis_enable(isis, &call->error))
        return false;
    isis->config = config;
    isis_choose_system_id(isis);
    origination_request(isis, CHANGE_GROWTH);
    hello_restart(isis);
    return true;
}

static bool run_disable(struct call *call)
{
    isis_disable(call->context);
    return true;
}

static bool require_enabled(struct call *call)
{
    const struct isis *isis = call->context;
    return isis->enabled || fail(&call->error, "IS-IS is not enabled; run 'isis enable' first");
}

static enum circuit_type chosen_type(const struct call *call, const struct iface *iface)
{
    if (iface_is_loopback(iface) || call_has(call, "-passive"))
        return CIRCUIT_PASSIVE;
    if (call_has(call, "-p2p"))
        return CIRCUIT_P2P;
    if (call_has(call, "-lan"))
        return CIRCUIT_LAN;
    const struct circuit *circuit = circuit_find(call->context, iface);
    bool sets_timers = call_has(call, "HELLO") || call_has(call, "HOLD");
    return circuit && sets_timers ? circuit->type : circuit_usual_type(call->context, iface);
}

/* `circuit` is NULL for a new one. */
static bool check_circuit_timers(struct call *call, const struct circuit *circuit)
{
    nanos_t hello = call_number(call, "HELLO", circuit ? circuit->hello : 0);
    nanos_t hold = call_number(call, "HOLD", circuit ? circuit->hold : 0);
    if (hello && hello < HELLO_MIN)
        return fail(&call->error, "-hello must be at least %s", duration_word(HELLO_MIN).text);
    if (hold && hold < SECOND)
        return fail(&call->error, "-hold must be at least 1s");
    return !hold || check_hold(hello, hold, &call->error);
}

static bool check_interfaces(struct call *call)
{
    unsigned new_lans = 0;
    GNET_FOREACH_CHOSEN (iface, call->node, call_iface(call, "IF")) {
        if (iface->config.port.mode != PORT_ROUTED && !call_has(call, "-dormant"))
            return fail(&call->error, "%s is a switch port; run 'ifconfig mod %s -routed' first",
                        iface->name, iface->name);
        const struct circuit *circuit = circuit_find(call->context, iface);
        if (!check_circuit_timers(call, circuit))
            return false;
        new_lans += chosen_type(call, iface) == CIRCUIT_LAN && !(circuit && circuit->pseudonode);
    }
    if (new_lans && new_lans > circuit_lans_left(call->context))
        return fail(&call->error, "a router can be on %d LANs at most; use -p2p or -passive",
                    PSEUDONODE_MAX);
    return true;
}

static bool run_interface(struct call *call)
{
    struct isis *isis = call->context;
    if (!require_enabled(call) || !check_interfaces(call))
        return false;
    GNET_FOREACH_CHOSEN (iface, call->node, call_iface(call, "IF")) {
        const struct circuit *circuit = circuit_find(isis, iface);
        int64_t priority =
            call_number(call, "PRIORITY", circuit ? circuit->priority : PRIORITY_DEFAULT);
        circuit_configure(isis, iface, chosen_type(call, iface), (uint8_t)priority);
        struct circuit *configured = circuit_find(isis, iface);
        hello_set_timers(configured, call_number(call, "HELLO", configured->hello),
                         call_number(call, "HOLD", configured->hold));
    }
    return true;
}

static bool run_interface_disable(struct call *call)
{
    GNET_FOREACH (iface, call->node) {
        struct circuit *circuit = circuit_find(call->context, iface);
        if (circuit && (!call_has(call, "IF") || iface == call_iface(call, "IF")))
            circuit_delete(circuit);
    }
    return true;
}

static bool run_default_route(struct call *call)
{
    struct isis *isis = call->context;
    bool *setting =
        call_has(call, "ipv6") ? &isis->config.default_route6 : &isis->config.default_route;
    *setting = call_has(call, "on");
    origination_request(isis, CHANGE_LOSS);
    return true;
}

static bool run_redistribute(struct call *call)
{
    return redistribution_command(&((struct isis *)call->context)->redistribution, call);
}

static bool run_overload(struct call *call)
{
    struct isis *isis = call->context;
    isis->config.overload = call_has(call, "on");
    origination_request(isis, CHANGE_LOSS);
    return true;
}

static bool run_spf(struct call *call)
{
    struct isis *isis = call->context;
    if (!require_enabled(call))
        return false;
    decision_run(isis);
    reply_set(call, "routes", json_count(isis->route_count));
    reply_set(call, "duration_ms", json_milliseconds(isis->spf_duration));
    return true;
}

static bool run_clear(struct call *call)
{
    struct isis *isis = call->context;
    isis->counters = (struct isis_counters){0};
    return true;
}

const struct command isis_commands[] = {
    {"isis enable [-system-id ID] [-area AREA]",
     "Start IS-IS on this node. No interface takes part until 'isis interface' names it.",
     run_enable,
     ARGUMENTS(
         {"ID", ARG_WORD, "such as 0000.0000.0001; by default made from the loopback address"},
         {"AREA", ARG_WORD, "49.0001 by default; level 2 neighbours need not share it"})},
    {"isis disable", "Stop IS-IS on every interface and withdraw its routes.", run_disable},
    {"isis interface ( all | IF ) [ -p2p | -lan | -passive ] [-priority PRIORITY] "
     "[-hello HELLO] [-hold HOLD] [-dormant]",
     "Run IS-IS on an interface, as a LAN unless it was last -p2p. A passive one is advertised but "
     "sends no hellos, and a loopback is always passive. The metric is that of 'ifconfig'. "
     "-dormant accepts a switch port, for when it is routed again.",
     run_interface,
     ARGUMENTS({"IF", ARG_INTERFACE, "the interface"},
               {"PRIORITY", ARG_NUMBER, "the highest on a LAN becomes its DIS; 64 by default", 0,
                PRIORITY_MAX},
               {"HELLO", ARG_DURATION, "between hellos on it; 0s for that of 'isis timers'", 0,
                10 * MINUTE},
               {"HOLD", ARG_DURATION,
                "how long its neighbours wait for one; 0s for that of 'isis timers', or three "
                "hellos if that is more",
                0, UINT16_MAX *SECOND})},
    {"isis interface ( all | IF ) disable", "Stop IS-IS on an interface.", run_interface_disable,
     ARGUMENTS({"IF", ARG_INTERFACE, "the interface"})},
    {"isis default-route [ipv6] on|off",
     "Advertise a default route through this router, for IPv4 or for IPv6.", run_default_route},
    {"isis " REDISTRIBUTE(""),
     "Advertise the routes in use of another source, at metric 0 unless given.", run_redistribute,
     REDISTRIBUTE_ARGUMENTS(EXTERNAL_METRIC_MAX)},
    {"no isis " REDISTRIBUTE(""), "Undo that line.", run_redistribute,
     REDISTRIBUTE_ARGUMENTS(EXTERNAL_METRIC_MAX)},
    {"isis overload on|off", "Ask other routers to send no traffic through this one.",
     run_overload},
    {"isis timers [-hello HELLO] [-hold HOLD] [-csnp CSNP] [-lifetime LIFETIME] [-refresh REFRESH] "
     "[-spf-initial INITIAL] [-spf-short SHORT] [-spf-long LONG] [-spf-learn LEARN] "
     "[-spf-holddown HOLDDOWN]",
     "Change timers, or list them. The SPF delays are those of RFC 8405.", run_timers,
     ARGUMENTS(
         {"HELLO", ARG_DURATION, "between hellos", HELLO_MIN, 10 * MINUTE},
         {"HOLD", ARG_DURATION, "how long neighbours wait for one; rounded up to seconds", SECOND,
          UINT16_MAX *SECOND},
         {"CSNP", ARG_DURATION, "between a DIS's summaries on a quiet LAN", SECOND, 10 * MINUTE},
         {"LIFETIME", ARG_DURATION, "of our LSPs", 2 * SECOND, UINT16_MAX *SECOND},
         {"REFRESH", ARG_DURATION, "between new copies of them", SECOND, UINT16_MAX *SECOND},
         {"INITIAL", ARG_DURATION, "from a first change to SPF", 0, MINUTE},
         {"SHORT", ARG_DURATION, "the same for changes soon after it", 0, MINUTE},
         {"LONG", ARG_DURATION, "the same in a storm", 0, MINUTE},
         {"LEARN", ARG_DURATION, "from a first change until it is a storm", 0, MINUTE},
         {"HOLDDOWN", ARG_DURATION, "without a change until a storm is over", 0, MINUTE})},
    {"isis limits [-lsps COUNT] [-lsp-size BYTES]", "Change limits, or list them.", run_limits,
     ARGUMENTS({"COUNT", ARG_NUMBER, "LSPs that the database holds", 1, 65536},
               {"BYTES", ARG_NUMBER, "the longest of our own LSPs", LSP_SIZE_MIN, LSP_SIZE_MAX})},
    {"isis spf", "Compute the routes now.", run_spf},
    {"isis show", "Show the state of IS-IS in brief.", isis_show_summary},
    {"isis show interfaces", "List the interfaces that run IS-IS.", isis_show_interfaces},
    {"isis show neighbors", "List the adjacencies.", isis_show_neighbours},
    {"isis show neighbors detail",
     "Show each adjacency with the neighbour's loopback, its end of the link, and the cost both "
     "ways.",
     isis_show_neighbours_in_detail, NULL, isis_render_neighbours},
    {"isis show database", "List the LSPs.", isis_show_database},
    {"isis show database detail [NAME]", "Show what LSPs say.", isis_show_lsps,
     ARGUMENTS({"NAME", ARG_WORD, "a hostname, a system ID or an LSP ID"}), isis_render_lsps},
    {"isis show spf [-6]", "Show the shortest paths to every router; with -6, those of IPv6.",
     isis_show_spf, NULL, isis_render_spf},
    {"isis show counters", "Count PDUs, events, and refusals by reason.", isis_show_counters},
    {"isis clear counters", "Set the counters to zero.", run_clear},
    {0},
};

/* The options share a line, since they are checked together. */
void isis_list_options(const struct isis_config *config, struct config *out)
{
    config_add_options(out, "isis timers");
    tunables_list(out, timers, config, &isis_default_config);
    config_add_options(out, "isis limits");
    tunables_list(out, limits, config, &isis_default_config);
}
