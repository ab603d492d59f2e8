/* Stands between the user and one running command: output one way, Ctrl-C and input the other. */
#pragma once

#include "cli/console/client.h"
#include "cli/control/lines.h"

struct relay {
    struct client *client;
    struct lines *input; /* standard input, read only for a command that asks for it */
    bool catch_interrupt;
    /* Called when `fd` is readable; false if it need not be again. May be NULL. */
    bool (*background)(void *context);
    int fd;
    void *context;

    bool closed; /* set if the connection ended before the reply did */
};

enum exit_status relay_run(struct relay *relay, const char *command);
