/*
 * Runs command lines on a node, as a client of its control socket would. `line` is a printf format,
 * so a percent sign is written %%. What these functions return lasts until the program ends.
 */
#pragma once

#include "cli/control/session.h"
#include "packetcore/node.h"

/*
 * For commands that end without time passing; each of these fails the test if the command does not.
 * command_run returns the text for people, and command_json the reply. Both fail the test on a
 * refusal, while command_error fails it on anything else, and returns the message.
 */
const char *command_run(struct node *node, const char *line, ...) PRINTF_LIKE(2);
const json_t *command_json(struct node *node, const char *line, ...) PRINTF_LIKE(2);
const char *command_error(struct node *node, const char *line, ...) PRINTF_LIKE(2);

/* Appends the lines of `config show` that one module gives. */
void module_config(struct node *node, const struct module *module, struct text *out);

/* A command that may run on, such as ping, while the test moves the clock. */
struct running_command {
    struct session *session;
    bool ended;
    bool congested; /* set it to play a slow client */
    enum outcome outcome;
    struct text output;
    struct error error;
};

struct running_command *command_start(struct node *node, const char *line, ...) PRINTF_LIKE(2);
/* Stops it as Ctrl-C does if it still runs. Call it before the node is freed. */
void command_stop(struct running_command *command);
/* The last line of its output so far, for a command that was given -json. */
const json_t *command_reply(const struct running_command *command);
