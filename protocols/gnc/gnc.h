/* `gnc`: a chat between two nodes, like netcat, over UDP or TCP. */
#pragma once

#include "packetcore/node.h"

extern const struct module gnc_module, gnc_tcp_module;

/* A line that arrived, or a problem, for people. */
void gnc_render(const json_t *item, struct text *out);
