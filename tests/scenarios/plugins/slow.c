/* A protocol that settles late, never, or again and again. It also has a line with no undo. */
#include <grouter/plugin.h>

/* Not in the plug-in's state, to show whether a draft shares it. */
static int64_t mark;

static void settle(struct gr_plugin *plugin, void *context)
{
    (void)context;
    gr_settled(plugin);
}

static void flap(struct gr_plugin *plugin, void *context)
{
    (void)context;
    gr_waiting(plugin, 0, "the next turn");
    gr_settled(plugin);
}

static bool run(struct gr_plugin *plugin, struct gr_call *call)
{
    int64_t time = gr_arg_number(call, "TIME", 0);
    mark = gr_arg_number(call, "N", mark);
    if (gr_arg_given(call, "flap"))
        gr_timer_start(gr_timer_new(plugin, flap, NULL), 0, 20 * GR_MILLISECOND);
    if (gr_arg_given(call, "wait") || gr_arg_given(call, "flap"))
        gr_waiting(plugin, time, "%s", time ? "its timer" : "a friend");
    if (time)
        gr_timer_start(gr_timer_new(plugin, settle, NULL), time, 0);
    return true;
}

static void write_config(struct gr_plugin *plugin, struct gr_text *out)
{
    (void)plugin;
    if (mark)
        gr_print(out, "slow mark %d\n", (int)mark);
}

static const struct gr_command commands[] = {
    {"slow ( wait [TIME] | flap | mark N )", "Behave so.", run,
     GR_ARGUMENTS({"TIME", GR_DURATION, "until it settles"}, {"N", GR_NUMBER, "a mark", 1, 9})},
    {0},
};

GR_PLUGIN(.name = "slow", .summary = "A slow protocol", .commands = commands,
          .write_config = write_config);
