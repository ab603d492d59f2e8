/* For a name_query that wants a neighbour. */
#pragma once

#include "packetcore/gnet/directory.h"

static inline bool gnet_is_on_link(const void *node, struct address address)
{
    struct iface_span near = gnet_possible_overlaps(node, host_prefix(address));
    for (const struct iface *iface; (iface = iface_span_next(&near));)
        if (iface_subnet_of(iface, address))
            return true;
    return false;
}
