#include "topologies/analysis/lan.h"

bool port_carries(const struct port *port, uint16_t vlan)
{
    VECTOR_FOREACH (member, &port->trunk)
        if (*member == vlan)
            return true;
    return vlan && port->access == vlan;
}

uint16_t port_admits(const struct port *port, uint16_t tag)
{
    if (tag == 0)
        return port->access;
    return !port->access && port_carries(port, tag) ? tag : 0;
}

static void cross(struct lan *lan, struct network *network, struct lan_step step,
                  enum lan_rules rules)
{
    const struct topo_link *link = step.out->link;
    bool tag_understood = !step.tag || topo_end_peer(step.out)->node->kind == KIND_SWITCH;
    if (lan->crossed[link->index] || (rules >= LAN_VLANS && !tag_understood) ||
        (rules >= LAN_LIVE && !network_link_works(network, link)))
        return;
    lan->crossed[link->index] = true;
    VECTOR_PUSH(&lan->steps, step);
}

void lan_flood(struct lan *lan, struct network *network, const struct topo_end *from,
               enum lan_rules rules)
{
    if (!lan->crossed)
        lan->crossed = xcalloc(network->topology->links.count, sizeof *lan->crossed);
    lan->steps.count = 0;
    cross(lan, network, (struct lan_step){.out = from}, rules);

    for (size_t i = 0; i < lan->steps.count; i++) {
        const struct topo_end *in = topo_end_peer(lan->steps.items[i].out);
        if (in->node->kind != KIND_SWITCH)
            continue;
        uint16_t vlan = port_admits(network_port(network, in), lan->steps.items[i].tag);
        VECTOR_FOREACH (out, &in->node->ends) {
            const struct port *port = network_port(network, *out);
            if (rules == LAN_CABLES || port_carries(port, vlan))
                cross(lan, network, (struct lan_step){*out, i, port->access ? 0 : vlan}, rules);
        }
    }
    VECTOR_FOREACH (step, &lan->steps)
        lan->crossed[step->out->link->index] = false;
}

bool lan_route(struct lan *lan, struct network *network, const struct topo_end *from,
               const struct topo_end *to, enum lan_rules rules)
{
    lan_flood(lan, network, from, rules);
    struct lan_step *steps = lan->steps.items;
    size_t last = 0;
    while (last < lan->steps.count && topo_end_peer(steps[last].out) != to)
        last++;
    if (last == lan->steps.count)
        return false;

    /* The way is gathered backwards at the end of the list, where it overwrites nothing needed. */
    size_t first = last;
    for (size_t at = last; at != 0;) {
        at = steps[first].before;
        steps[--first] = steps[at];
    }
    lan->steps.count = last - first + 1;
    memmove(steps, steps + first, lan->steps.count * sizeof *steps);
    return true;
}

void lan_free(struct lan *lan)
{
    free(lan->steps.items);
    free(lan->crossed);
}
