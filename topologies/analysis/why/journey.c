#include "topologies/analysis/why/journey.h"

#include "base/text/json.h"

/* A node may need one neighbour's MAC to ask for another's, but not many. */
enum { RESOLUTIONS_MAX = 4 };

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

bool journey_stop_as_told(struct journey *journey, const struct topo_node *node, const json_t *told)
{
    if (told)
        return journey_stop(journey, node, json_get_text(told, "cause", "unknown"), "%s",
                            json_get_text(told, "detail", ""));
    enum presence presence = network_presence(journey->courier->network, node);
    return journey_stop(journey, node, presence == PRESENCE_ANSWERS ? "no_answer" : "node_down",
                        "%s %s", node->name, presence_phrase(presence));
}

/* An IP route; failing that, the node's decisions in its own words, such as a switch's VLAN. */
static json_t *describe_route(const json_t *reply)
{
    const json_t *route = json_object_get(reply, "route"), *step;
    struct text text = {0};
    if (json_is_object(route))
        text_printf(&text, "%s %s", json_get_text(route, "prefix", ""),
                    json_get_text(route, "source", ""));
    size_t i;
    json_array_foreach (json_object_get(reply, "steps"), i, step)
        if (!json_text_is(step, "stage", "link"))
            text_printf(&text, "%s%s", text.length ? "; " : "",
                        json_get_text(step, "decision", ""));
    json_t *description = json_text(text.bytes);
    text_free(&text);
    return description;
}

static json_t *describe_filter(const json_t *filter)
{
    if (!json_is_object(filter))
        return json_null();
    return json_sprintf("rule %jd: %s %s", (intmax_t)json_get_integer(filter, "rule"),
                        json_get_text(filter, "action", ""), json_get_text(filter, "class", ""));
}

json_t *journey_add_hop(struct journey *journey, const struct visit *visit)
{
    const json_t *reply = visit->reply, *next = json_object_get(reply, "nexthop");
    const char *in = visit->in ? json_get_text(reply, "received_on", visit->in->interface) : NULL;
    json_t *hop = json_pack("{ssss?ss?ss?soss?so}", "node", visit->node->name, "in", in, "out",
                            json_get_text(next, "interface", NULL), "gateway",
                            json_get_text(next, "gateway", NULL), "route", describe_route(reply),
                            "queue", json_get_text(reply, "queue", NULL), "filter",
                            describe_filter(json_object_get(reply, "filter")));
    json_array_append_new(journey->hops, hop);
    return hop;
}

static void arrive(struct journey *journey, const struct visit *at)
{
    struct sample delivered = sample_from_json(json_object_get(at->reply, "delivered"));
    /* A packet whose destination was rewritten is meant to end up elsewhere. */
    if (at->node != journey->target &&
        address_equal(delivered.destination, journey->packet.destination)) {
        journey_stop(journey, at->node, "misrouted", "it has that address too");
        return;
    }
    journey->receiver = at->node;
    journey->packet = delivered;
    const json_t *listening = json_object_get(at->reply, "listening");
    if (json_is_boolean(listening))
        journey->listener = json_is_true(listening) ? LISTENER_PRESENT : LISTENER_ABSENT;
}

static void end_at(struct journey *journey, const struct visit *at)
{
    journey_stop_as_told(journey, at->node, at->reply);
    bool is_down = json_text_is(at->reply, "cause", "link_down");
    const json_t *next = json_object_get(at->reply, "nexthop");
    const struct topo_end *out = topo_node_end(at->node, json_get_text(next, "interface", ""));
    /* The node sees only that carrier is gone, where the far end may show the reason. */
    if (is_down && out)
        journey_link_is_up(journey, out);
    else if (is_down || json_text_is(at->reply, "cause", "no_route"))
        journey_add_hints(journey, at->node);
}

/* Returns whether the packet has reached another IP hop, which `at` then is. */
static bool pass_node(struct journey *journey, struct visit *at)
{
    size_t row = json_array_size(journey->hops);
    journey_add_hop(journey, at);
    for (int i = 0; i < RESOLUTIONS_MAX && json_text_is(at->reply, "cause", "unresolved"); i++) {
        if (!journey_resolve(journey, at))
            return false;
        courier_ask(journey->courier, at);
        json_array_remove(journey->hops, row);
        journey_add_hop(journey, at);
    }
    if (json_text_is(at->reply, "verdict", "forward"))
        return journey_cross(journey, at);
    if (json_text_is(at->reply, "verdict", "deliver"))
        arrive(journey, at);
    else
        end_at(journey, at);
    return false;
}

static void stop_in_loop(struct journey *journey, const struct topo_node *const *circle,
                         size_t count)
{
    journey_stop(journey, circle[0], "loop", "the packet circles");
    for (size_t i = 0; i < count; i++)
        text_printf(&journey->detail, " %s >", circle[i]->name);
    text_printf(&journey->detail, " %s", circle[0]->name);
    journey_add_hints(journey, circle[0]);
}

void journey_travel(struct journey *journey, const struct topo_node *from)
{
    VECTOR(const struct topo_node *) passed = {0};
    struct visit at = {from, .sample = journey->packet};
    courier_ask(journey->courier, &at);
    do {
        for (size_t i = 0; i < passed.count && !json_text_is(at.reply, "verdict", "deliver"); i++)
            if (passed.items[i] == at.node)
                stop_in_loop(journey, passed.items + i, passed.count - i);
        VECTOR_PUSH(&passed, at.node);
    } while (!journey->culprit && pass_node(journey, &at));
    visit_free(&at);
    free(passed.items);
}
