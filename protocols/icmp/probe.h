/* What ping and traceroute share. */
#pragma once

#include "base/command/call.h"
#include "protocols/icmp/icmp.h"

/* The envelope of an echo request, from the arguments IP, SOURCE and TOS. */
static inline bool probe_read_envelope(struct call *call, struct ip_envelope *envelope)
{
    struct address destination = call_address(call, "IP");
    *envelope = (struct ip_envelope){.source = call_address(call, "SOURCE"),
                                     .destination = destination,
                                     .protocol = icmp_protocol(destination.family),
                                     .tos = (uint8_t)call_number(call, "TOS", 0),
                                     .zone = call_zone(call, "IP")};
    return ip_check_envelope(node_module(call->node, &ip_module), envelope, &call->error);
}
