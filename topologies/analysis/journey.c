#include "topologies/analysis/journey.h"

#include "base/text/json.h"

bool journey_stop(struct journey *journey, const struct topo_node *node, const char *cause,
                  const char *format, ...)
{
    journey->culprit = node;
    journey->cause = word_printf("%s", cause);
    text_clear(&journey->detail);
    va_list arguments;
    va_start(arguments, format);
    text_vprintf(&journey->detail, format, arguments);
    va_end(arguments);
    return false;
}

bool journey_needs(struct journey *journey, const struct topo_node *node)
{
    enum presence presence = network_presence(journey->network, node);
    return presence == PRESENCE_ANSWERS ||
           journey_stop(journey, node, "node_down", "%s %s", node->name, presence_phrase(presence));
}

json_t *journey_add_hop(struct journey *journey, const struct topo_node *node,
                        const struct topo_end *in)
{
    json_t *hop =
        json_pack("{ssss?snsnsnsnsn}", "node", node->name, "in", in ? in->interface : NULL, "out",
                  "gateway", "route", "queue", "filter");
    json_array_append_new(journey->hops, hop);
    return hop;
}

json_t *journey_last_hop(const struct journey *journey)
{
    return json_array_get(journey->hops, json_array_size(journey->hops) - 1);
}

static void write_question(const struct journey *journey, const struct topo_end *in,
                           struct text *out)
{
    const struct probe *probe = &journey->probe;
    text_printf(out, "explain %s -prot %u -tos %u -size %u", IP4_TEXT(journey->destination),
                probe->protocol, probe->tos, probe->size);
    if (journey->source)
        text_printf(out, " -src %s", IP4_TEXT(journey->source));
    if (in)
        text_printf(out, " -in %s", in->interface);
    if (probe->port)
        text_printf(out, " -port %u -sport %u", probe->port, probe->source_port);
    if (probe->dont_fragment)
        text_append(out, " -df");
}

static void note_answer(json_t *hop, const json_t *reply)
{
    const json_t *route = json_object_get(reply, "route");
    const json_t *next = json_object_get(reply, "nexthop");
    const json_t *filter = json_object_get(reply, "filter");
    json_object_set_new(hop, "out", json_text(json_get_text(next, "interface", NULL)));
    json_object_set_new(hop, "gateway", json_text(json_get_text(next, "gateway", NULL)));
    json_object_set_new(hop, "queue", json_text(json_get_text(reply, "queue", NULL)));
    if (json_is_object(route))
        json_object_set_new(hop, "route",
                            json_sprintf("%s %s", json_get_text(route, "prefix", ""),
                                         json_get_text(route, "source", "")));
    if (json_is_object(filter))
        json_object_set_new(
            hop, "filter",
            json_sprintf("rule %jd: %s %s", (intmax_t)json_get_integer(filter, "rule"),
                         json_get_text(filter, "action", ""), json_get_text(filter, "class", "")));
}

json_t *journey_explain(struct journey *journey, const struct topo_node *node,
                        const struct topo_end *in)
{
    json_t *hop = journey_add_hop(journey, node, in);
    if (!journey_needs(journey, node))
        return NULL;
    struct text question = {0};
    write_question(journey, in, &question);
    struct error error;
    json_t *reply = lab_ask(journey->network->lab, node, text_string(&question),
                            MAX(journey->network->patience, WHY_PATIENCE), &error);
    text_free(&question);
    if (reply)
        note_answer(hop, reply);
    else
        journey_stop(journey, node, "no_answer", "%s", error.text);
    return reply;
}
