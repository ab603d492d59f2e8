#include "cli/control/connection.h"

#include <errno.h>
#include <sys/socket.h>
#include <unistd.h>

#include "base/system/unixsocket.h"
#include "cli/control/control.h"
#include "cli/control/lines.h"
#include "cli/control/session.h"

enum {
    LINES_PER_TURN = 64,
    INPUT_MAX = 2 * COMMAND_LENGTH_MAX,
    BACKLOG_CONGESTED = 64 << 10,
    /* A client this far behind a command that cannot wait for it is cut off. */
    BACKLOG_MAX = 8 << 20,
};

struct connection {
    LIST_ENTRY(connection) link;
    struct connections *owner;
    int fd;
    struct watch watch;
    struct task task;
    struct session *session;

    struct lines input;
    bool skipping;  /* the rest of a line that is too long */
    bool has_input; /* the client wants to hear when a command reads input */

    struct text partial; /* a line of output that has not ended */
    struct text output;
    size_t sent;
    bool was_congested;
    bool halting;
    bool gone; /* nobody reads any more, but the commands that came are still run */
};

static size_t backlog(const struct connection *connection)
{
    return connection->output.length - connection->sent;
}

static bool is_congested(void *context)
{
    return backlog(context) >= BACKLOG_CONGESTED;
}

static void queue_partial(struct connection *connection)
{
    struct text *line = &connection->partial;
    if (control_needs_guard(text_string(line)))
        text_append(&connection->output, "\\");
    text_append_bytes(&connection->output, text_string(line), line->length);
    text_clear(line);
}

static void write_text(void *context, const char *text)
{
    struct connection *connection = context;
    if (backlog(connection) + connection->partial.length > BACKLOG_MAX) {
        shutdown(connection->fd, SHUT_RDWR);
        connection->gone = true;
    }
    while (*text && !connection->gone) {
        /* Some readers also end a line at a carriage return. */
        size_t length = strcspn(text, "\r\n");
        bool ends = text[length] != '\0';
        text_append_bytes(&connection->partial, text, length + ends);
        text += length + ends;
        if (ends)
            queue_partial(connection);
    }
    task_schedule(&connection->task);
}

static void end_reply(void *context, enum outcome outcome, const char *error)
{
    (void)outcome;
    struct connection *connection = context;
    struct text *output = &connection->output;
    queue_partial(connection);
    text_free(&connection->partial);
    if (output->length && output->bytes[output->length - 1] != '\n')
        text_append(output, "\n");
    if (connection->halting)
        error = "the node has halted";
    if (error)
        text_printf(output, CONTROL_ERROR "%s\n", error);
    text_append(output, CONTROL_END "\n");
    task_schedule(&connection->task);
}

static void send_output(struct connection *connection)
{
    struct text *output = &connection->output;
    while (backlog(connection) && !connection->gone) {
        ssize_t length = send(connection->fd, output->bytes + connection->sent, backlog(connection),
                              MSG_NOSIGNAL);
        if (length >= 0)
            connection->sent += (size_t)length;
        else if (errno == EAGAIN)
            break;
        else if (errno != EINTR)
            connection->gone = true;
    }
    if (connection->gone || backlog(connection) == 0) {
        text_free(output);
        connection->sent = 0;
    } else if (connection->sent > backlog(connection)) {
        text_remove_front(output, connection->sent);
        connection->sent = 0;
    }
}

/* An interrupt overtakes the commands that wait before it. */
static bool take_interrupt(struct lines *input)
{
    if (lines_pending(input) == 0)
        return false;
    char *start = input->buffer.bytes + input->start;
    char *found = memmem(start, lines_pending(input), CONTROL_INTERRUPT "\n", 2);
    if (!found || (found > start && found[-1] != '\n'))
        return false;
    memmove(start + 2, start, (size_t)(found - start));
    input->start += 2;
    input->searched = 0;
    return true;
}

/* NULL if none has come. Of a line that is too long, the start is enough to have it refused. */
static const char *next_line(struct connection *connection)
{
    struct lines *input = &connection->input;
    if (connection->skipping && lines_take(input))
        connection->skipping = false;
    const char *line = connection->skipping ? NULL : lines_take(input);
    if (line || lines_pending(input) <= COMMAND_LENGTH_MAX + 1)
        return line;

    line = connection->skipping ? NULL : input->buffer.bytes + input->start;
    connection->skipping = true;
    input->start = input->buffer.length;
    input->searched = 0;
    return line;
}

static void take_line(struct connection *connection, const char *line)
{
    struct session *session = connection->session;
    if (strcmp(line, CONTROL_INTERRUPT) == 0) {
        session_interrupt(session);
    } else if (strcmp(line, CONTROL_HAS_INPUT) == 0) {
        connection->has_input = true;
    } else if (strcmp(line, CONTROL_HAS_TERMINAL) == 0) {
        session_state(session)->terminal = true;
    } else if (starts_with(line, CONTROL_WIDTH)) {
        session_state(session)->width = strtoul(line + strlen(CONTROL_WIDTH), NULL, 10);
    } else if (strcmp(line, CONTROL_ASK_MODE) == 0) {
        text_printf(&connection->output, "%s\n" CONTROL_END "\n", session_mode_name(session));
    } else if (line[0] == CONTROL_INPUT) {
        session_input(session, line + 1);
    } else if (!session_input(session, line)) {
        session_run(session, line);
        if (connection->has_input && session_takes_input(session))
            text_append(&connection->output, CONTROL_WANTS_INPUT "\n");
    }
}

/* Returns whether all that can be done for now is done. */
static bool run_lines(struct connection *connection)
{
    struct session *session = connection->session;
    for (unsigned count = 0; count < LINES_PER_TURN; count++) {
        bool blocked = session_busy(session) && !session_takes_input(session);
        if (blocked && take_interrupt(&connection->input)) {
            session_interrupt(session);
            continue;
        }
        if (blocked || session_state(session)->leaving || is_congested(connection))
            return true;
        const char *line = next_line(connection);
        if (!line)
            return true;
        take_line(connection, line);
    }
    return false;
}

static void connection_close(struct connection *connection)
{
    session_free(connection->session);
    send_output(connection);
    task_cancel(&connection->task);
    watch_stop(&connection->watch);
    close(connection->fd);
    LIST_REMOVE(connection, link);
    connection->owner->count--;
    text_free(&connection->input.buffer);
    text_free(&connection->partial);
    text_free(&connection->output);
    free(connection);
}

static bool wants_input(const struct connection *connection)
{
    return !connection->input.ended && lines_pending(&connection->input) < INPUT_MAX;
}

static bool is_over(struct connection *connection)
{
    bool no_more = connection->input.ended && lines_pending(&connection->input) == 0;
    return !session_busy(connection->session) && backlog(connection) == 0 &&
           (no_more || session_state(connection->session)->leaving);
}

static void take_turn(void *context)
{
    struct connection *connection = context;
    bool finished = run_lines(connection);
    connection->was_congested |= is_congested(connection);
    send_output(connection);
    if (connection->was_congested && !is_congested(connection)) {
        connection->was_congested = finished = false;
        session_drained(connection->session);
    }
    if (finished && connection->gone)
        session_interrupt(connection->session);
    if (is_over(connection)) {
        connection_close(connection);
        return;
    }
    if (!finished)
        task_schedule(&connection->task);
    connection->watch.events =
        (short)((wants_input(connection) ? POLLIN : 0) | (backlog(connection) ? POLLOUT : 0));
}

static void socket_ready(void *context, short events)
{
    struct connection *connection = context;
    if (events & (POLLHUP | POLLERR))
        connection->gone = true;
    if (wants_input(connection) && events & ~POLLOUT)
        lines_fill(&connection->input, connection->fd);
    take_turn(connection);
}

/* A relative path means to a client what it means in the client's shell. NULL if not known. */
static char *client_folder(int fd)
{
    return realpath(word_printf("/proc/%d/cwd", unix_peer(fd)).text, NULL);
}

void connection_open(struct connections *owner, struct node *node, int fd)
{
    struct connection *connection = NEW(struct connection);
    connection->owner = owner;
    connection->fd = fd;
    LIST_INSERT_HEAD(&owner->list, connection, link);
    owner->count++;

    char *folder = client_folder(fd);
    struct session_peer peer = {write_text, end_reply, is_congested, connection};
    connection->session = session_new(node, peer, folder);
    free(folder);
    task_init(&connection->task, node->loop, take_turn, connection);
    watch_start(&connection->watch, node->loop, fd, POLLIN, socket_ready, connection);
}

void connections_close(struct connections *connections)
{
    for (struct connection *each = LIST_FIRST(&connections->list), *next; each; each = next) {
        next = LIST_NEXT(each, link);
        each->halting = true;
        connection_close(each);
    }
}

size_t connections_taking_time(const struct connections *connections)
{
    size_t count = 0;
    const struct connection *each;
    LIST_FOREACH (each, &connections->list, link)
        count += session_takes_time(each->session);
    return count;
}

bool connections_busy_for(const struct connections *connections, pid_t client)
{
    const struct connection *each;
    LIST_FOREACH (each, &connections->list, link)
        if (session_busy(each->session) && unix_peer(each->fd) == client)
            return true;
    return false;
}
