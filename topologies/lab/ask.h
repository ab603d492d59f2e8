/*
 * Putting commands to a lab's nodes. A timeout here is in real time, since it guards against a node
 * that hangs. A command that takes time, such as ping, takes it on the lab's clock.
 */
#pragma once

#include "cli/console/client.h"
#include "topologies/lab/lab.h"

#define ASK_PATIENCE (20 * SECOND)

/* A connection of the caller's own. The error says that the node is not running, if so. */
struct client *lab_connect(const struct lab *lab, const struct topo_node *node,
                           struct error *error);

/*
 * The reply to one command, as client_ask gives it; the caller releases it. A linux node answers
 * `ping`, `traceroute` and `route` from its kernel. Other commands go to the bridge in front of it.
 */
json_t *lab_ask(const struct lab *lab, const struct topo_node *node, const char *command,
                nanos_t timeout, struct error *error);

/* The same for a command whose reply says nothing but that it was done. */
bool lab_order(const struct lab *lab, const struct topo_node *node, const char *command,
               struct error *error);

/* Runs a command for the user, printing its reply as it comes. */
enum exit_status lab_run(const struct lab *lab, const struct topo_node *node, const char *command);

/*
 * Runs a real program on a linux node, with the user's input and output. `arguments` ends with
 * NULL. Returns its status as a shell would report it, or -1 with the error set.
 */
int lab_run_program(const struct lab *lab, const struct topo_node *node, char *const *arguments,
                    struct error *error);

/* One command for many nodes. */
struct survey {
    const char *command;
    /* If set, gives each node's command instead; a node that is given none is not asked. */
    void (*command_for)(void *context, const struct topo_node *node, struct text *command);
    /* Called as replies come. `reply` is borrowed; it is NULL, with a `failure`, if none came. */
    void (*answer)(void *context, const struct topo_node *node, json_t *reply, const char *failure);
    void *context;
    bool routers_only;
    nanos_t timeout; /* for each node; 0 for ASK_PATIENCE */
};

/* Asks a few dozen nodes at a time, so any number of nodes needs few descriptors. */
void lab_survey(const struct lab *lab, const struct survey *survey);

/* An array of every node's reply, by node index, with null where there was none. */
json_t *lab_ask_all(const struct lab *lab, const char *command, nanos_t timeout);

/* The named element of a reply's "interfaces", or NULL. */
const json_t *reply_interface(const json_t *reply, const char *name);
/* Its first address of a family, other than an IPv6 link-local one; or none. */
struct prefix reply_first_address(const json_t *interface, enum family family);
