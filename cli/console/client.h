/*
 * The client's end of a control socket. It sends one command a line and reads each reply up to its
 * __END__ line. A client either blocks, or is polled so that one program can ask many nodes at
 * once.
 */
#pragma once

#include <jansson.h>

#include "base/error.h"
#include "base/event/clock.h"

struct client;

/* NULL with errno set if nobody serves the socket. */
struct client *client_connect(const char *path, struct error *error);
/* Takes over a connected, blocking socket. */
struct client *client_adopt(int fd);
void client_close(struct client *client);
int client_fd(const struct client *client);

/* Refuses a command with a line break in it. */
bool client_send(struct client *client, const char *command, struct error *error);
/* Asks the running command to stop, as Ctrl-C does. Its reply still follows. */
void client_interrupt(struct client *client);
/* The same, but the rest of its reply will be skipped. */
void client_abandon(struct client *client);

enum client_event {
    CLIENT_LINE,    /* `line` is valid until the next call */
    CLIENT_END,     /* of one reply */
    CLIENT_TIMEOUT, /* no whole line came in time */
    CLIENT_CLOSED,
};

/* A timeout of 0 never blocks, and NEVER waits for good. */
enum client_event client_read(struct client *client, nanos_t timeout, const char **line);

/* A line of a -json reply as an object; NULL with the node's words if it refused the command. */
json_t *client_parse_reply(const char *line, struct error *error);

/* Sends a command with -json and waits for its object, which the caller releases. */
json_t *client_ask(struct client *client, const char *command, nanos_t timeout,
                   struct error *error);

/* Runs a command for the user: prints its reply as it comes, and passes Ctrl-C and input on. */
enum exit_status client_run(struct client *client, const char *command);

/* A console on the node at `path`, with completion, until the user leaves or the node dies. */
enum exit_status client_console(const char *path);

/* Offers the words that could stand at the end of `line`, as the node sees it. */
struct completions;
void client_complete(struct client *client, const char *line, struct completions *completions);

/* Appends the node's answer to a `?` at the end of `line`. */
struct text;
void client_explain(struct client *client, const char *line, struct text *out);
