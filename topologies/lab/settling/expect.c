#include "topologies/lab/settling/expect.h"

#include "base/text/json.h"
#include "topologies/lab/ask.h"
#include "topologies/model/areas.h"
#include "topologies/model/systems.h"

enum { NAMED_MAX = 3, LOSSES_IN_A_ROW = 8 };

struct explorer {
    struct expectations *expectations;
    bool *reached; /* by node */
    bool *crossed; /* by segment */
    VECTOR(const struct topo_node *) queue;
};

static bool is_live(const struct expectations *expectations, const struct topo_end *end)
{
    return !topo_end_physical(end)->link->down && expectations->present[end->node->index] &&
           expectations->present[topo_end_peer(end)->node->index];
}

static bool is_live_router(const struct expectations *expectations, const struct topo_end *end)
{
    return topo_node_is_router(end->node) && is_live(expectations, end);
}

static void reach(struct explorer *explorer, const struct topo_node *router)
{
    if (!explorer->reached[router->index])
        VECTOR_PUSH(&explorer->queue, router);
    explorer->reached[router->index] = true;
}

static size_t count_external_neighbours(const struct expectations *expectations,
                                        const struct topo_end *own)
{
    size_t count = 0;
    VECTOR_FOREACH (member, &own->link->segment->members)
        count += are_external_neighbours(own, *member) && is_live(expectations, *member);
    return count;
}

/* Returns how many of the island's prefixes are the router's own. */
static size_t explore_router(struct explorer *explorer, const struct topo_node *router,
                             struct island *island)
{
    size_t own = 1 + (router->kind == KIND_NAT);
    VECTOR_PUSH(&island->prefixes, (struct prefix4){router->loopback, 32});
    VECTOR_FOREACH (end, &router->interfaces) {
        if (!is_live(explorer->expectations, *end))
            continue;
        const struct topo_segment *segment = (*end)->link->segment;
        if (segment->is_border) {
            explorer->expectations->routers[router->index].sessions +=
                count_external_neighbours(explorer->expectations, *end);
            continue;
        }
        if (!explorer->crossed[segment->index])
            VECTOR_PUSH(&island->prefixes, segment->subnet);
        explorer->crossed[segment->index] = true;
        own++;
        VECTOR_FOREACH (member, &segment->members) {
            const struct topo_node *other = (*member)->node;
            if (other != router && is_live_router(explorer->expectations, *member)) {
                explorer->expectations->routers[router->index].adjacencies++;
                reach(explorer, other);
            }
        }
    }
    return own;
}

static void explore_island(struct explorer *explorer, const struct topo_node *start)
{
    struct expectations *expectations = explorer->expectations;
    struct island island = {0};
    bool has_nat = false;
    explorer->queue.count = 0;
    reach(explorer, start);
    for (size_t i = 0; i < explorer->queue.count; i++) {
        const struct topo_node *router = explorer->queue.items[i];
        expectations->routers[router->index].island = expectations->islands.count;
        expectations->routers[router->index].learned = explore_router(explorer, router, &island);
        has_nat |= router->kind == KIND_NAT;
    }
    if (has_nat)
        VECTOR_PUSH(&island.prefixes, (struct prefix4){0});

    VECTOR_FOREACH (router, &explorer->queue) {
        size_t *learned = &expectations->routers[(*router)->index].learned;
        *learned = island.prefixes.count - MIN(*learned, island.prefixes.count);
        if (start->system && expectations->protocol)
            expectations->routers[(*router)->index].sessions += explorer->queue.count - 1;
    }
    VECTOR_PUSH(&expectations->islands, island);
}

/* Breadth first, so that each prefix is met at the nearest router that has it. */
static uint64_t sum_rip_metrics(const struct expectations *expectations,
                                const struct topology *topology, const struct topo_node *start)
{
    unsigned *metrics = xcalloc(topology->nodes.count, sizeof *metrics);
    bool *crossed = xcalloc(topology->segments.count, sizeof *crossed), has_default = false;
    VECTOR(const struct topo_node *) queue = {0};
    VECTOR_PUSH(&queue, start);
    metrics[start->index] = 1;
    uint64_t sum = 0;
    for (size_t i = 0; i < queue.count; i++) {
        const struct topo_node *router = queue.items[i];
        uint64_t prefixes = router->kind == KIND_NAT && !has_default ? 2 : 1;
        has_default |= router->kind == KIND_NAT;
        VECTOR_FOREACH (end, &router->interfaces) {
            const struct topo_segment *segment = (*end)->link->segment;
            if (!is_live(expectations, *end) || segment->is_border || crossed[segment->index])
                continue;
            crossed[segment->index] = true;
            prefixes++;
            VECTOR_FOREACH (member, &segment->members) {
                const struct topo_node *other = (*member)->node;
                if (!is_live_router(expectations, *member) || metrics[other->index])
                    continue;
                metrics[other->index] = metrics[router->index] + 1;
                VECTOR_PUSH(&queue, other);
            }
        }
        sum += router == start ? 0 : prefixes * metrics[router->index];
    }
    free(queue.items);
    free(crossed);
    free(metrics);
    return sum;
}

/* A protocol that gives every router every prefix that it can reach, and runs on all of them. */
static const char *predictable_protocol(const struct topology *topology)
{
    bool dynamic = topology->routing != ROUTING_STATIC && topology->routing != ROUTING_NONE;
    VECTOR_FOREACH (node, &topology->nodes)
        dynamic &= !(*node)->own_routing;
    return dynamic ? routing_names[topology->routing] : NULL;
}

static void study_links(const struct topology *topology, struct expectations *expectations)
{
    enum timer_kind periodic = topology->routing == ROUTING_RIP ? TIMER_UPDATE : TIMER_HELLO;
    nanos_t period =
        topology->timers[periodic] ? topology->timers[periodic] : timer_defaults[periodic];

    /* Slow hellos make for a slow election on an IS-IS LAN. OSPF repeats news within a second. */
    if (topology->routing == ROUTING_OSPF)
        period = SECOND;
    else
        expectations->retries = 2 * topology->timers[TIMER_HELLO];
    VECTOR_FOREACH (each, &topology->links) {
        const struct topo_link *link = *each;
        for (const struct topo_end *end = link->ends; end < link->ends + 2; end++) {
            const struct link_settings *settings = &end->settings;
            double lost = MAX(settings->loss, settings->corrupt);
            expectations->flight =
                MAX(expectations->flight, 2 * (settings->delay + settings->jitter));
            if (lost > 0 && lost < 1)
                expectations->retries = LOSSES_IN_A_ROW * period;
        }
        /* This splits a segment, which the islands take as whole. */
        expectations->uncertain |= link->down && link->ends[0].node->kind == KIND_SWITCH &&
                                   link->ends[1].node->kind == KIND_SWITCH;
    }
}

struct expectations expectations_make(const struct lab *lab)
{
    const struct topology *topology = lab->topology;
    struct expectations expectations = {
        .protocol = predictable_protocol(topology),
        .uncertain = topology->partial,
        .routers = xcalloc(topology->nodes.count, sizeof(struct expectation)),
        .present = xcalloc(topology->nodes.count, sizeof(bool)),
    };
    VECTOR_FOREACH (node, &topology->nodes)
        expectations.present[(*node)->index] = lab_node_running(lab, *node);
    study_links(topology, &expectations);
    expectations.uncertain |= segment_off_backbone(topology, expectations.present) != NULL;
    VECTOR_FOREACH (node, &topology->nodes)
        expectations.may_summarise |= topology->routing == ROUTING_OSPF &&
                                      topo_node_is_router(*node) && (*node)->config.count;

    struct explorer explorer = {.expectations = &expectations,
                                .reached = xcalloc(topology->nodes.count, sizeof(bool)),
                                .crossed = xcalloc(topology->segments.count, sizeof(bool))};
    for (size_t i = 0; i < topology->nodes.count; i++)
        if (topo_node_is_router(topology->nodes.items[i]) && expectations.present[i] &&
            !explorer.reached[i])
            explore_island(&explorer, topology->nodes.items[i]);
    free(explorer.reached);
    free(explorer.crossed);
    free(explorer.queue.items);
    VECTOR_FOREACH (node, &topology->nodes)
        if (topology->routing == ROUTING_RIP && expectations.routers[(*node)->index].learned)
            expectations.routers[(*node)->index].metric_sum =
                sum_rip_metrics(&expectations, topology, *node);
    return expectations;
}

void expectations_free(struct expectations *expectations)
{
    VECTOR_FOREACH (island, &expectations->islands)
        free(island->prefixes.items);
    free(expectations->islands.items);
    free(expectations->routers);
    free(expectations->present);
}

/* The prefixes of a `route table` reply, as the keys of an object. */
static json_t *prefixes_of(const json_t *reply)
{
    json_t *set = json_object();
    for (const char *row = json_get_text(reply, "table", ""); *row; row += *row == ';') {
        json_object_setn_new(set, row, strcspn(row, " ;"), json_true());
        row += strcspn(row, ";");
    }
    return set;
}

static bool holds(const json_t *table, struct prefix4 prefix, bool shorter_will_do)
{
    for (; !json_object_get(table, PREFIX4_TEXT(prefix4_network(prefix))); prefix.length--)
        if (!shorter_will_do || prefix.length == 0)
            return false;
    return true;
}

static void name_prefix(const struct topology *topology, struct prefix4 prefix, struct text *names)
{
    text_printf(names, "%s%s", names->length ? ", " : "", PREFIX4_TEXT(prefix));
    VECTOR_FOREACH (node, &topology->nodes)
        if (prefix.length && (*node)->address && prefix4_contains(prefix, (*node)->address)) {
            text_printf(names, " (%s)", (*node)->name);
            return;
        }
}

size_t expectations_missing(const struct expectations *expectations, const struct lab *lab,
                            const struct topo_node *router, struct text *names)
{
    json_t *reply = lab_ask(lab, router, "route table", ASK_PATIENCE, NULL);
    json_t *table = prefixes_of(reply);
    size_t missing = 0, island = expectations->routers[router->index].island;
    VECTOR_FOREACH (prefix, &expectations->islands.items[island].prefixes)
        if (!holds(table, *prefix, expectations->may_summarise) && ++missing <= NAMED_MAX && names)
            name_prefix(lab->topology, *prefix, names);
    if (names && missing > NAMED_MAX)
        text_printf(names, " and %zu more", missing - NAMED_MAX);
    json_decref(table);
    json_decref(reply);
    return missing;
}
