/*
 * The console: a prompt in front of a node's control socket. A node's own console is the same
 * client on a thread of its own, so it needs no lock and behaves just like an attached one.
 */
#pragma once

#include "cli/console/client.h"

struct console_config {
    const char *prompt;
    struct client *commands;
    /* A second connection, which brings the node's messages and shows at once when it has gone. */
    struct client *messages;
    bool show_messages;
    bool attached; /* from another process, so the user is told when the node ends */
};

/* Runs until the user leaves or the node has gone. The status is that of the last command. */
enum exit_status console_run(const struct console_config *config);
