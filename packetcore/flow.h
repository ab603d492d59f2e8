/* The fields of an IPv4 packet that classes match, and what the core would do with them. */
#pragma once

#include "packetcore/core.h"

struct flow {
    ip4_t source, destination;
    uint16_t source_port, destination_port;
    uint8_t protocol, tos;
    bool has_ports; /* false for later fragments, and for protocols without ports */
};

struct flow_verdict {
    bool denied;
    int rule;               /* the filter rule that decides, or -1 */
    const char *rule_class; /* and the name of its class */
    const char *queue;
};

/* For the control thread. Nothing is counted. The names last until the next command. */
struct flow_verdict core_explain(struct core *core, const struct flow *flow);
