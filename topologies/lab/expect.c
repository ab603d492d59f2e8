#include "topologies/lab/expect.h"

#include "base/text/json.h"
#include "topologies/lab/ask.h"

enum { NAMED_MAX = 3 };

struct explorer {
    struct expectations *expectations;
    bool *reached; /* by node */
    bool *crossed; /* by segment */
    VECTOR(const struct topo_node *) queue;
};

static bool is_live(const struct expectations *expectations, const struct topo_end *end)
{
    return !end->link->down && expectations->present[end->node->index] &&
           expectations->present[topo_end_peer(end)->node->index];
}

static void reach(struct explorer *explorer, const struct topo_node *router)
{
    if (!explorer->reached[router->index])
        VECTOR_PUSH(&explorer->queue, router);
    explorer->reached[router->index] = true;
}

/* Returns how many of the island's prefixes are the router's own. */
static size_t explore_router(struct explorer *explorer, const struct topo_node *router,
                             struct island *island)
{
    size_t own = 1 + (router->kind == KIND_NAT);
    VECTOR_PUSH(&island->prefixes, (struct prefix4){router->loopback, 32});
    VECTOR_FOREACH (end, &router->ends) {
        if (!is_live(explorer->expectations, *end))
            continue;
        const struct topo_segment *segment = (*end)->link->segment;
        if (!explorer->crossed[segment->index])
            VECTOR_PUSH(&island->prefixes, segment->subnet);
        explorer->crossed[segment->index] = true;
        own++;
        VECTOR_FOREACH (member, &segment->members) {
            const struct topo_node *other = (*member)->node;
            if (other != router && topo_node_is_router(other) &&
                is_live(explorer->expectations, *member)) {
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
    }
    VECTOR_PUSH(&expectations->islands, island);
}

struct expectations expectations_make(const struct lab *lab)
{
    const struct topology *topology = lab->topology;
    struct expectations expectations = {
        .routers = xcalloc(topology->nodes.count, sizeof(struct expectation)),
        .present = xcalloc(topology->nodes.count, sizeof(bool)),
    };
    VECTOR_FOREACH (node, &topology->nodes)
        expectations.present[(*node)->index] = lab_node_running(lab, *node);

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
        if (!json_object_get(table, PREFIX4_TEXT(*prefix)) && ++missing <= NAMED_MAX && names)
            name_prefix(lab->topology, *prefix, names);
    if (names && missing > NAMED_MAX)
        text_printf(names, " and %zu more", missing - NAMED_MAX);
    json_decref(table);
    json_decref(reply);
    return missing;
}
