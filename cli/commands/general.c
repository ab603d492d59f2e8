/* The commands that are about the console and the node as a whole. */
#include "base/text/json.h"
#include "base/version.h"
#include "cli/commands/config.h"
#include "cli/commands/echo.h"
#include "cli/commands/modules.h"
#include "cli/commands/settled.h"
#include "cli/control/session.h"
#include "cli/control/stream.h"
#include "cli/grammar/complete.h"
#include "cli/grammar/help.h"
#include "cli/grammar/settings.h"

struct general {
    struct node *node;
    FILE *log_stream;
    struct chain messages; /* an event's `new_value` is the line */
};

static void write_message(void *context, const char *line)
{
    struct general *general = context;
    if (general->log_stream) {
        fprintf(general->log_stream, "%s\n", line);
        fflush(general->log_stream);
    }
    chain_publish(&general->messages, &(struct event){.key = "", .new_value = line});
}

static void *create(struct node *node)
{
    struct general *general = NEW(struct general);
    *general = (struct general){.node = node, .log_stream = stderr};
    node->log.write = write_message;
    node->log.context = general;
    return general;
}

static void destroy(void *state)
{
    struct general *general = state;
    general->node->log.write = NULL;
    free(general);
}

FILE **general_log_stream(const struct node *node)
{
    return &((struct general *)node_module(node, &general_module))->log_stream;
}

static json_t *message_item(const struct node *node, const char *topic, const struct event *event)
{
    (void)node;
    return json_pack("{s:o}", topic, json_text(event->new_value));
}

static bool run_log(struct call *call)
{
    struct general *general = call->context;
    stream_start(call, &(struct stream_source){&general->messages, "message"}, 1, NULL,
                 message_item);
    return true;
}

static void render_message(const json_t *item, struct text *out)
{
    if (!stream_render_missed(item, out))
        text_printf(out, "%s\n", json_get_text(item, "message", ""));
}

/* For a reply that is one array of strings. */
static void render_lines(const json_t *reply, struct text *out)
{
    const json_t *lines = json_object_iter_value(json_object_iter((json_t *)reply)), *line;
    size_t i;
    json_array_foreach (lines, i, line)
        text_printf(out, "%s\n", json_string_value(line));
}

struct word_list {
    struct completions completions;
    json_t *words;
};

static void add_word(struct completions *completions, const char *name)
{
    struct word_list *list = CONTAINER_OF(completions, struct word_list, completions);
    json_array_append_new(list->words, json_text(name));
}

static bool run_complete(struct call *call)
{
    const char *line = call_text(call, "LINE", "");
    if (!call_has(call, "-describe")) {
        struct word_list list = {{add_word}, reply_array(call, "words")};
        complete_line(call->node, call->confinement ? NULL : call->folder, line, &list.completions);
        return true;
    }
    struct text answer = {0};
    complete_describe(call->node, line, &answer);
    json_t *lines = reply_array(call, "lines");
    for (char *rest = answer.bytes; rest && *rest;)
        json_array_append_new(lines, json_text(strsep(&rest, "\n")));
    text_free(&answer);
    return true;
}

static bool run_version(struct call *call)
{
    reply_set(call, "version", json_text(GROUTER_VERSION));
    return true;
}

static void render_version(const json_t *reply, struct text *out)
{
    text_printf(out, "grouter %s\n", json_get_text(reply, "version", ""));
}

static bool run_exit(struct call *call)
{
    session_state(session_of(call))->leaving = true;
    return true;
}

static bool run_halt(struct call *call)
{
    loop_stop(call->node->loop);
    return run_exit(call);
}

static void offer_commands(void *context, struct completions *completions)
{
    help_offer_commands(((struct general *)context)->node, completions);
}

static void offer_settings(void *context, struct completions *completions)
{
    settings_offer_names(((struct general *)context)->node, completions);
}

static const struct argument arguments[] = {
    {"COMMAND", ARG_TEXT, "a command's first words", .complete = offer_commands},
    {"SETTING", ARG_WORD, "a setting's name", .complete = offer_settings},
    {"VALUE", ARG_TEXT, "its new value"},
    {"FILE", ARG_FILE, "a file of commands"},
    {"OLD", ARG_FILE, "a file of the configuration to start from"},
    {"NEW", ARG_FILE, "a file of the configuration to arrive at"},
    {"LAB", ARG_FILE, "the folder that may hold files and wires"},
    {"TOPOLOGY", ARG_FILE, "a further folder that may hold files, and where relative paths start"},
    {"CLOSED", ARG_FILE, "a folder within that one which stays closed, but for the lab's own"},
    {"TEXT", ARG_TEXT, "what to print"},
    {"LINE", ARG_TEXT, "the start of a command, in quotes"},
    {0},
};

static const struct command commands[] = {
    {"help", "List the commands.", help_run, .render = help_render_overview},
    {"help COMMAND", "Explain a command and its arguments.", help_run, arguments,
     help_render_details},
    {"set SETTING VALUE", "Change a setting. 'set SETTING ?' says what it is for.",
     settings_run_set, arguments},
    {"get [SETTING]", "Show one setting, or all.", settings_run_get, arguments},
    {"source FILE [-unattended] [-resume]",
     "Run the commands in a file. It stops at the first line that is refused; the lines before "
     "that stay in effect. -unattended refuses commands that never end, such as monitor. With "
     "-resume, captures add to their files.",
     config_run_source, arguments},
    {"confine -lab LAB [-topology TOPOLOGY] [-except CLOSED] [-restore]",
     "Keep the rest of this file inside a lab. It may then use no other folder, open no wire to "
     "the outside, and load only installed plug-ins. With -restore, that holds only for the files "
     "and wires that confined lines have used before.",
     config_run_confine, arguments},
    {"config show", "Print the commands that would rebuild this node.", config_run_show,
     .render = render_lines},
    {"config save FILE", "Write those commands to a file. If that fails, the old file stays.",
     config_run_save, arguments},
    {"config diff [-from OLD]... [-to NEW]...",
     "List the steps from one configuration to another. Each is what its files would make of a "
     "fresh node; the one that is left out is this node's own. Nothing is changed.",
     config_run_steps, arguments, config_render_steps},
    {"config apply NEW...",
     "Make this node what the files would make of a fresh one, touching only what differs. If a "
     "line of theirs is refused, nothing is changed.",
     config_run_steps, arguments, config_render_steps},
    {"settled", "Say whether each running protocol has finished its work, or what it waits for.",
     settled_run, .render = settled_render},
    {"echo [-ne | -en | [-n] [-e]] [TEXT]",
     "Print text. -n leaves out the newline, and -e turns \\n, \\t, \\033 and the like into their "
     "characters.",
     echo_run, arguments},
    {"log", "Print the node's messages as they come. A console does this by itself.", run_log,
     .render = render_message, .endless = true},
    {"complete [-describe] [LINE]",
     "List the words that could end an unfinished command. With -describe, explain them as ? does.",
     run_complete, arguments, render_lines},
    {"version", "Show the program's version.", run_version, .render = render_version},
    {"exit|quit", "Leave this console or file. Leaving the node's own console halts the node.",
     run_exit},
    {"halt", "Stop the node.", run_halt},
    {0},
};

static int64_t get_verbosity(void *context)
{
    return ((struct general *)context)->node->log.verbosity;
}

static void set_verbosity(void *context, int64_t value)
{
    node_set_verbosity(((struct general *)context)->node, (int)value);
}

static const struct setting settings[] = {
    {{"verbose", ARG_NUMBER, "how much is logged: 0 warnings, 2 events, 6 each packet", 0,
      LOG_VERBOSITY_MAX},
     get_verbosity,
     set_verbosity},
    {{0}},
};

const struct module general_module = {"General", create, destroy, commands, settings};
