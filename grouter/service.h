/*
 * A node's life as a process: claim its name, build it, apply its configuration, open its control
 * socket and console, and serve until `halt` or a signal. The calling thread is the control thread.
 */
#pragma once

#include "packetcore/node.h"

struct service_config {
    const char *name;
    const char *folder; /* of its pid file and control socket; NULL to have neither */
    const struct module *const *modules; /* with general_module among them */
    int verbosity;

    /* Runs first, on the new node; false stops the start. May be NULL. */
    bool (*prepare)(struct node *node, void *context, struct error *error);
    void *context;
    const char *config_file; /* may be NULL */

    bool console;       /* on standard input, terminal or not; its end halts the node */
    const char *prompt; /* NULL for "NAME> " */
};

/* Prints why, if the node cannot start. */
enum exit_status service_run(const struct service_config *config);
/* False on /dev/null, where a console would end at once and take the node with it. */
bool stdin_brings_commands(void);
