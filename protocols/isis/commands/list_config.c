/* IS-IS's lines in `config show`. */
#include "base/command/config.h"
#include "protocols/isis/commands/commands.h"

static void list_flag(const char *name, bool on, struct config *out)
{
    if (!on)
        return;
    config_add(out, "isis %s on", name);
    config_undo(out, "isis %s off", name);
}

static void list_enable(const struct isis *isis, struct config *out)
{
    struct text options = {0};
    isis_id_t by_default = system_id_from_address(gnet_router_id(isis->node));
    if (isis->config.system_id || (isis->system_id && isis->system_id != by_default))
        text_printf(&options, " -system-id %s", ID_TEXT(isis->system_id, SYSTEM_ID));
    if (memcmp(&isis->config.area, &isis_default_config.area, sizeof isis->config.area) != 0)
        text_printf(&options, " -area %s", area_word(&isis->config.area).text);
    config_add(out, "isis enable%s", text_string(&options));
    config_undo(out, "isis disable");
    /* With another loopback address, the same line makes another system. */
    config_key(out, "isis %s", ID_TEXT(isis->system_id, SYSTEM_ID));
    text_free(&options);
}

static void list_circuit(const struct circuit *circuit, struct config *out)
{
    const char *name = circuit->iface->name, *type = circuit_type_name(circuit->type);
    bool dormant = circuit->iface->config.port.mode != PORT_ROUTED;
    struct text timers = {0};
    if (circuit->hello)
        text_printf(&timers, " -hello %s", duration_word(circuit->hello).text);
    if (circuit->hold)
        text_printf(&timers, " -hold %s", duration_word(circuit->hold).text);
    config_add(out, "isis interface %s -%s%s", name, type, text_string(&timers));
    text_free(&timers);
    config_undo(out, "isis interface %s disable", name);
    config_modifier(out, "isis interface %s -%s%s", name, type, dormant ? " -dormant" : "");
    config_option(out, circuit->priority != PRIORITY_DEFAULT, "-priority %u", circuit->priority);
    if (dormant)
        config_remark(out, "-dormant");
}

void isis_list_config(void *state, struct config *out)
{
    const struct isis *isis = state;
    isis_list_options(&isis->config, out);
    if (isis->enabled)
        list_enable(isis, out);
    list_flag("overload", isis->config.overload, out);
    list_flag("default-route", isis->config.default_route, out);
    list_flag("default-route ipv6", isis->config.default_route6, out);
    redistribution_list_config(&isis->redistribution, out);

    const struct circuit *circuit;
    TAILQ_FOREACH (circuit, &isis->circuits, link) {
        list_circuit(circuit, out);
        config_needs(out, "isis %s", ID_TEXT(isis->system_id, SYSTEM_ID));
    }
}
