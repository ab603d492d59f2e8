/*
 * The process that a virtual lab runs in. It holds the simulator, and serves gtopo on one socket
 * (message.h). It knows nothing of topologies: gtopo names nodes and gives them commands.
 *
 * Time passes only while a client waits for it, in a sleep or in a command that takes time, and it
 * stops at the instant at which that wait ends. Commands that never end, such as monitor, only look
 * on. So how long gtopo takes between two requests makes no difference to the lab.
 *
 * Several clients that wait side by side would race. To prevent that, one of them can hold the
 * clock. Then time passes only for that one, whose sleep is cut short when another's wait ends.
 */
#pragma once

#include "packetcore/node.h"

/* The life of that process. Returns its exit status. */
int simulator_main(int count, char **words, const struct module *const *modules);
