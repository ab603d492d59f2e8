#include "base/text/json.h"
#include "topologies/lab/ask.h"
#include "topologies/model/settings.h"

/* A node that hangs should not make the report of it hang. */
#define STATUS_PATIENCE (3 * SECOND)

static json_t *node_status(const struct lab *lab, const struct topo_node *node, bool answers)
{
    bool running = lab_node_running(lab, node);
    char *control = lab_node_path(lab, node, ".ctl");
    char *log = running ? NULL : lab_log_tail(lab, node);
    json_t *status =
        json_pack("{so ss si sb sb so so so so so}", "name", json_text(node->name), "kind",
                  kind_names[node->kind], "pid", (int)lab->processes[node->index].pid, "running",
                  running, "answers", answers, "address", json_optional_ip4(node->address),
                  "control", json_text(control), "source_id", json_text(node->source_id), "label",
                  json_text(node->label), "log", json_text(log));
    free(control);
    free(log);
    return status;
}

static json_t *end_status(const struct topo_end *end)
{
    json_t *settings = json_object();
    for (enum setting_key key = 0; key < SETTINGS; key++)
        if (!link_setting_is_default(&end->settings, key))
            json_object_set_new(settings, setting_names[key],
                                json_text(link_setting_word(&end->settings, key).text));
    return json_pack("{ss ss so so}", "node", end->node->name, "interface", end->interface,
                     "address", json_optional_ip4(end->address.address), "settings", settings);
}

static json_t *link_status(const struct topo_link *link, const json_t *replies)
{
    const json_t *live[2];
    bool up = true;
    for (size_t i = 0; i < 2; i++) {
        const struct topo_end *end = &link->ends[i];
        live[i] = reply_interface(json_array_get(replies, end->node->index), end->interface);
        up = up && json_get_flag(live[i], "up") && json_get_flag(live[i], "carrier");
    }
    json_int_t metric =
        live[0] ? json_get_integer(live[0], "metric") : link->ends[0].settings.metric;
    return json_pack("{s[oo] so ss sI sb}", "ends", end_status(&link->ends[0]),
                     end_status(&link->ends[1]), "subnet",
                     link->subnet.length ? json_prefix4(link->subnet) : json_null(), "wire",
                     wire_names[link->wire], "metric", metric, "up", up);
}

json_t *lab_status(struct lab *lab)
{
    lab_refresh(lab);
    const struct topology *topology = lab->topology;
    json_t *replies = lab_ask_all(lab, "ifconfig show", STATUS_PATIENCE);
    json_t *nodes = json_array(), *links = json_array();
    VECTOR_FOREACH (node, &topology->nodes) {
        bool answers = json_is_object(json_array_get(replies, (*node)->index));
        json_array_append_new(nodes, node_status(lab, *node, answers));
    }
    VECTOR_FOREACH (link, &topology->links)
        json_array_append_new(links, link_status(*link, replies));
    json_decref(replies);
    return json_pack("{ss ss so so so}", "lab", topology->name, "routing",
                     routing_names[topology->routing], "folder", json_text(lab->folder), "nodes",
                     nodes, "links", links);
}
