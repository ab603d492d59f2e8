/* The settings of an interface: several at once with flags, or one at a time in FRR's words. */
#include "base/text/words.h"
#include "packetcore/gnet/chosen.h"
#include "protocols/ospf/adjacency/adjacency.h"
#include "protocols/ospf/commands/commands.h"

static const struct {
    const char *keyword, *argument; /* a setting without an argument is on or off */
    bool spares_routing;
} settings[PORT_OPTIONS] = {
    [PORT_OPTION_P2P] = {"network"},
    [PORT_OPTION_PASSIVE] = {"passive"},
    [PORT_OPTION_PRIORITY] = {"priority", "PRIORITY"},
    [PORT_OPTION_COST] = {"cost", "COST", true},
    [PORT_OPTION_HELLO] = {"hello-interval", "SECONDS"},
    [PORT_OPTION_DEAD] = {"dead-interval", "SECONDS"},
    [PORT_OPTION_RETRANSMIT] = {"retransmit-interval", "SECONDS", true},
    [PORT_OPTION_TRANSMIT_DELAY] = {"transmit-delay", "SECONDS", true},
    [PORT_OPTION_MTU_IGNORE] = {"mtu-ignore", NULL, true},
    [PORT_OPTION_AREA] = {"area", "AREA"},
    [PORT_OPTION_ENABLED] = {"enable"},
};

static bool apply(struct call *call)
{
    ospf_reconfigure(call->context, call_iface(call, "IF"));
    return true;
}

static int64_t seconds_of(const struct call *call, const char *name, int64_t before)
{
    int64_t seconds = call_number(call, name, before * SECOND) / SECOND;
    return seconds ? seconds : UNSET;
}

static bool check_flags(struct call *call, const struct iface *iface)
{
    const struct ospf *ospf = call->context;
    if (iface->config.port.mode != PORT_ROUTED)
        return fail(&call->error, "%s is a switch port; run 'ifconfig mod %s -routed' first",
                    iface->name, iface->name);
    if (!call_has(call, "HELLO") && !call_has(call, "DEAD"))
        return true;
    const struct ospf_port *port = ospf_port_find(ospf, iface);
    int64_t hello = seconds_of(call, "HELLO", port ? port->options[PORT_OPTION_HELLO] : UNSET);
    int64_t dead = seconds_of(call, "DEAD", port ? port->options[PORT_OPTION_DEAD] : UNSET);
    return ospf_check_timers(call, hello == UNSET ? ospf->tuning.hello : hello * SECOND,
                             dead == UNSET ? 0 : dead * SECOND);
}

static void take_flags(const struct call *call, int64_t *options, ip4_t area)
{
    const struct ospf *ospf = call->context;
    if (call_has(call, "AREA"))
        options[PORT_OPTION_AREA] = area;
    options[PORT_OPTION_ENABLED] = options[PORT_OPTION_AREA] == UNSET ? true : UNSET;
    if (call_has(call, "-passive"))
        options[PORT_OPTION_PASSIVE] = true;
    if (call_has(call, "-p2p") || call_has(call, "-lan")) {
        options[PORT_OPTION_P2P] = call_has(call, "-p2p") ? true : UNSET;
        options[PORT_OPTION_PASSIVE] = ospf->options.passive_default ? false : UNSET;
    }
    options[PORT_OPTION_PRIORITY] = call_number(call, "PRIORITY", options[PORT_OPTION_PRIORITY]);
    options[PORT_OPTION_COST] = call_number(call, "COST", options[PORT_OPTION_COST]);
    options[PORT_OPTION_HELLO] = seconds_of(call, "HELLO", options[PORT_OPTION_HELLO]);
    options[PORT_OPTION_DEAD] = seconds_of(call, "DEAD", options[PORT_OPTION_DEAD]);
}

bool ospf_run_interface(struct call *call)
{
    struct ospf *ospf = call->context;
    bool undoes = call_has(call, "no");
    ip4_t area;
    if (!ospf_read_area(call, &area) || (!undoes && !ospf_require_enabled(call)))
        return false;
    GNET_FOREACH_CHOSEN (iface, call->node, call_iface(call, "IF"))
        if (!undoes && !check_flags(call, iface))
            return false;
    GNET_FOREACH_CHOSEN (iface, call->node, call_iface(call, "IF")) {
        if (undoes)
            ospf_port_forget(ospf, iface);
        else
            take_flags(call, ospf_port(ospf, iface)->options, area);
    }
    return apply(call);
}

static int64_t typed_value(const struct call *call, enum port_option option, int64_t before,
                           ip4_t area)
{
    const struct ospf *ospf = call->context;
    /* With nothing of its own to take back, it becomes an exception to `passive-interface default`.
     */
    if (call_has(call, "no"))
        return option == PORT_OPTION_PASSIVE && before != true && ospf->options.passive_default
                   ? false
                   : UNSET;
    if (option == PORT_OPTION_AREA)
        return area;
    if (settings[option].argument)
        return call_number(call, settings[option].argument, 0);
    return call_has(call, "broadcast") ? UNSET : !call_has(call, "disable");
}

bool ospf_run_interface_option(struct call *call)
{
    ip4_t area;
    if (!ospf_read_area(call, &area))
        return false;
    enum port_option option = 0;
    while (option < PORT_OPTION_ENABLED && !call_has(call, settings[option].keyword))
        option++;
    GNET_FOREACH_CHOSEN (iface, call->node, call_iface(call, "IF")) {
        int64_t *value = &ospf_port(call->context, iface)->options[option];
        *value = typed_value(call, option, *value, area);
    }
    return apply(call);
}

bool ospf_run_passive_interface(struct call *call)
{
    struct ospf *ospf = call->context;
    if (!ospf_require_enabled(call))
        return false;
    if (call_has(call, "IF")) {
        bool passive = !call_has(call, "no");
        ospf_port(ospf, call_iface(call, "IF"))->options[PORT_OPTION_PASSIVE] =
            passive == ospf->options.passive_default ? UNSET : passive;
        return apply(call);
    }
    /* The exceptions end with the rule. */
    VECTOR_FOREACH (port, &ospf->ports)
        if (call_has(call, "no") && port->options[PORT_OPTION_PASSIVE] == false)
            port->options[PORT_OPTION_PASSIVE] = UNSET;
    return ospf_run_option(call);
}

static struct word setting_word(enum port_option option, int64_t value)
{
    const char *keyword = settings[option].keyword;
    if (option == PORT_OPTION_P2P)
        return word_printf("network point-to-point");
    if (option == PORT_OPTION_AREA)
        return word_printf("area %s", area_id_word((ip4_t)value).text);
    if (settings[option].argument)
        return word_printf("%s %lld", keyword, (long long)value);
    return word_printf("%s", value ? keyword : "disable");
}

static void list_setting(const char *name, enum port_option option, int64_t value,
                         struct config *out)
{
    if (option == PORT_OPTION_PASSIVE && !value) {
        config_add(out, "no ospf passive-interface %s", name);
        config_undo(out, "ospf passive-interface %s", name);
        config_needs(out, "ospf passive-interface");
        return;
    }
    config_add(out, "ospf interface %s %s", name, setting_word(option, value).text);
    config_overwrites(out, "ospf interface %s %s", name, settings[option].keyword);
    if (settings[option].spares_routing)
        config_spares_routing(out);
}

void ospf_list_ports(const struct ospf *ospf, struct config *out)
{
    GNET_FOREACH (iface, ospf->node) {
        const struct ospf_port *port = ospf_port_find(ospf, iface);
        struct text name = {0};
        words_append_quoted(&name, iface->name);
        for (enum port_option option = 0; port && option < PORT_OPTIONS; option++)
            if (port->options[option] != UNSET)
                list_setting(name.bytes, option, port->options[option], out);
        text_free(&name);
    }
}
