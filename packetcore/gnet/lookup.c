/* Walking over the interfaces of a node. */
#include "packetcore/gnet/gnet.h"

struct iface *gnet_next(const struct node *node, const struct iface *previous)
{
    const struct core *core = node->core;
    for (unsigned index = previous ? previous->index + 1U : 1; index < core->iface_slots; index++)
        if (core->ifaces[index])
            return core->ifaces[index];
    return NULL;
}
