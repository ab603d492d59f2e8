#include "cli/console/console.h"

#include <stdio.h>
#include <strings.h>

#include "base/system/files.h"
#include "base/text/words.h"
#include "cli/console/prompt.h"
#include "cli/console/relay.h"
#include "cli/console/signals.h"
#include "cli/control/control.h"

enum node_state { NODE_RUNS, NODE_HALTED, NODE_DIED };

struct console {
    const struct console_config *config;
    struct prompt *prompt;
    enum node_state node_state;
    struct word mode; /* of the session; empty unless it is configuring in FRR's words */
};

static void complete(void *context, const char *line, struct completions *completions)
{
    const struct console *console = context;
    if (!console->mode.text[0])
        client_complete(console->config->commands, line, completions);
}

static void explain(void *context, const char *line, struct text *out)
{
    const struct console *console = context;
    if (console->mode.text[0])
        text_append(out, "a line of an FRR file; or show ..., do COMMAND, exit, end\n");
    else
        client_explain(console->config->commands, line, out);
}

/* The stream of messages ends with an error if the node halts, and breaks off if it dies. */
static bool show_messages(void *context)
{
    struct console *console = context;
    const char *line;
    enum client_event event;
    while ((event = client_read(console->config->messages, 0, &line)) == CLIENT_LINE)
        if (!starts_with(line, CONTROL_ERROR))
            prompt_print(console->prompt, control_without_guard(line));
    if (event != CLIENT_TIMEOUT && console->node_state == NODE_RUNS)
        console->node_state = event == CLIENT_END ? NODE_HALTED : NODE_DIED;
    return console->node_state == NODE_RUNS;
}

/* Whether the line is a word, or its first three letters or more, that ends the connection. */
static bool is_exit_command(const char *line)
{
    struct words words;
    const char *word = words_split(line, &words, NULL) && words.count == 1 ? words.items[0] : "";
    size_t length = MAX(strlen(word), 3);
    bool leaving = !strncasecmp(word, "exit", length) || !strncasecmp(word, "quit", length) ||
                   !strncasecmp(word, "halt", length);
    words_free(&words);
    return leaving;
}

static enum exit_status run_line(struct console *console, const char *line)
{
    struct relay relay = {
        .client = console->config->commands,
        .input = prompt_input(console->prompt),
        .catch_interrupt = prompt_is_possible(),
        .background = show_messages,
        .fd = client_fd(console->config->messages),
        .context = console,
    };
    enum exit_status status = relay_run(&relay, line);
    if (show_messages(console) && relay.closed)
        console->node_state = NODE_DIED;
    return status;
}

/* Only `configure` starts a mode, so most lines need no question. "r1> " becomes "r1(config)# ". */
static void follow_mode(struct console *console, const char *line)
{
    struct client *client = console->config->commands;
    bool may_start = strncasecmp(line + strspn(line, " \t"), "con", 3) == 0;
    if (!(may_start || console->mode.text[0]) || console->node_state != NODE_RUNS ||
        !client_send(client, CONTROL_ASK_MODE, NULL))
        return;
    for (const char *reply; client_read(client, NEVER, &reply) == CLIENT_LINE;)
        console->mode = word_printf("%s", reply);

    const char *usual = console->config->prompt;
    char *text = console->mode.text[0]
                     ? xasprintf("%.*s(%s)# ", (int)strcspn(usual, ">"), usual, console->mode.text)
                     : xstrdup(usual);
    prompt_set_text(console->prompt, text);
    free(text);
}

static enum exit_status read_and_run(struct console *console)
{
    enum exit_status status = EXIT_OK;
    bool leaving = false;
    char *line;
    while (!leaving && console->node_state == NODE_RUNS && (line = prompt_read(console->prompt))) {
        leaving = !console->mode.text[0] && is_exit_command(line);
        if (line[0])
            status = run_line(console, line);
        follow_mode(console, line);
        free(line);
    }
    if (leaving || console->node_state == NODE_RUNS || !console->config->attached)
        return prompt_is_possible() ? EXIT_OK : status;
    fprintf(stderr, "error: the node has %s, so its console is closed\n",
            console->node_state == NODE_HALTED ? "halted" : "died");
    return EXIT_REFUSED;
}

enum exit_status console_run(const struct console_config *config)
{
    const char *home = getenv("HOME");
    char *history_file = home ? path_join(home, ".grouter_history") : NULL;
    struct console console = {.config = config};
    console.prompt = prompt_open(&(struct prompt_config){
        .text = config->prompt,
        .history_file = history_file,
        .complete = complete,
        .explain = explain,
        .background = show_messages,
        .fd = client_fd(config->messages),
        .context = &console,
    });
    free(history_file);
    if (config->show_messages)
        client_send(config->messages, "log", NULL);

    /* Held throughout, so that a Ctrl-C between a command and the next prompt ends nothing. */
    struct signal_catcher held;
    signals_catch(&held, (const int[]){prompt_is_possible() ? SIGINT : 0, 0});
    enum exit_status status = read_and_run(&console);
    signals_take(&held);
    signals_release(&held);
    prompt_close(console.prompt);
    return status;
}

/* DIR/r1.ctl gives "r1> ". */
static char *prompt_for(const char *path)
{
    const char *name = basename(path), *dot = strrchr(name, '.');
    return xasprintf("%.*s> ", (int)(dot ? (size_t)(dot - name) : strlen(name)), name);
}

enum exit_status client_console(const char *path)
{
    struct error error;
    char *prompt = prompt_for(path);
    struct console_config config = {.prompt = prompt, .show_messages = true, .attached = true};
    config.commands = client_connect(path, &error);
    config.messages = config.commands ? client_connect(path, &error) : NULL;
    enum exit_status status = EXIT_USAGE;
    if (config.messages)
        status = console_run(&config);
    else
        fprintf(stderr, "error: %s; is the node running?\n", error.text);
    client_close(config.messages);
    client_close(config.commands);
    free(prompt);
    return status;
}
