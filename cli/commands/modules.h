/* The commands that every node has, whatever its protocols. */
#pragma once

#include <stdio.h>

#include "packetcore/node.h"

/* help, source, set, halt and the like. It also routes the node's log messages. */
extern const struct module general_module;
extern const struct module ifconfig_module;
extern const struct module stats_module;
extern const struct module monitor_module;
extern const struct module service_module;

/* At the highest verbosity, each step of each packet is logged too. */
void node_set_verbosity(struct node *node, int verbosity);

/* Where the log goes besides `log` commands: standard error at first, NULL for nowhere. */
FILE **general_log_stream(const struct node *node);
