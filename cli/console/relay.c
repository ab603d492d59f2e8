#include "cli/console/relay.h"

#include <poll.h>
#include <stdio.h>
#include <unistd.h>

#include "base/memory.h"
#include "cli/console/render.h"
#include "cli/console/signals.h"
#include "cli/control/control.h"

struct run {
    struct relay *relay;
    struct signal_catcher signals;
    bool json;
    bool reading_input, sent_input, interrupted, over;
    enum exit_status status;
};

static bool asks_for_json(const char *command)
{
    return strcasestr(command, " -json") != NULL;
}

static bool is_negative_reply(const char *line)
{
    json_t *reply = strstr(line, "\"error\"") ? json_loads(line, 0, NULL) : NULL;
    bool negative = json_is_string(json_object_get(reply, "error"));
    json_decref(reply);
    return negative;
}

static void show_line(struct run *run, const char *line)
{
    if (strcmp(line, CONTROL_WANTS_INPUT) == 0) {
        run->reading_input = true;
    } else if (starts_with(line, CONTROL_ERROR)) {
        fflush(stdout);
        fprintf(stderr, "%s\n", line);
        run->status = EXIT_REFUSED;
    } else {
        puts(control_without_guard(line));
        if (run->json && is_negative_reply(line))
            run->status = EXIT_REFUSED;
    }
}

static void give_up(struct run *run)
{
    client_abandon(run->relay->client);
    run->status = EXIT_REFUSED;
    run->over = true;
}

/* Returns whether more may be waiting. It stops now and then, so that Ctrl-C gets through. */
static bool show_output(struct run *run)
{
    const char *line;
    enum client_event event = CLIENT_LINE;
    for (unsigned count = 0; count < 1024 && event == CLIENT_LINE; count++)
        if ((event = client_read(run->relay->client, 0, &line)) == CLIENT_LINE)
            show_line(run, line);
    run->relay->closed = event == CLIENT_CLOSED;
    run->over = event == CLIENT_END || event == CLIENT_CLOSED;
    if (fflush(stdout) == EOF && !run->over)
        give_up(run);
    return event == CLIENT_LINE;
}

static void pass_input(struct run *run)
{
    struct lines *input = run->relay->input;
    for (const char *line; (line = lines_take(input));) {
        char *marked = xasprintf("%c%s", CONTROL_INPUT, line);
        client_send(run->relay->client, marked, NULL);
        free(marked);
        run->sent_input = true;
    }
    if (!input->ended)
        return;
    /* Ctrl-D or the end of a message ends the command. One that only listens goes on. */
    bool on_terminal = isatty(STDIN_FILENO);
    if (run->sent_input || on_terminal)
        client_interrupt(run->relay->client);
    input->ended = !on_terminal;
    run->reading_input = false;
}

/* A second Ctrl-C is for a node that does not answer the first. */
static void interrupt(struct run *run)
{
    if (isatty(STDOUT_FILENO))
        puts("");
    if (run->interrupted)
        give_up(run);
    else
        client_interrupt(run->relay->client);
    run->interrupted = true;
}

static void await_events(struct run *run, bool may_sleep)
{
    struct relay *relay = run->relay;
    struct pollfd sources[] = {
        {run->signals.fd, POLLIN},
        {run->reading_input ? STDIN_FILENO : -1, POLLIN},
        {relay->background ? relay->fd : -1, POLLIN},
        {client_fd(relay->client), POLLIN},
    };
    poll(sources, ARRAY_SIZE(sources), may_sleep ? -1 : 0);
    if (sources[0].revents && signals_take(&run->signals))
        interrupt(run);
    if (sources[1].revents)
        lines_fill(relay->input, STDIN_FILENO);
    if (relay->background && sources[2].revents && !relay->background(relay->context))
        relay->background = NULL;
}

enum exit_status relay_run(struct relay *relay, const char *command)
{
    struct run run = {.relay = relay, .json = asks_for_json(command)};
    if (strpbrk(command, "\r\n") || (unsigned char)command[0] < '\t') {
        fputs("error: a command is one line of text, without control characters\n", stderr);
        return EXIT_USAGE;
    }
    signals_catch(&run.signals, (const int[]){relay->catch_interrupt ? SIGINT : 0, 0});
    /* If these fail, what the node said before it closed the connection is still to be read. */
    client_send(relay->client, CONTROL_HAS_INPUT, NULL);
    if (isatty(STDOUT_FILENO)) {
        client_send(relay->client, CONTROL_HAS_TERMINAL, NULL);
        client_send(relay->client, word_printf(CONTROL_WIDTH "%zu", render_terminal_width()).text,
                    NULL);
    }
    client_send(relay->client, command, NULL);

    while (!run.over) {
        bool more = show_output(&run);
        if (!run.over && run.reading_input)
            pass_input(&run);
        if (!run.over)
            await_events(&run, !more);
    }
    signals_release(&run.signals);
    return relay->closed ? EXIT_REFUSED : run.status;
}

enum exit_status client_run(struct client *client, const char *command)
{
    struct lines input = {0};
    struct relay relay = {.client = client, .input = &input, .catch_interrupt = true};
    enum exit_status status = relay_run(&relay, command);
    if (relay.closed)
        fputs("error: the node has died: its connection closed before the reply ended\n", stderr);
    text_free(&input.buffer);
    return status;
}
