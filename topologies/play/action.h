/*
 * What an event's line does. It is a line of the shell, but it comes from a file, and so gets no
 * more than a config line: nodes run it confined, and of the verbs it has those that stay in the
 * lab.
 */
#pragma once

#include "topologies/shell/forms.h"
#include "topologies/shell/shell.h"

enum role {
    ROLE_CHANGE, /* routing may have to react */
    ROLE_LOOK,   /* it only shows or records */
    ROLE_PROBE,  /* it asks the network, which may well say no */
};

struct action {
    enum { ACTION_VERB, ACTION_NODE, ACTION_ROUTERS, ACTION_ALL } kind;
    enum role role;
    const struct topo_node *node;
    struct text command; /* for the nodes, or the verb's whole line */
    struct words words;  /* of that */
};

/* Free the action whether or not this succeeds. */
bool action_read(const struct topology *topology, const char *line, bool trusted,
                 struct action *action, struct error *error);
void action_free(struct action *action);

/* Prints as the shell would. */
enum exit_status action_run(const struct action *action, const struct lab *lab);

/* Puts the events in order of time, and does syntax_check_config for them and the config lines. */
void events_check(struct topology *topology, const char *folder, bool trusted,
                  struct problems *problems);
