/* The sublinks of a trunk that ends at a router or a host, and with them the nodes' interfaces. */
#include <stdio.h>

#include "topologies/model/resolve/resolve.h"
#include "topologies/model/size.h"

enum { TRUNK_VLANS_MAX = 250 };

static void make_sublinks(struct topo_link *trunk)
{
    bool has_subinterfaces =
        trunk->ends[0].node->kind != KIND_SWITCH || trunk->ends[1].node->kind != KIND_SWITCH;
    if (!has_subinterfaces || trunk->sublinks.count || trunk->trunk.count > TRUNK_VLANS_MAX)
        return;
    VECTOR_FOREACH (vlan, &trunk->trunk) {
        struct topo_link *sublink = NEW(struct topo_link);
        sublink->vlan = *vlan;
        VECTOR_PUSH(&trunk->sublinks, sublink);
    }
}

static struct topo_end *find_in_vlan(const struct topo_end *end, uint16_t vlan)
{
    VECTOR_FOREACH (sublink, &end->link->sublinks)
        if ((*sublink)->vlan == vlan)
            return &(*sublink)->ends[end - end->link->ends];
    return NULL;
}

struct topo_end *topo_end_in_vlan(struct topo_end *end, uint16_t vlan)
{
    make_sublinks(end->link);
    return end->node->kind == KIND_SWITCH ? NULL : find_in_vlan(end, vlan);
}

/* A subinterface is like its parent in all but its name and its address. */
static void inherit_end(struct topo_link *sublink, struct topo_end *end,
                        const struct topo_end *parent, const struct topo_end *given)
{
    *end = *parent;
    end->link = sublink;
    end->address = given->address;
    end->address6 = given->address6;
    end->unaddressed |= given->unaddressed;
    end->line = given->line ? given->line : parent->line;
    end->previous = parent->previous ? find_in_vlan(parent->previous, sublink->vlan) : NULL;
    if (sublink->vlan != parent->link->native && end->node->kind != KIND_SWITCH)
        snprintf(end->interface, sizeof end->interface, "%.8s.%u", parent->interface,
                 sublink->vlan);
}

static void inherit(struct topo_link *sublink, struct topo_link *trunk)
{
    struct topo_link given = *sublink;
    *sublink = *trunk;
    memset(&sublink->trunk, 0, sizeof sublink->trunk);
    memset(&sublink->sublinks, 0, sizeof sublink->sublinks);
    sublink->parent = trunk;
    sublink->vlan = given.vlan;
    for (size_t i = 0; i < 2; i++)
        inherit_end(sublink, &sublink->ends[i], &trunk->ends[i], &given.ends[i]);
}

static void check_trunk(const struct topo_link *link, struct problems *problems)
{
    for (const struct topo_end *end = link->ends; end < link->ends + 2; end++) {
        if (end->node->kind == KIND_SWITCH)
            continue;
        if (end->node->kind == KIND_LINUX)
            problem(problems, link->line,
                    "a trunk joins switches, routers and hosts; give the linux node '%s' a link "
                    "with a vlan for each VLAN",
                    end->node->name);
        if (!link->sublinks.count)
            problem(problems, link->line, "a trunk to '%s' carries at most %d VLANs",
                    end->node->name, TRUNK_VLANS_MAX);
        struct address given =
            end->address.address ? address_from_ip4(end->address.address) : end->address6.address;
        if (given.family)
            problem(problems, end->line, "on a trunk each VLAN has an address: 'addr: {%u: %s}'",
                    link->trunk.items[0], ADDRESS_TEXT(given));
    }
}

static void add_interface(struct topo_end *end)
{
    if (!end->unaddressed)
        VECTOR_PUSH(&end->node->interfaces, end);
}

static void list_interfaces(struct topo_node *node, struct problems *problems)
{
    size_t trunks = 0;
    node->interfaces.count = 0;
    VECTOR_FOREACH (each, &node->ends) {
        struct topo_link *link = (*each)->link;
        trunks += link->trunk.count > 0;
        if (!link->trunk.count)
            add_interface(*each);
        VECTOR_FOREACH (sublink, &link->sublinks)
            add_interface(&(*sublink)->ends[*each - link->ends]);
    }
    /* A node needs room for its loopback and an uplink too. Only a virtual one has so many links.
     */
    size_t room =
        (node->ends.count > REAL_PORTS_MAX ? VIRTUAL_IFACE_COUNT_MAX : IFACE_COUNT_MAX) - 2;
    if (node->interfaces.count + trunks > room)
        problem(problems, node->line, "'%s' has too many subinterfaces; a node has %zu interfaces",
                node->name, room);
}

void divide_trunks(struct topology *topology, struct problems *problems)
{
    VECTOR_FOREACH (link, &topology->links) {
        if (!(*link)->trunk.count)
            continue;
        make_sublinks(*link);
        check_trunk(*link, problems);
        VECTOR_FOREACH (sublink, &(*link)->sublinks)
            inherit(*sublink, *link);
    }
    VECTOR_FOREACH (node, &topology->nodes)
        if ((*node)->kind != KIND_SWITCH)
            list_interfaces(*node, problems);
}
