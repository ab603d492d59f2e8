#include "base/system/crash.h"
#include "base/text/json.h"
#include "topologies/lab/ask.h"
#include "topologies/lab/leases.h"
#include "topologies/lab/virtual/virtual.h"
#include "topologies/model/progress.h"
#include "topologies/model/settings.h"
#include "topologies/model/systems.h"

/* A node that hangs should not make the report of it hang. */
#define STATUS_PATIENCE (3 * SECOND)

/* The lines are safe already, and json_text would escape the breaks between them. */
static json_t *log_status(const struct lab *lab, const struct topo_node *node)
{
    char *tail = lab_log_tail(lab, node);
    json_t *log = json_string(tail);
    free(tail);
    return log ? log : json_string("");
}

/* Adds what the log blames for a node's silence: a signal, a plug-in, both or neither. */
static void add_trouble(const struct lab *lab, const struct topo_node *node, json_t *status)
{
    char *tail = json_get_flag(status, "answers") ? NULL : lab_log_tail(lab, node);
    struct trouble trouble = crash_read_log(tail ? tail : "");
    json_object_set_new(status, "crash",
                        json_text(*trouble.cause.text ? trouble.cause.text : NULL));
    json_object_set_new(status, "plugin",
                        json_text(*trouble.plugin.text ? trouble.plugin.text : NULL));
    free(tail);
}

/*
 * The address that an interface has now. The planned one stands in where the node cannot say: if it
 * does not answer, or keeps its addresses in a kernel.
 */
static json_t *live_address(const struct topo_node *node, const char *interface, ip4_t planned,
                            const json_t *replies)
{
    const json_t *reply = json_array_get(replies, node->index);
    if (!json_is_object(reply) || node->kind == KIND_LINUX)
        return json_optional_ip4(planned);
    struct prefix4 address;
    const char *text = json_get_text(reply_interface(reply, interface), "address", "");
    return prefix4_parse(text, &address, NULL) ? json_optional_ip4(address.address) : json_null();
}

/* The one whose address stands for the node. */
static const char *naming_interface(const struct topo_node *node)
{
    VECTOR_FOREACH (end, &node->interfaces)
        if (node->address && (*end)->address.address == node->address)
            return (*end)->interface;
    return topo_node_is_host(node) && node->ends.count ? node->ends.items[0]->interface : "lo";
}

/* Like live_address. Without an interface: its loopback's, or else the first that the node has. */
static json_t *live_address6(const struct topo_node *node, const char *interface,
                             struct address planned, const json_t *replies)
{
    const json_t *reply = json_array_get(replies, node->index),
                 *rows = json_object_get(reply, "interfaces");
    struct address address =
        rows && node->kind != KIND_LINUX
            ? reply_first_address(reply_interface(reply, interface ? interface : "lo"), FAMILY_IP6)
                  .address
            : planned;
    for (size_t i = 0; !interface && !address.family && i < json_array_size(rows); i++)
        address = reply_first_address(json_array_get(rows, i), FAMILY_IP6).address;
    return json_address(address);
}

static json_t *node_status(const struct lab *lab, const struct topo_node *node,
                           const json_t *replies)
{
    bool running = lab_node_running(lab, node);
    const char *interface = naming_interface(node);
    json_t *status =
        json_pack("{so ss sn sb sb so sn so so so}", "name", json_text(node->name), "kind",
                  kind_names[node->kind], "pid", "running", running, "answers",
                  json_is_object(json_array_get(replies, node->index)), "address",
                  live_address(node, interface, node->address, replies), "control", "source_id",
                  json_text(node->source_id), "label", json_text(node->label), "log",
                  running ? json_null() : log_status(lab, node));
    uint32_t as = topo_node_as(node);
    json_object_set_new(status, "as", as ? json_count(as) : json_null());
    json_object_set_new(status, "address6", live_address6(node, NULL, node->address6, replies));
    json_object_set_new(status, "machine", json_text(lab_machine(lab, node)));
    add_trouble(lab, node, status);
    lab->backend->describe(lab, node, status);
    return status;
}

static const json_t *live_end(const struct topo_end *end, const json_t *replies)
{
    return reply_interface(json_array_get(replies, end->node->index), end->interface);
}

static json_int_t live_metric(const struct topo_end *end, const json_t *replies)
{
    const json_t *live = live_end(end, replies);
    return live ? json_get_integer(live, "metric") : end->settings.metric;
}

static bool link_is_up(const struct topo_link *link, const json_t *replies)
{
    bool up = true;
    for (const struct topo_end *end = link->ends; end < link->ends + 2; end++) {
        const json_t *live = live_end(end, replies);
        up = up && json_get_flag(live, "up") && json_get_flag(live, "carrier");
    }
    return up;
}

/* That of the first end with an address. */
static json_t *live_subnet(const struct topo_link *link, const json_t *replies)
{
    struct prefix4 address;
    for (size_t i = 0; i < 2; i++)
        if (prefix4_parse(json_get_text(live_end(&link->ends[i], replies), "address", ""), &address,
                          NULL))
            return json_prefix4(prefix4_network(address));
    return link->subnet.length ? json_prefix4(link->subnet) : json_null();
}

static json_t *end_status(const struct topo_end *end, const json_t *replies)
{
    json_t *settings = json_object();
    for (enum setting_key key = 0; key < SETTINGS; key++)
        if (!link_setting_is_default(&end->settings, key))
            json_object_set_new(settings, setting_names[key],
                                json_text(link_setting_word(&end->settings, key).text));
    return json_pack(
        "{ss ss so so so}", "node", end->node->name, "interface", end->interface, "address",
        live_address(end->node, end->interface, end->address.address, replies), "address6",
        live_address6(end->node, end->interface, end->address6.address, replies), "settings",
        settings);
}

/* A trunk's VLANs, if it ends in subinterfaces; else NULL. */
static json_t *vlans_status(const struct topo_link *trunk, const json_t *replies)
{
    json_t *vlans = trunk->sublinks.count ? json_array() : NULL;
    VECTOR_FOREACH (each, &trunk->sublinks) {
        const struct topo_link *link = *each;
        if (link->vlan != trunk->native)
            json_array_append_new(vlans, json_pack("{si s[oo] so sb}", "vlan", link->vlan, "ends",
                                                   end_status(&link->ends[0], replies),
                                                   end_status(&link->ends[1], replies), "subnet",
                                                   live_subnet(link, replies), "up",
                                                   link_is_up(link, replies)));
    }
    return vlans;
}

static json_t *link_status(const struct topo_link *link, const json_t *replies)
{
    return json_pack("{s[oo] so ss sI sb so*}", "ends", end_status(&link->ends[0], replies),
                     end_status(&link->ends[1], replies), "subnet", live_subnet(link, replies),
                     "wire", wire_names[link->wire], "metric", live_metric(&link->ends[0], replies),
                     "up", link_is_up(link, replies), "vlans", vlans_status(link, replies));
}

struct neighbourhood {
    const struct topo_node *centre; /* NULL for the whole lab */
    json_t *replies;
};

static void ask_if_near(void *context, const struct topo_node *node, struct text *command)
{
    const struct topo_node *centre = ((const struct neighbourhood *)context)->centre;
    bool near = !centre || node == centre;
    VECTOR_FOREACH (end, &node->ends)
        near |= topo_end_peer(*end)->node == centre;
    text_append(command, near ? "ifconfig show" : "");
    json_array_append_new(((struct neighbourhood *)context)->replies, json_null());
}

/* A lab may have a million interfaces, so no more of each is kept than this file reads. */
static json_t *essentials_of(const json_t *reply)
{
    static const char *const keys[] = {"name",   "address", "addresses", "mac",
                                       "metric", "up",      "carrier"};
    json_t *rows = json_array(), *row;
    size_t i;
    json_array_foreach (json_object_get(reply, "interfaces"), i, row) {
        json_t *kept = json_object();
        for (size_t k = 0; k < ARRAY_SIZE(keys); k++)
            json_object_set_nocheck(kept, keys[k], json_object_get(row, keys[k]));
        json_array_append_new(rows, kept);
    }
    return json_pack("{so}", "interfaces", rows);
}

static void keep_interfaces(void *context, const struct topo_node *node, json_t *reply,
                            const char *failure)
{
    if (!failure)
        json_array_set_new(((struct neighbourhood *)context)->replies, node->index,
                           essentials_of(reply));
}

/* By node index: its interfaces, or null if it is not near `centre` or does not answer. */
static json_t *ask_interfaces(const struct lab *lab, const struct topo_node *centre)
{
    struct neighbourhood asked = {centre, json_array()};
    lab_survey(lab, &(struct survey){.command_for = ask_if_near,
                                     .answer = keep_interfaces,
                                     .context = &asked,
                                     .timeout = STATUS_PATIENCE});
    return asked.replies;
}

static json_t *port_row(const struct topo_end *end, const json_t *replies, bool with_mac)
{
    const struct topo_node *node = end->node;
    const struct topo_end *peer = topo_end_peer(end);
    const json_t *live = live_end(end, replies);
    const char *mac = json_get_text(node->kind == KIND_LINUX ? NULL : live, "mac", NULL);
    json_t *shown_mac = !with_mac ? NULL : mac ? json_text(mac) : json_mac(end->mac);
    return json_pack(
        "{ss ss so so* ss so so sI ss}", "node", node->name, "kind", kind_names[node->kind],
        "loopback", live_address(node, "lo", node->loopback, replies), "mac", shown_mac,
        "interface", end->interface, "address",
        live_address(node, end->interface, end->address.address, replies), "peer",
        json_sprintf("%s %s", peer->node->name, peer->interface), "metric",
        live_metric(end, replies), "link", link_is_up(end->link, replies) ? "up" : "down");
}

static void add_port_rows(const struct topo_node *node, const json_t *replies, bool with_mac,
                          json_t *rows)
{
    VECTOR_FOREACH (end, &node->ends)
        json_array_append_new(rows, port_row(*end, replies, with_mac));
    VECTOR_FOREACH (end, &node->interfaces)
        if ((*end)->link->parent && (*end)->link->vlan != (*end)->link->native)
            json_array_append_new(rows, port_row(*end, replies, with_mac));
}

json_t *lab_list_ports(const struct lab *lab, const struct topo_node *only)
{
    lab_follow_leases(lab);
    json_t *replies = ask_interfaces(lab, only), *rows = json_array();
    VECTOR_FOREACH (node, &lab->topology->nodes)
        if (!only || *node == only)
            add_port_rows(*node, replies, only != NULL, rows);
    json_decref(replies);
    return rows;
}

json_t *lab_status(struct lab *lab)
{
    lab_refresh(lab);
    lab_follow_leases(lab);
    const struct topology *topology = lab->topology;
    json_t *replies = ask_interfaces(lab, NULL);
    json_t *nodes = json_array(), *links = json_array();
    VECTOR_FOREACH (node, &topology->nodes)
        json_array_append_new(nodes, node_status(lab, *node, replies));
    VECTOR_FOREACH (link, &topology->links) {
        progress_count("links described", (*link)->index, topology->links.count);
        json_array_append_new(links, link_status(*link, replies));
    }
    progress_end(topology->links.count);
    json_decref(replies);
    json_t *status = json_pack("{ss ss ss so so so}", "lab", topology->name, "clock",
                               lab->backend->clock, "routing", routing_names[topology->routing],
                               "folder", json_text(lab->folder), "nodes", nodes, "links", links);
    if (lab->backend->describe_lab)
        lab->backend->describe_lab(lab, status);
    struct virtual_state state =
        lab_is_virtual(lab) ? virtual_state(lab) : (struct virtual_state){0};
    if (state.answered) {
        json_object_set_new(status, "time", json_seconds(state.now));
        json_object_set_new(status, "seed", json_count(state.seed));
    }
    return status;
}
