/* Exercises the parts of the plug-in header that NMP, DDCP and the tutorial leave out. */
#include <grouter/plugin.h>
#include <stdio.h>

struct probe {
    struct gr_subscription *once;
    char heard[128];
    int64_t events;
};

static void hear_once(struct gr_plugin *plugin, const struct gr_event *event)
{
    struct probe *probe = gr_state(plugin);
    snprintf(probe->heard, sizeof probe->heard, "%s %s %s %s", event->key, event->what,
             event->old_value, event->new_value);
    probe->events++;
    gr_unsubscribe(probe->once);
}

static void ignore(struct gr_plugin *plugin, const struct gr_packet *packet)
{
    (void)plugin;
    (void)packet;
}

static bool run(struct gr_plugin *plugin, struct gr_call *call)
{
    struct probe *probe = gr_state(plugin);
    uint32_t network = gr_arg_ip(call, "NET");
    unsigned length = (unsigned)gr_arg_number(call, "NET", 0);

    if (gr_arg_given(call, "route"))
        return gr_route_add(plugin, network, length, gr_arg_ip(call, "GW"), gr_arg_text(call, "IF"),
                            7);
    if (gr_arg_given(call, "claim"))
        return gr_listen(plugin, (enum gr_layer)gr_arg_number(call, "LAYER", 0),
                         (unsigned)gr_arg_number(call, "N", 0), ignore);
    if (gr_arg_given(call, "watch"))
        return (probe->once = gr_subscribe(plugin, gr_arg_text(call, "TOPIC"),
                                           gr_arg_text(call, "KEY"), hear_once)) != NULL;
    if (gr_arg_given(call, "unroute"))
        gr_route_delete(plugin, network, length);
    gr_reply_text(call, "heard", probe->heard);
    gr_reply_number(call, "events", probe->events);
    gr_reply_flag(call, "any", probe->events > 0);
    return true;
}

static void offer_topics(struct gr_plugin *plugin, struct gr_completions *completions)
{
    (void)plugin;
    gr_offer(completions, "interface");
    gr_offer(completions, "route");
}

static const struct gr_command commands[] = {
    {"probe route NET GW IF", "Add a route.", run,
     GR_ARGUMENTS({"NET", GR_PREFIX, "to"}, {"GW", GR_IP, "by"}, {"IF", GR_INTERFACE, "on"})},
    {"probe unroute NET", "Delete it.", run, GR_ARGUMENTS({"NET", GR_PREFIX, "to"})},
    {"probe claim LAYER N", "Listen.", run,
     GR_ARGUMENTS({"LAYER", GR_NUMBER, "which", 0, 9}, {"N", GR_NUMBER, "what", 0, 99999})},
    {"probe watch TOPIC KEY", "Hear one event.", run,
     GR_ARGUMENTS({"TOPIC", GR_WORD, "which", .complete = offer_topics},
                  {"KEY", GR_WORD, "whose"})},
    {"probe show", "Show what was heard.", run},
    {0},
};

GR_PLUGIN(.name = "probe", .summary = "Probing", .state_size = sizeof(struct probe),
          .commands = commands);
