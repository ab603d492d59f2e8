/* The `trace` commands: packets and forwarding decisions in words. */
#include "base/text/json.h"
#include "base/text/words.h"
#include "cli/commands/modules.h"
#include "cli/commands/recordings.h"

/* Far more than anyone can read, and few enough that a terminal keeps up. */
enum { CONSOLE_LINES_PER_SECOND = 500 };

struct traces {
    struct node *node;
    struct recordings recordings;
    nanos_t second_ends;
    unsigned lines_this_second;

    /* While the verbosity is at its highest. `trace show` and `trace stop` do not see these. */
    struct recorder *narration;
    struct subscription neighbours;
};

static bool print_to_console(void *context, const char *line)
{
    struct traces *traces = context;
    nanos_t now = node_now(traces->node);
    if (now >= traces->second_ends) {
        traces->second_ends = now + SECOND;
        traces->lines_this_second = 0;
    }
    if (traces->lines_this_second == CONSOLE_LINES_PER_SECOND)
        return false;
    traces->lines_this_second++;
    log_notice(&traces->node->log, "%s", line);
    return true;
}

static struct recorder *find_console_trace(const struct traces *traces, const char *iface)
{
    VECTOR_FOREACH (recorder, &traces->recordings.all)
        if (!(*recorder)->config.path && strcmp((*recorder)->config.selection.iface, iface) == 0)
            return *recorder;
    return NULL;
}

static bool run_start(struct call *call)
{
    struct traces *traces = call->context;
    struct recorder_config config = {
        .kind = RECORDING_TRACE, .print = print_to_console, .context = traces};
    if (!recording_read_options(call, &config))
        return false;

    struct recorder *old = config.path ? NULL : find_console_trace(traces, config.selection.iface);
    if (old)
        recordings_remove(&traces->recordings, old);
    return recordings_start(&traces->recordings, call, &config);
}

static bool run_stop(struct call *call)
{
    struct traces *traces = call->context;
    return recordings_stop(&traces->recordings, call, "traces");
}

static bool run_show(struct call *call)
{
    const struct traces *traces = call->context;
    recordings_show(&traces->recordings, call, "traces");
    return true;
}

static bool print_to_client(void *call, const char *line)
{
    if (call_congested(call))
        return false;
    call_emit(call, json_pack("{s:o}", "line", json_text(line)));
    return true;
}

static void stop_watching(void *state)
{
    struct recorder *recorder = state;
    struct call *call = recorder->config.context;
    recorder_flush(recorder);
    recorder_free(recorder);
    call_finish(call);
}

static bool run_watch(struct call *call)
{
    static const struct call_hooks hooks = {.stop = stop_watching};
    struct recorder_config config = {
        .kind = RECORDING_TRACE, .print = print_to_client, .context = call};
    if (!recording_read_options(call, &config))
        return false;

    struct recorder *recorder = recorder_new(call->node, &config, &call->error);
    if (!recorder)
        return false;
    call_continue(call, &hooks, recorder);
    call_progress(call, "Tracing until Ctrl-C.\n");
    return true;
}

static void render_line(const json_t *item, struct text *out)
{
    const char *line = json_get_text(item, "line", NULL);
    if (line)
        text_printf(out, "%s\n", line);
}

static const struct command commands[] = {
    {"trace start|on " SELECTION_GRAMMAR " [-file FILE]",
     "Print a line for each frame received or sent, each forwarding decision and each drop. Lines "
     "go to the node's console and log, replacing a trace of the same interface there, or to FILE.",
     run_start, ARGUMENTS({"FILE", ARG_FILE, "a log to append to"}, SELECTION_ARGUMENTS)},
    {"trace stop|off [-dev IF] [-file FILE | -console]",
     "End all traces, or those that the options pick. -console picks the one of that interface, or "
     "of all, that has no file.",
     run_stop,
     ARGUMENTS({"IF", ARG_WORD, "the traced interface"}, {"FILE", ARG_FILE, "the trace's log"})},
    {"trace watch " SELECTION_GRAMMAR, "Print the same lines here, until Ctrl-C.", run_watch,
     ARGUMENTS(SELECTION_ARGUMENTS), render_line, .endless = true},
    {"trace [show]", "List the traces, with the lines that each wrote and missed.", run_show},
    {0},
};

static void narrate_neighbour(void *traces, const struct event *event)
{
    struct text line = {0};
    if (strcmp(event->what, "mac") != 0)
        text_printf(&line, "ARP table: %s did not answer", event->key);
    else if (event->new_value)
        text_printf(&line, "ARP table: %s is at %s", event->key, event->new_value);
    else
        text_printf(&line, "ARP table: %s is forgotten", event->key);
    print_to_console(traces, text_string(&line));
    text_free(&line);
}

static void set_narration(struct traces *traces, bool on)
{
    if (on && !traces->narration) {
        struct recorder_config config = {
            .kind = RECORDING_TRACE, .print = print_to_console, .context = traces};
        traces->narration = recorder_new(traces->node, &config, NULL);
        chain_subscribe(&traces->node->events[TOPIC_ARP], &traces->neighbours, NULL,
                        narrate_neighbour, traces);
    } else if (!on && traces->narration) {
        chain_unsubscribe(&traces->neighbours);
        recorder_free(traces->narration);
        traces->narration = NULL;
    }
}

void node_set_verbosity(struct node *node, int verbosity)
{
    node->log.verbosity = verbosity;
    struct traces *traces = node_module(node, &trace_module);
    if (traces)
        set_narration(traces, verbosity == LOG_VERBOSITY_MAX);
}

static void list_trace(const struct recorder *recorder, struct config *out)
{
    const char *path = recorder->config.path, *iface = recorder->config.selection.iface;
    struct text options = {0}, which = {0};
    recording_write_options(recorder, &options);
    text_append(&which, path ? " -file " : *iface ? " -console -dev " : " -console");
    if (path || *iface)
        words_append_quoted(&which, path ? path : iface);
    config_add(out, "trace start%s%s", text_string(&options), path ? which.bytes : "");
    config_undo(out, "trace stop%s", which.bytes);
    config_spares_routing(out);
    text_free(&options);
    text_free(&which);
}

static void list_config(void *state, struct config *out)
{
    const struct traces *traces = state;
    VECTOR_FOREACH (recorder, &traces->recordings.all)
        if (recording_lasts(*recorder))
            list_trace(*recorder, out);
}

static void *create(struct node *node)
{
    struct traces *traces = NEW(struct traces);
    traces->node = node;
    return traces;
}

static void destroy(void *state)
{
    struct traces *traces = state;
    set_narration(traces, false);
    recordings_free(&traces->recordings);
    free(traces);
}

const struct module trace_module = {
    .title = "Trace",
    .create = create,
    .destroy = destroy,
    .commands = commands,
    .list_config = list_config,
};
