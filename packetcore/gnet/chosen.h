/* For a command that is about one interface or about "all", which leaves out a switch's ports. */
#pragma once

#include "packetcore/gnet/gnet.h"

static inline struct iface *gnet_next_routed(const struct node *node, const struct iface *previous)
{
    struct iface *iface = gnet_next(node, previous);
    while (iface && iface->config.port.mode != PORT_ROUTED)
        iface = gnet_next(node, iface);
    return iface;
}

/* `named` is NULL for all. */
#define GNET_FOREACH_CHOSEN(each, node, named)                                           \
    for (struct iface * (each) = (named) ? (named) : gnet_next_routed(node, NULL); each; \
         (each) = (named) ? NULL : gnet_next_routed(node, each))
