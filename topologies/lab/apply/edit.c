/* New topologies that are made from the lab's own, by way of its text. */
#include "topologies/formats/file.h"
#include "topologies/lab/apply/private.h"
#include "topologies/lab/link.h"

static struct topology *read_text(const char *yaml, struct problems *problems)
{
    struct topology *topology = topology_new("");
    topology_read_yaml(topology, yaml, problems);
    return topology;
}

static struct topology *resolve(struct topology *topology, const struct lab *lab,
                                struct problems *problems)
{
    if (!topology_resolve_against(topology, lab->topology, problems)) {
        topology_free(topology);
        return NULL;
    }
    /* A digest stands for the entry in the user's file, which may be applied next. */
    VECTOR_FOREACH (link, &topology->links)
        if ((*link)->ends[0].previous)
            (*link)->digest = (*link)->ends[0].previous->link->digest;
    return topology;
}

struct topology *load_stored_text(void *yaml, const struct lab *lab, struct problems *problems)
{
    return resolve(read_text(yaml, problems), lab, problems);
}

static bool is_side(const struct link_edit *edit, size_t side, const struct topo_end *end)
{
    return strcmp(end->node->name, edit->nodes[side]) == 0 &&
           (!edit->interfaces[side] || strcmp(end->interface, edit->interfaces[side]) == 0);
}

static bool is_removed(const struct link_edit *edit, const struct topo_link *link)
{
    const struct topo_end *a = &link->ends[0], *b = &link->ends[1];
    return !edit->adds && ((is_side(edit, 0, a) && is_side(edit, 1, b)) ||
                           (is_side(edit, 0, b) && is_side(edit, 1, a)));
}

/* The stored text names each gateway. One that depends on a link that goes is chosen anew. */
static bool loses_gateway(const struct link_edit *edit, const struct topo_node *host)
{
    const struct topo_end *out = host->gateway ? topo_node_end_towards(host, host->gateway) : NULL;
    if (!out || !out->link->segment)
        return false;
    VECTOR_FOREACH (member, &out->link->segment->members)
        if ((*member == out || (*member)->address.address == host->gateway) &&
            is_removed(edit, topo_end_physical(*member)->link))
            return true;
    return false;
}

static void add_link(struct topology *topology, const struct link_edit *edit,
                     struct problems *problems)
{
    struct error error;
    struct topo_node *a = topology_find(topology, edit->nodes[0], &error);
    struct topo_node *b = a ? topology_find(topology, edit->nodes[1], &error) : NULL;
    struct topo_link *link = b ? topology_add_link(topology, a, b, 0, problems) : NULL;
    bool good = b != NULL;
    for (size_t side = 0; link && good && side < 2; side++) {
        struct topo_end *end = &link->ends[side];
        const char *interface = edit->interfaces[side];
        good = (!interface || topo_end_pin(end, interface, &error)) &&
               (!edit->setting_count ||
                lab_link_read(edit->settings, edit->setting_count, &end->settings, &error));
    }
    if (!good)
        problem(problems, 0, "%s", error.text);
}

struct topology *lab_edit_links(void *link_edit, const struct lab *lab, struct problems *problems)
{
    const struct link_edit *edit = link_edit;
    struct topology kept = *lab->topology;
    memset(&kept.links, 0, sizeof kept.links);
    VECTOR_FOREACH (link, &lab->topology->links)
        if (!is_removed(edit, *link))
            VECTOR_PUSH(&kept.links, *link);
    struct text yaml = {0};
    topology_write_yaml(&kept, &yaml);
    free(kept.links.items);
    struct topology *topology = read_text(yaml.bytes, problems);
    text_free(&yaml);

    VECTOR_FOREACH (node, &topology->nodes)
        if (loses_gateway(edit, lab->topology->nodes.items[(*node)->index])) {
            (*node)->gateway = 0;
            (*node)->gateway6 = ADDRESS_NONE;
        }
    if (edit->adds)
        add_link(topology, edit, problems);
    return resolve(topology, lab, problems);
}
