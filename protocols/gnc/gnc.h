/* `gnc`: a chat between two nodes, like netcat, over UDP or TCP. */
#pragma once

#include "base/net/address.h"
#include "base/net/bytes.h"
#include "packetcore/node.h"

extern const struct module gnc_module, gnc_tcp_module;

/* Emits a line that has arrived, without its line ending. */
void gnc_show_line(struct call *call, struct address from, uint16_t port, struct reader line);

/* A line that arrived, or a problem, for people. */
void gnc_render(const json_t *item, struct text *out);
