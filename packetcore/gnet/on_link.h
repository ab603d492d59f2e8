/* For a name_query that wants a neighbour. */
#pragma once

#include "packetcore/gnet/addresses.h"
#include "packetcore/gnet/gnet.h"

static inline bool gnet_is_on_link(const void *node, struct address address)
{
    GNET_FOREACH (iface, (const struct node *)node)
        if (iface_subnet_of(iface, address))
            return true;
    return false;
}
