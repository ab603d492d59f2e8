/*
 * Collision domains. Two machines get a cable. Any other number get a hub, as in Kathara, so that
 * one that is alone has carrier and one that listens sees every frame.
 */
#include "topologies/formats/kathara/machine.h"

struct member {
    const struct machine *machine;
    const struct attachment *attachment;
};

static int by_domain(const void *left, const void *right)
{
    const struct attachment *a = ((const struct member *)left)->attachment;
    const struct attachment *b = ((const struct member *)right)->attachment;
    int order = strcmp(a->domain, b->domain);
    return order ? order : (a->line > b->line) - (a->line < b->line);
}

static void plug_in(struct topo_end *end, const struct member *member)
{
    const struct device *device = member->attachment->device;
    topo_end_pin(end, device->name, NULL);
    end->mac = device->mac;
    end->settings = device->settings;
    end->line = member->attachment->line;
}

static bool may_send_tags(const struct member *member)
{
    const struct device *wire = member->attachment->device;
    VECTOR_FOREACH (device, &member->machine->network.devices)
        if ((*device)->parent == wire)
            return true;
    return wire->master && wire->master->filters_vlans;
}

static void add_hub(struct kathara *lab, const struct member *members, size_t count)
{
    unsigned line = members->attachment->line;
    char *name = topology_unique_name(lab->topology, members->attachment->domain);
    struct topo_node *hub =
        topology_add_node(lab->topology, name, KIND_SWITCH, line, lab->problems);
    free(name);
    if (!hub)
        return;
    bool has_tags = false;
    for (size_t i = 0; i < count; i++)
        has_tags |= may_send_tags(&members[i]);
    if (count > 2)
        VECTOR_PUSH(&hub->config, (struct config_line){xstrdup(HUB_COMMAND), line});
    for (size_t i = 0; i < count; i++) {
        struct topo_link *link = topology_add_link(lab->topology, members[i].machine->node, hub,
                                                   members[i].attachment->line, lab->problems);
        if (!link)
            return;
        plug_in(&link->ends[0], &members[i]);
        link->ends[1].settings.mtu = link->ends[0].settings.mtu;
        if (has_tags)
            VECTOR_PUSH(&hub->config,
                        (struct config_line){xasprintf("ifconfig mod %s -trunk 1-%d -native 1",
                                                       link->ends[1].interface, VLAN_MAX),
                                             line});
    }
}

static void join(struct kathara *lab, const struct member *members, size_t count)
{
    if (count != 2 || members[0].machine == members[1].machine) {
        add_hub(lab, members, count);
        return;
    }
    struct topo_link *link =
        topology_add_link(lab->topology, members[0].machine->node, members[1].machine->node,
                          members->attachment->line, lab->problems);
    for (size_t i = 0; link && i < 2; i++)
        plug_in(&link->ends[i], &members[i]);
}

void join_domains(struct kathara *lab)
{
    VECTOR(struct member) members = {0};
    VECTOR_FOREACH (machine, &lab->machines)
        VECTOR_FOREACH (attachment, &(*machine)->attachments)
            VECTOR_PUSH(&members, (struct member){*machine, attachment});
    if (members.count)
        qsort(members.items, members.count, sizeof *members.items, by_domain);
    lab->problems->within = lab->lab_conf;
    for (size_t first = 0, next = 1; first < members.count; next++)
        if (next == members.count || strcmp(members.items[first].attachment->domain,
                                            members.items[next].attachment->domain) != 0) {
            join(lab, members.items + first, next - first);
            first = next;
        }
    free(members.items);
}
