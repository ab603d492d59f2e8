/* Putting a command together from a verb's words, and running it on a node. */
#pragma once

#include "topologies/verbs/verb.h"

/* Appends a word, in quotes if it needs them. */
void exec_append_word(struct text *command, const char *word);
/* Passes --json on, prints the reply, and frees the command. */
enum exit_status exec_on_node(const struct invocation *invocation, const struct topo_node *node,
                              struct text *command);
