#include "topologies/view/actions.h"

#include "base/text/json.h"
#include "topologies/analysis/branches.h"
#include "topologies/analysis/why/why.h"
#include "topologies/lab/leases.h"
#include "topologies/lab/link.h"
#include "topologies/lab/virtual/virtual.h"
#include "topologies/model/areas.h"
#include "topologies/model/systems.h"

#define PATIENCE (3 * SECOND)
#define PROBE_PATIENCE (50 * SECOND)

#define STEP_MAX (3600 * SECOND)
#define SPEED_MAX 1000.0

#define REFUSE(request, ...) (error_set(&(request)->error, __VA_ARGS__), NULL)

static const char *value_or_empty(const struct request *request, const char *key)
{
    const char *value = request->value(request, key);
    return value ? value : "";
}

static struct topo_node *named_node(struct request *request, const char *key)
{
    return topology_find(request->lab->topology, value_or_empty(request, key), &request->error);
}

static bool named_pair(struct request *request, struct topo_node **from, struct topo_node **to,
                       struct address *address)
{
    lab_follow_leases(request->lab);
    *from = named_node(request, "from");
    *to = *from ? named_node(request, "to") : NULL;
    if (!*to || !why_can_ask(*from, *to, &request->error))
        return false;
    bool wants_ip6 = strcmp(value_or_empty(request, "family"), "ipv6") == 0;
    struct network *network = network_open(request->lab, PATIENCE);
    bool found = why_find_address(network, *to, wants_ip6, address, &request->error);
    network_close(network);
    return found;
}

static json_t *end_to_json(const struct topo_end *end)
{
    return json_pack("{sssssoss?}", "node", end->node->name, "interface", end->interface, "address",
                     end->address.length ? json_prefix4(end->address) : json_null(), "address6",
                     end->address6.length ? PREFIX_TEXT(end->address6) : NULL);
}

static json_t *link_to_json(const struct topology *topology, const struct topo_link *link)
{
    const uint32_t *area = link_area(topology, link);
    return json_pack("{sos[oo]ss?}", "id", json_count(link->index), "ends",
                     end_to_json(&link->ends[0]), end_to_json(&link->ends[1]), "area",
                     area ? area_id_word(*area).text : NULL);
}

static json_t *get_topology(struct request *request)
{
    const struct topology *topology = request->view->topology;
    json_t *nodes = json_array(), *links = json_array();
    struct lab *lab = lab_open(topology->name, NULL); /* the map is served even if it is down */
    VECTOR_FOREACH (each, &topology->nodes) {
        const struct topo_node *node = *each;
        uint32_t as = topo_node_as(node);
        struct point at = request->view->points[node->index];
        json_array_append_new(
            nodes,
            json_pack("{sssssososs?sosfsf}", "name", node->name, "kind", kind_names[node->kind],
                      "label", json_text(node->label), "address", json_optional_ip4(node->address),
                      "address6", node->address6.family ? ADDRESS_TEXT(node->address6) : NULL, "as",
                      as ? json_count(as) : json_null(), "x", at.x, "y", at.y));
        json_object_set_new(json_array_get(nodes, node->index), "machine",
                            json_text(lab ? lab_machine(lab, node) : NULL));
    }
    lab_close(lab);
    VECTOR_FOREACH (link, &topology->links)
        json_array_append_new(links, link_to_json(topology, *link));
    return json_pack("{sssssoso}", "lab", topology->name, "routing",
                     routing_names[topology->routing], "nodes", nodes, "links", links);
}

static json_t *get_state(struct request *request)
{
    int64_t since;
    if (!number_parse(value_or_empty(request, "since"), 0, INT64_MAX, &since, &request->error))
        return NULL;
    json_t *state = board_read(request->view->board, since);
    json_object_set_new(state, "revision", json_count(request->view->revision));
    return state;
}

static json_t *get_node(struct request *request)
{
    const struct topo_node *node = named_node(request, "name");
    if (!node)
        return NULL;
    enum routing routing = request->lab->topology->routing;
    const char *neighbours = routing == ROUTING_RIP    ? "rip show neighbors"
                             : routing == ROUTING_OSPF ? "ospf show neighbors"
                                                       : "isis show neighbors";
    const char *const parts[][2] = {
        {"interfaces", "ifconfig show"},
        {"routes", "route show"},
        {"routes6", "route show -6"},
        {"arp", "arp show"},
        {"nd", "nd show"},
        {"macs", "mac show"},
        {"neighbours", neighbours},
        {"bgp", "bgp show neighbors"},
        {"drops", "stats"},
        /* Of now, and not since the start, unless that would move a virtual clock. */
        {"queues", lab_is_virtual(request->lab) ? "queue stats"
                                                : "queue stats -watch -interval 500ms -count 1"},
    };
    for (size_t i = 0; i < ARRAY_SIZE(parts); i++)
        if (strcmp(value_or_empty(request, "part"), parts[i][0]) == 0)
            return lab_ask(request->lab, node, parts[i][1], PATIENCE, &request->error);
    return REFUSE(request, "a node has no such part");
}

static json_t *get_path(struct request *request)
{
    struct topo_node *from, *to;
    struct address address;
    if (!named_pair(request, &from, &to, &address))
        return NULL;
    struct network *network = network_open(request->lab, PATIENCE);
    json_t *why = why_ask(network, from, to, why_ping(address));
    json_t *links = branches_find(network, from, to, address);
    network_close(network);
    return json_pack("{soso}", "links", links, "why", why);
}

static json_t *probe(struct request *request, const char *verb, const char *options)
{
    struct topo_node *from, *to;
    struct address address;
    if (!named_pair(request, &from, &to, &address))
        return NULL;
    char *command = xasprintf("%s %s %s", verb, ADDRESS_TEXT(address), options);
    json_t *reply = lab_ask(request->lab, from, command, PROBE_PATIENCE, &request->error);
    free(command);
    return reply;
}

static json_t *post_ping(struct request *request)
{
    return probe(request, "ping", "-count 4 -interval 100ms");
}

static json_t *post_traceroute(struct request *request)
{
    return probe(request, "traceroute", "");
}

static bool impair(struct request *request, struct topo_link *link)
{
    static const char *const keys[] = {"rate", "delay", "loss"};
    char *settings[ARRAY_SIZE(keys)];
    size_t count = 0;
    for (size_t i = 0; i < ARRAY_SIZE(keys); i++)
        if (request->value(request, keys[i]))
            settings[count++] = xasprintf("%s=%s", keys[i], value_or_empty(request, keys[i]));
    if (count == 0)
        return fail(&request->error, "give a state, a rate, a delay or a loss");
    bool changed = lab_link_change(request->lab, &link->ends[0], false,
                                   (const char *const *)settings, count, &request->error);
    for (size_t i = 0; i < count; i++) {
        if (changed)
            board_post_event(request->view->board, link->ends[0].node, "link", 1,
                             "link to %s has %s", link->ends[1].node->name, settings[i]);
        free(settings[i]);
    }
    return changed;
}

static bool set_state(struct request *request, struct topo_link *link, const char *state)
{
    bool up = strcmp(state, "up") == 0;
    if (!up && strcmp(state, "down") != 0)
        return fail(&request->error, "a link's state is up or down");
    /* Posted first, so that the timeline has the cause before its effects. */
    board_post_event(request->view->board, link->ends[0].node, "link", 1, "link to %s is being %s",
                     link->ends[1].node->name, up ? "restored" : "cut");
    return lab_link_set_up(request->lab, link, up, &request->error);
}

static json_t *post_link(struct request *request)
{
    /* The page's ids and the board's places are those of the topology that is shown. */
    if (request->lab->revision != request->view->revision)
        return REFUSE(request, LAB_OUTDATED);
    const struct topology *topology = request->lab->topology;
    int64_t id;
    if (!number_parse(value_or_empty(request, "id"), 0, (int64_t)topology->links.count - 1, &id,
                      &request->error))
        return NULL;
    struct topo_link *link = topology->links.items[id];
    const char *state = request->value(request, "state");
    if (state ? !set_state(request, link, state) : !impair(request, link))
        return NULL;
    board_request_sample(request->view->board, link->ends[0].node);
    board_request_sample(request->view->board, link->ends[1].node);
    return json_object();
}

static bool step(struct request *request, const char *length)
{
    struct virtual_state state = virtual_state(request->lab);
    nanos_t duration = state.next == NEVER ? 0 : state.next - state.now;
    if (strcmp(length, "next") != 0 && !duration_parse(length, &duration, &request->error))
        return false;
    if (duration > STEP_MAX)
        return fail(&request->error, "a step is at most %s", duration_word(STEP_MAX).text);
    board_set_speed(request->view->board, 0);
    lab_sleep(request->lab, duration);
    return true;
}

static bool set_speed(struct request *request, const char *text)
{
    char *end;
    double speed = strtod(text, &end);
    if (end == text || *end || !(speed >= 0 && speed <= SPEED_MAX))
        return fail(&request->error, "give a step, or a speed from 0 to %g", SPEED_MAX);
    board_set_speed(request->view->board, speed);
    return true;
}

static json_t *post_clock(struct request *request)
{
    if (!lab_is_virtual(request->lab))
        return REFUSE(request, "only the clock of a virtual lab can be set");
    const char *length = request->value(request, "step");
    if (length ? !step(request, length) : !set_speed(request, value_or_empty(request, "speed")))
        return NULL;
    board_post_time(request->view->board, lab_now(request->lab));
    return board_read_clock(request->view->board);
}

const struct action *action_find(const char *path)
{
    static const struct action actions[] = {
        {"GET", "/api/topology", get_topology}, {"GET", "/api/state", get_state},
        {"GET", "/api/node", get_node, true},   {"GET", "/api/path", get_path, true},
        {"POST", "/api/ping", post_ping, true}, {"POST", "/api/traceroute", post_traceroute, true},
        {"POST", "/api/link", post_link, true}, {"POST", "/api/clock", post_clock, true},
    };
    for (size_t i = 0; i < ARRAY_SIZE(actions); i++)
        if (strcmp(path, actions[i].path) == 0)
            return &actions[i];
    return NULL;
}
