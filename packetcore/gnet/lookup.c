/* Finding an interface among those of a node. */
#include "packetcore/gnet/gnet.h"

struct iface *gnet_next(const struct node *node, const struct iface *previous)
{
    const struct core *core = node->core;
    for (unsigned index = previous ? previous->index + 1U : 1; index < core->iface_slots; index++)
        if (core->ifaces[index])
            return core->ifaces[index];
    return NULL;
}

struct iface *gnet_find(const struct node *node, const char *name)
{
    GNET_FOREACH (iface, node)
        if (strcmp(iface->name, name) == 0)
            return iface;
    return NULL;
}
