#include "cli/console/client.h"

#include <errno.h>
#include <poll.h>
#include <unistd.h>

#include "base/command/command.h"
#include "base/memory.h"
#include "base/system/unixsocket.h"
#include "cli/control/control.h"
#include "cli/control/lines.h"

#define COMPLETION_TIMEOUT (2 * SECOND)

struct client {
    int fd;
    struct lines input;
    unsigned abandoned; /* replies that nobody waits for any more */
};

struct client *client_connect(const char *path, struct error *error)
{
    int fd = unix_connect(path, SOCK_STREAM, error);
    return fd < 0 ? NULL : client_adopt(fd);
}

struct client *client_adopt(int fd)
{
    struct client *client = NEW(struct client);
    client->fd = fd;
    return client;
}

void client_close(struct client *client)
{
    if (!client)
        return;
    close(client->fd);
    text_free(&client->input.buffer);
    free(client);
}

int client_fd(const struct client *client)
{
    return client->fd;
}

static bool send_all(int fd, const char *bytes, size_t length)
{
    while (length) {
        ssize_t sent = send(fd, bytes, length, MSG_NOSIGNAL);
        if (sent < 0 && errno != EINTR)
            return false;
        bytes += MAX(sent, 0);
        length -= (size_t)MAX(sent, 0);
    }
    return true;
}

bool client_send(struct client *client, const char *command, struct error *error)
{
    if (strpbrk(command, "\r\n"))
        return fail(error, "a command is one line, and this one has a line break in it");
    char *line = xasprintf("%s\n", command);
    bool sent = send_all(client->fd, line, strlen(line)) ||
                fail_errno(error, "the node has closed the connection");
    free(line);
    return sent;
}

void client_interrupt(struct client *client)
{
    client_send(client, CONTROL_INTERRUPT, NULL);
}

void client_abandon(struct client *client)
{
    client_interrupt(client);
    client->abandoned++;
}

static nanos_t deadline_after(nanos_t timeout)
{
    return timeout == NEVER ? NEVER : clock_now(NULL) + timeout;
}

static bool await_input(int fd, nanos_t deadline)
{
    int ready;
    do {
        nanos_t now = clock_now(NULL);
        struct timespec left = nanos_to_timespec(MAX(deadline - now, 0));
        ready = ppoll(&(struct pollfd){fd, POLLIN}, 1, deadline == NEVER ? NULL : &left, NULL);
    } while (ready < 0 && errno == EINTR);
    return ready > 0;
}

static enum client_event read_until(struct client *client, nanos_t deadline, const char **line)
{
    for (;;) {
        *line = lines_take(&client->input);
        bool is_end = *line && strcmp(*line, CONTROL_END) == 0;
        if (*line && client->abandoned)
            client->abandoned -= is_end;
        else if (*line)
            return is_end ? CLIENT_END : CLIENT_LINE;
        else if (client->input.ended)
            return CLIENT_CLOSED;
        else if (!await_input(client->fd, deadline))
            return CLIENT_TIMEOUT;
        else
            lines_fill(&client->input, client->fd);
    }
}

enum client_event client_read(struct client *client, nanos_t timeout, const char **line)
{
    return read_until(client, deadline_after(timeout), line);
}

json_t *client_parse_reply(const char *line, struct error *error)
{
    if (starts_with(line, CONTROL_ERROR)) {
        error_set(error, "%s", line + strlen(CONTROL_ERROR));
        return NULL;
    }
    json_t *reply = json_loads(line, 0, NULL);
    if (json_is_object(reply))
        return reply;
    json_decref(reply);
    error_set(error, "the node's reply is not a JSON object");
    return NULL;
}

json_t *client_ask(struct client *client, const char *command, nanos_t timeout, struct error *error)
{
    char *request = xasprintf("%s -json", command);
    bool sent = client_send(client, request, error);
    free(request);
    if (!sent)
        return NULL;

    error_set(error, "the node's reply is empty");
    nanos_t deadline = deadline_after(timeout);
    json_t *reply = NULL;
    const char *line;
    enum client_event event;
    while ((event = read_until(client, deadline, &line)) == CLIENT_LINE) {
        json_decref(reply);
        reply = client_parse_reply(line, error);
    }
    if (event == CLIENT_END)
        return reply;

    json_decref(reply);
    if (event == CLIENT_CLOSED) {
        error_set(error, "the node has closed the connection");
        return NULL;
    }
    client_abandon(client);
    error_set(error, "the node did not answer in time");
    return NULL;
}

static json_t *ask_about(struct client *client, const char *verb, const char *line)
{
    struct text command = {0};
    text_append(&command, verb);
    /* Always in quotes, so that it is taken neither for an option nor for a question. */
    text_append(&command, " \"");
    for (const char *at = line; *at; at++)
        text_printf(&command, "%s%c", *at == '"' || *at == '\\' ? "\\" : "", *at);
    text_append(&command, "\"");
    json_t *reply = client_ask(client, text_string(&command), COMPLETION_TIMEOUT, NULL);
    text_free(&command);
    return reply;
}

void client_complete(struct client *client, const char *line, struct completions *completions)
{
    json_t *reply = ask_about(client, "complete", line), *word;
    size_t i;
    json_array_foreach (json_object_get(reply, "words"), i, word)
        if (json_is_string(word))
            completions->offer(completions, json_string_value(word));
    json_decref(reply);
}

void client_explain(struct client *client, const char *line, struct text *out)
{
    json_t *reply = ask_about(client, "complete -describe", line), *row;
    size_t i;
    json_array_foreach (json_object_get(reply, "lines"), i, row)
        if (json_is_string(row))
            text_printf(out, "%s\n", json_string_value(row));
    json_decref(reply);
}
