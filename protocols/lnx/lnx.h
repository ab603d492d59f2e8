/*
 * A node of a Brown CSCI 1680 virtual IP network: an ordinary node with that course's wire, routing
 * messages, test protocol and commands.
 *
 *     parse.c, check.c   the .lnx file
 *     wire.c             IP in UDP, dressed as Ethernet
 *     message.c          the wire format of routing
 *     routing.c          that format on top of RIP's distance-vector logic
 *     lnx.c              the module, which builds a node from a file
 *     commands.c         li, ln, lr, up, down, send and q
 */
#pragma once

#include "protocols/lnx/file.h"

extern const struct module lnx_module;

/*
 * Configures a fresh node that has the module. The file must have no problems, and must outlive the
 * node. On failure `line` is the line at fault.
 */
bool lnx_start(struct node *node, const struct lnx_file *file, bool router, unsigned *line,
               struct error *error);
