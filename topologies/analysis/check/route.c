/* The check that a node uses a route to a prefix, from some source and by some next hop. */
#include "base/text/json.h"
#include "topologies/analysis/check/trial.h"

static const json_t *find_route(const json_t *reply, struct prefix wanted)
{
    size_t i;
    const json_t *route;
    struct prefix prefix;
    json_array_foreach (json_object_get(reply, "routes"), i, route)
        if (prefix_parse(json_get_text(route, "prefix", ""), &prefix, NULL) &&
            prefix_equal(prefix, wanted))
            return route;
    return NULL;
}

/* What a Kathara machine adds with `ip route` is a static route too. */
static bool source_fits(const char *source, const char *wanted)
{
    return !wanted || !strcmp(source, wanted) ||
           (!strcmp(source, "kernel") && !strcmp(wanted, "static"));
}

static bool is_via(struct trial *trial, struct address gateway)
{
    const struct topo_node *node = topology_find(trial->network->topology, trial->check->via, NULL);
    struct address wanted;
    if (node)
        return network_node_port_with(trial->network, node, gateway) != NULL;
    return address_parse(trial->check->via, &wanted, NULL) && address_equal(gateway, wanted);
}

/* Of several equal next hops, one will do. */
static enum outcome judge_next_hops(struct trial *trial, const json_t *route)
{
    struct text hops = {0};
    bool found = false;
    size_t i;
    const json_t *hop;
    json_array_foreach (json_object_get(route, "nexthops"), i, hop) {
        struct address gateway;
        text_append(&hops, i ? " and " : "");
        if (!address_parse(json_get_text(hop, "gateway", ""), &gateway, NULL)) {
            text_printf(&hops, "straight out of %s", json_get_text(hop, "interface", ""));
            continue;
        }
        found |= is_via(trial, gateway);
        const struct topo_node *owner = found ? NULL : network_owner(trial->network, gateway);
        text_printf(&hops, "via %s", ADDRESS_TEXT(gateway));
        if (owner)
            text_printf(&hops, " (%s)", owner->name);
    }
    if (!found)
        trial_conclude(trial, OUTCOME_FAILED, "the route goes %s",
                       hops.length ? hops.bytes : "nowhere");
    text_free(&hops);
    return found ? OUTCOME_PASSED : OUTCOME_FAILED;
}

static enum outcome judge_route(struct trial *trial, const json_t *route)
{
    const struct topo_check *check = trial->check;
    const char *source = json_get_text(route, "source", "");
    if (!route)
        return trial_conclude(trial, OUTCOME_FAILED, "%s has no route to %s", trial->from->name,
                              PREFIX_TEXT(check->prefix));
    if (!source_fits(source, check->source))
        return trial_conclude(trial, OUTCOME_FAILED, "the route's source is %s", source);
    return check->via ? judge_next_hops(trial, route) : OUTCOME_PASSED;
}

/* `why` follows a packet to the first other node that has an address within the prefix. */
static void explain_failure(struct trial *trial)
{
    struct network *network = trial->network;
    network_survey(network);
    VECTOR_FOREACH (node, &network->topology->nodes)
        VECTOR_FOREACH (port, &network->nodes[(*node)->index].ports)
            VECTOR_FOREACH (address, &(*port)->addresses) {
                if (*node == trial->from || !prefix_contains(trial->check->prefix, *address))
                    continue;
                trial->to = *node;
                trial->address = *address;
                trial_ask_why(trial);
                return;
            }
}

enum outcome trial_route(struct trial *trial)
{
    struct error error;
    struct prefix prefix = trial->check->prefix;
    json_t *reply = lab_ask(trial->network->lab, trial->from,
                            prefix.address.family == FAMILY_IP6 ? "route show -6" : "route show",
                            ASK_PATIENCE, &error);
    if (!reply)
        return trial_conclude(trial, OUTCOME_NOT_RUN, "%s", error.text);
    enum outcome outcome = judge_route(trial, find_route(reply, prefix));
    json_decref(reply);
    if (outcome != OUTCOME_PASSED && prefix.length)
        explain_failure(trial);
    return outcome;
}
