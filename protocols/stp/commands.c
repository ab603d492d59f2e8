/* The commands and the configuration of spanning tree. */
#include "base/command/call.h"
#include "base/command/config.h"
#include "protocols/stp/private.h"

enum { PORT_PRIORITY_STEP = 16 };

static const struct stp_settings defaults = {
    .priority = 32768,
    .rstp_version = true,
    .times = {.max_age = 20, .hello_time = 2, .forward_delay = 15},
};

static bool read_seconds(struct call *call, const char *name, unsigned *seconds)
{
    nanos_t time = call_number(call, name, *seconds * SECOND);
    *seconds = (unsigned)(time / SECOND);
    return time % SECOND == 0 ||
           fail(&call->error, "spanning tree counts whole seconds, and %s is not a whole number",
                duration_word(time).text);
}

/* 17.14 */
static bool check_times(const struct stp_times *times, struct error *error)
{
    unsigned least = 2 * (times->hello_time + 1), most = 2 * (times->forward_delay - 1);
    if (times->max_age > most)
        return fail(error, "a -max-age of %us needs a -forward-delay of at least %us",
                    times->max_age, (times->max_age + 1) / 2 + 1);
    return times->max_age >= least ||
           fail(error, "a -hello of %us needs a -max-age of at least %us", times->hello_time,
                least);
}

static bool run_enable(struct call *call)
{
    struct stp_config *config = call->context;
    struct stp_settings settings = config->running ? config->running->settings : defaults;
    settings.priority = (uint16_t)call_number(call, "PRIORITY", settings.priority);
    if (call_has(call, "-version"))
        settings.rstp_version = call_number(call, "VERSION", 0) == 1;
    if (!read_seconds(call, "HELLO", &settings.times.hello_time) ||
        !read_seconds(call, "AGE", &settings.times.max_age) ||
        !read_seconds(call, "DELAY", &settings.times.forward_delay) ||
        !check_times(&settings.times, &call->error))
        return false;
    stp_enable(config, &settings);
    return true;
}

static bool run_disable(struct call *call)
{
    stp_disable(call->context);
    return true;
}

static void forget_settings(struct stp_config *config, const struct iface *iface)
{
    for (size_t i = config->ports.count; i-- > 0;)
        if (config->ports.items[i].iface == iface)
            VECTOR_REMOVE(&config->ports, i);
}

static bool run_interface(struct call *call)
{
    struct stp_config *config = call->context;
    struct port_settings settings = stp_port_settings(config, call_iface(call, "IF"));
    if (!call_has(call, "-edge") && !call_has(call, "-cost") && !call_has(call, "-priority"))
        return fail(&call->error, "say what to change: -edge, -cost or -priority");
    if (settings.iface->kind != IFACE_WIRE)
        return fail(&call->error, "%s cannot be a switch port", settings.iface->name);
    if (call_has(call, "-edge"))
        settings.admin_edge = call_has(call, "on");
    settings.cost = (uint32_t)call_number(call, "COST", settings.cost);
    settings.priority = (uint8_t)call_number(call, "PRIORITY", settings.priority);
    if (settings.priority % PORT_PRIORITY_STEP)
        return fail(&call->error, "a port's priority is a multiple of %d", PORT_PRIORITY_STEP);
    forget_settings(config, settings.iface);
    VECTOR_PUSH(&config->ports, settings);
    stp_update(config, NULL);
    return true;
}

static void list_port_option(const struct iface *iface, const char *option, struct word value,
                             struct word usual, struct config *out)
{
    if (strcmp(value.text, usual.text) == 0)
        return;
    config_add(out, "stp interface %s %s %s", iface->name, option, value.text);
    config_undo(out, "stp interface %s %s %s", iface->name, option, usual.text);
    config_overwrites(out, "stp interface %s %s", iface->name, option);
    config_spares_routing(out);
}

static void list_enable(const struct stp_settings *own, struct config *out)
{
    const struct stp_times *times = &own->times, *usual = &defaults.times;
    config_add(out, "stp enable");
    config_undo(out, "stp disable");
    config_modifier(out, "stp enable");
    config_spares_routing(out);
    config_option(out, own->priority != defaults.priority, "-priority %u", own->priority);
    config_option(out, !own->rstp_version, "-version %s", own->rstp_version ? "rstp" : "stp");
    config_option(out, times->hello_time != usual->hello_time, "-hello %us", times->hello_time);
    config_option(out, times->max_age != usual->max_age, "-max-age %us", times->max_age);
    config_option(out, times->forward_delay != usual->forward_delay, "-forward-delay %us",
                  times->forward_delay);
}

static void list_config(void *state, struct config *out)
{
    const struct stp_config *config = state;
    if (config->running)
        list_enable(&config->running->settings, out);
    GNET_FOREACH (iface, config->node) {
        struct port_settings port = stp_port_settings(config, iface);
        list_port_option(iface, "-edge", word_printf("%s", port.admin_edge ? "on" : "off"),
                         (struct word){"off"}, out);
        list_port_option(iface, "-cost", word_printf("%u", port.cost), (struct word){"0"}, out);
        list_port_option(iface, "-priority", word_printf("%u", port.priority),
                         word_printf("%d", PORT_PRIORITY_DEFAULT), out);
    }
}

static void interface_changed(void *context, const struct event *event)
{
    const struct iface_change *change = event->detail;
    const struct iface *deleted = change->event == IFACE_DELETED ? change->iface : NULL;
    forget_settings(context, deleted);
    stp_update(context, deleted);
}

static void *create(struct node *node)
{
    struct stp_config *config = NEW(struct stp_config);
    config->node = node;
    chain_subscribe(&node->events[TOPIC_INTERFACE], &config->interfaces, NULL, interface_changed,
                    config);
    printer_add(node, LAYER_LLC_SAP, LLC_SAP_STP, bpdu_print, NULL);
    return config;
}

static void destroy(void *state)
{
    struct stp_config *config = state;
    stp_disable(config);
    chain_unsubscribe(&config->interfaces);
    free(config->ports.items);
    free(config);
}

static const struct command commands[] = {
    {"stp enable [-priority PRIORITY] [-version VERSION] [-hello HELLO] [-max-age AGE] "
     "[-forward-delay DELAY]",
     "Run rapid spanning tree on the switch ports. If it runs already, what is not given stays.",
     run_enable,
     ARGUMENTS(
         {"PRIORITY", ARG_NUMBER, "the lowest becomes the root; 32768 at first", 0, UINT16_MAX},
         {"VERSION", ARG_CHOICE, "stp is the classic protocol, which waits for timers",
          .choices = CHOICES("stp", "rstp")},
         {"HELLO", ARG_DURATION, "between BPDUs; 2s at first", SECOND, 10 * SECOND},
         {"AGE", ARG_DURATION,
          "a second for each switch that the root's word may pass; 20s "
          "at first",
          6 * SECOND, 40 * SECOND},
         {"DELAY", ARG_DURATION, "of each of classic STP's two waits; 15s at first", 4 * SECOND,
          30 * SECOND})},
    {"stp disable", "Stop spanning tree, so that every port forwards.", run_disable},
    {"no stp enable", "The same as 'stp disable'.", run_disable},
    {"stp interface IF [-edge on|off] [-cost COST] [-priority PRIORITY]",
     "Change a port's part in spanning tree. An edge port leads to no switch, and forwards at "
     "once.",
     run_interface,
     ARGUMENTS(
         {"IF", ARG_INTERFACE, "a switch port"},
         {"COST", ARG_NUMBER, "of its link; 0 for 2000 times its metric", 0, PATH_COST_MAX},
         {"PRIORITY", ARG_NUMBER, "the lowest wins among parallel links; 128 at first", 0, 240})},
    {"stp show", "Show the root, and each port's role and state.", stp_run_show},
    {0},
};

const struct module stp_module = {
    .title = "Spanning tree",
    .create = create,
    .destroy = destroy,
    .commands = commands,
    .list_config = list_config,
    .report_settling = stp_report_settling,
};
