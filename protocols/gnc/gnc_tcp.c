/* gnc over TCP: each line typed joins the stream, and each line that arrives is shown. */
#include "base/command/call.h"
#include "protocols/gnc/gnc.h"
#include "protocols/tcp/tcp.h"

/* Text without a newline, such as a prompt, is shown after this long. */
#define PROMPT_WAIT (300 * MILLISECOND)
/* Longer, if the rest of the line seems only to be late. */
#define LINE_WAIT (10 * SECOND)
/* With -send: how long the peer may be silent, once it has our line. */
#define ANSWER_WAIT SECOND

/* Input cannot be paused, so a file that is piped in must fit the buffer. */
enum { LINE_MAX_LENGTH = 4096, BUFFER_SIZE = 64 << 20 };

struct stream_chat {
    struct call *call;
    struct tcp *tcp;
    struct tcp_connection *connection; /* NULL until someone calls */
    uint16_t listening;                /* the port, while it waits for that */
    struct text typed;                 /* and what was typed meanwhile */
    bool one_line;
    struct timer line_timer, answer_timer;
};

static void show_line(struct stream_chat *chat, struct reader line)
{
    const struct tcp_ends *ends = tcp_ends_of(chat->connection);
    gnc_show_line(chat->call, ends->remote, ends->remote_port, line);
}

/* A client that is behind leaves bytes unread, which slows the peer down, unless `all` is set. */
static void show_lines(struct stream_chat *chat, bool all)
{
    struct reader unread = tcp_peek(chat->connection);
    size_t before = unread.left;
    while (unread.left && (all || !call_congested(chat->call))) {
        size_t length = MIN(unread.left, LINE_MAX_LENGTH);
        const uint8_t *newline = memchr(unread.next, '\n', length);
        if (!newline && length < LINE_MAX_LENGTH && !all) {
            timer_start(&chat->line_timer,
                        tcp_peer_has_paused(chat->connection) ? PROMPT_WAIT : LINE_WAIT);
            break;
        }
        show_line(chat, read_part(&unread, newline ? (size_t)(newline - unread.next) + 1 : length));
    }
    tcp_consume(chat->connection, before - unread.left);
}

static void stop(void *state)
{
    struct stream_chat *chat = state;
    struct call *call = chat->call;
    if (chat->listening)
        tcp_unlisten(chat->tcp, chat->listening);
    if (chat->connection) {
        show_lines(chat, true);
        tcp_close(chat->connection);
    }
    timer_cancel(&chat->line_timer);
    timer_cancel(&chat->answer_timer);
    text_free(&chat->typed);
    free(chat);
    call_finish(call);
}

static void show_unfinished_line(void *context)
{
    struct stream_chat *chat = context;
    show_lines(chat, !call_congested(chat->call));
}

static void await_answer(void *context)
{
    struct stream_chat *chat = context;
    if (chat->one_line && tcp_counts_of(chat->connection)->acknowledged)
        timer_start(&chat->answer_timer, ANSWER_WAIT);
}

static void readable(void *context)
{
    struct stream_chat *chat = context;
    if (!chat->connection)
        return;
    bool is_last = tcp_peer_has_closed(chat->connection);
    timer_cancel(&chat->line_timer);
    show_lines(chat, is_last);
    await_answer(chat);
    if (is_last) {
        call_progress(chat->call, "The peer has closed the connection.\n");
        stop(chat);
    }
}

static void connected(void *context)
{
    const struct stream_chat *chat = context;
    const struct tcp_ends *ends = tcp_ends_of(chat->connection);
    if (!chat->one_line)
        call_progress(chat->call,
                      "Connected to %s port %u. Type lines to send them; Ctrl-C ends.\n",
                      ADDRESS_TEXT(ends->remote), ends->remote_port);
}

static void ended(void *context, const char *problem)
{
    struct stream_chat *chat = context;
    const struct tcp_ends *ends = tcp_ends_of(chat->connection);
    if (problem)
        error_set(&chat->call->error, "%s port %u: %s", ADDRESS_TEXT(ends->remote),
                  ends->remote_port, problem);
    stop(chat);
}

static const struct tcp_handlers handlers = {"gnc", connected, readable, await_answer, ended};

/* Ends the chat rather than leave a hole in the stream. */
static void send_typed(struct stream_chat *chat)
{
    struct text *typed = &chat->typed;
    if (chat->connection && typed->length)
        text_remove_front(typed, tcp_write(chat->connection, typed->bytes, typed->length));
    if (typed->length > (chat->connection ? 0 : BUFFER_SIZE)) {
        error_set(&chat->call->error, "too much input is waiting for the peer to take it");
        stop(chat);
    }
}

static void take_line(void *state, const char *line)
{
    struct stream_chat *chat = state;
    text_printf(&chat->typed, "%s\n", line);
    send_typed(chat);
}

static void accept_caller(void *context, struct tcp_connection *connection)
{
    struct stream_chat *chat = context;
    tcp_set_handlers(connection, &handlers, chat);
    tcp_unlisten(chat->tcp, chat->listening);
    chat->listening = 0;
    chat->connection = connection;
    connected(chat);
    send_typed(chat);
}

static const struct call_hooks chat_hooks = {.stop = stop, .input = take_line, .drained = readable};
static const struct call_hooks one_line_hooks = {.stop = stop, .drained = readable};
static const struct tcp_options options = {.buffer_size = BUFFER_SIZE, .no_delay = true};

static struct stream_chat *chat_new(struct call *call)
{
    struct stream_chat *chat = NEW(struct stream_chat);
    *chat = (struct stream_chat){call, node_module(call->node, &tcp_module),
                                 .one_line = call_has(call, "TEXT")};
    timer_init(&chat->line_timer, call->node->timers, show_unfinished_line, chat);
    timer_init(&chat->answer_timer, call->node->timers, stop, chat);
    return chat;
}

static bool run_listen(struct call *call)
{
    struct stream_chat *chat = chat_new(call);
    struct tcp_listener listener = {"gnc", options, .accept = accept_caller, .context = chat};
    chat->listening = (uint16_t)call_number(call, "PORT", 0);
    if (!tcp_listen(chat->tcp, chat->listening, &listener, &call->error)) {
        free(chat);
        return false;
    }
    call_continue(call, &chat_hooks, chat);
    call_progress(call, "On TCP port %u, waiting for a connection. Ctrl-C ends.\n",
                  chat->listening);
    return true;
}

static bool run_connect(struct call *call)
{
    struct stream_chat *chat = chat_new(call);
    struct tcp_ends ends = {.remote = call_address(call, "IP"),
                            .zone = call_zone(call, "IP"),
                            .remote_port = (uint16_t)call_number(call, "PORT", 0)};
    chat->connection = tcp_connect(chat->tcp, ends, &options, &handlers, chat, &call->error);
    if (!chat->connection) {
        free(chat);
        return false;
    }
    call_continue(call, chat->one_line ? &one_line_hooks : &chat_hooks, chat);
    if (chat->one_line)
        take_line(chat, call_text(call, "TEXT", ""));
    return true;
}

static const struct command commands[] = {
    {"gnc IP PORT [-send TEXT]",
     "Chat with a TCP port until either side closes. With -send it sends one line, shows the "
     "answer, and ends when the peer closes or has been silent for a second.",
     run_connect,
     ARGUMENTS({"IP", ARG_SCOPED_IP, "whom to call"},
               {"PORT", ARG_NUMBER, "its port", 1, UINT16_MAX}, {"TEXT", ARG_TEXT, "the line"}),
     gnc_render, .endless = true, .bound = "TEXT"},
    {"gnc -l PORT", "Wait for one connection to a TCP port, and chat over it.", run_listen,
     ARGUMENTS({"PORT", ARG_NUMBER, "the port", 1, UINT16_MAX}), gnc_render, .endless = true},
    {0},
};

const struct module gnc_tcp_module = {.title = "Probes", .commands = commands};
