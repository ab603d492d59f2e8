#include "topologies/analysis/verify/walk.h"

#include "topologies/analysis/verify/areas.h"
#include "topologies/model/families.h"

enum { LOOP_NAMES_MAX = 12 };

struct mark {
    enum { UNSEEN, ON_WALK, JUDGED } state;
    size_t finding;               /* the worst on any branch from here */
    const struct topo_node *next; /* where the walk went on */
};

PRINTF_LIKE(4)
static size_t find(struct walk *walk, enum fate fate, const struct topo_node *node,
                   const char *format, ...)
{
    struct text detail = {0};
    va_list arguments;
    va_start(arguments, format);
    text_vprintf(&detail, format, arguments);
    va_end(arguments);
    VECTOR_PUSH(&walk->findings, (struct finding){fate, node, text_take(&detail)});
    return walk->findings.count - 1;
}

static size_t worse(const struct walk *walk, size_t a, size_t b)
{
    return walk->findings.items[b].fate > walk->findings.items[a].fate ? b : a;
}

static size_t find_loop(struct walk *walk, const struct topo_node *start)
{
    struct text names = {0};
    const struct topo_node *node = start;
    for (unsigned count = 0; count == 0 || node != start; count++) {
        if (count <= LOOP_NAMES_MAX)
            text_printf(&names, "%s > ", count < LOOP_NAMES_MAX ? node->name : "...");
        node = walk->marks[node->index].next;
    }
    size_t finding =
        find(walk, FATE_LOOP, start, "packets circle %s%s", text_string(&names), start->name);
    text_free(&names);
    return finding;
}

/* A host has no choice but its gateway, and a connected route is preferred whatever it costs. */
static size_t judge_length(struct walk *walk, const struct table_path *path, const struct port *out,
                           const struct topo_node *next)
{
    const struct topo_node *node = out->node;
    const uint64_t *distances = walk->area_distances ? walk->area_distances : walk->distances;
    uint64_t least = distances[node->index], rest = distances[next->index];
    /* Among ASes policy decides. Where the file names none, their borders are not known. */
    if (path->from_bgp || (walk->tables->has_bgp && !walk->fabric->network->topology->systems))
        return 0;
    /* Computed routes go by the links' metrics, and know nothing of areas or of RIP's hops. */
    if (walk->tables->family == FAMILY_IP6 &&
        topology_computes_ip6_routes(walk->fabric->network->topology))
        return 0;
    if (path->connected || !topo_node_is_router(node) || rest == DISTANCE_NONE)
        return 0;
    uint64_t cost =
        rest + fabric_cost(walk->fabric, out) + fabric_toll(walk->fabric, next, walk->destination);
    if (cost <= least)
        return 0;
    if (cost / TRANSIT_TOLL > least / TRANSIT_TOLL)
        return find(walk, FATE_LONGER, node,
                    "the way through %s passes a router that asks to be avoided", next->name);
    return find(walk, FATE_LONGER, node, "the way through %s costs %ju where %ju would do",
                next->name, (uintmax_t)(cost % TRANSIT_TOLL), (uintmax_t)(least % TRANSIT_TOLL));
}

static size_t judge_dead_end(struct walk *walk, const struct topo_node *node,
                             const struct port *out, struct address address)
{
    if (out && fabric_strays(walk->fabric, out))
        return find(walk, FATE_UNKNOWN, node,
                    "its route by %s leads over a wire that is no link of the topology",
                    out->name.text);
    if (!out || !out->end)
        return find(walk, FATE_BLACK_HOLE, node, "its route leads out of the lab");
    if (!out->domain)
        return find(walk, FATE_BLACK_HOLE, node, "its route uses %s, whose link does not work",
                    out->name.text);
    return find(walk, FATE_BLACK_HOLE, node, "nobody on %s has the next hop's address, %s",
                out->name.text, ADDRESS_TEXT(address));
}

static size_t judge_hop(struct walk *walk, const struct topo_node *node,
                        const struct table_path *path, const struct table_hop *hop)
{
    const struct port *in = hop->in;
    struct address address = hop->gateway;
    if (!address.family && hop->out) {
        address = walk->address;
        in = fabric_neighbour(walk->fabric, hop->out, address);
    }
    if (!in || !hop->out)
        return judge_dead_end(walk, node, hop->out, address);
    if (in->node != walk->destination && !walk->fabric->network->nodes[in->node->index].forwards)
        return find(walk, FATE_BLACK_HOLE, in->node, "it does not forward what %s sends it",
                    node->name);
    if (in->node != walk->destination && port_hides(in, walk->address))
        return find(walk, FATE_BLACK_HOLE, in->node, "its NAT refuses what comes in by %s",
                    in->name.text);

    walk->marks[node->index].next = in->node;
    size_t onward = walk_judge(walk, in->node);
    return onward ? onward : judge_length(walk, path, hop->out, in->node);
}

static size_t judge_arrival(struct walk *walk, const struct topo_node *node)
{
    if (network_node_port_with(walk->fabric->network, node, walk->address))
        return 0;
    return find(walk, FATE_BLACK_HOLE, node, "it no longer has that address");
}

static size_t judge_route(struct walk *walk, const struct topo_node *node)
{
    const struct table_path *path = tables_lookup(walk->tables, node, walk->target);
    if (!path)
        return find(walk, FATE_BLACK_HOLE, node, "it has no route");
    if (!path->hops.count)
        return find(walk, FATE_BLACK_HOLE, node, "its route discards the packets");
    size_t worst = 0;
    VECTOR_FOREACH (hop, &path->hops)
        worst = worse(walk, worst, judge_hop(walk, node, path, hop));
    return worst;
}

size_t walk_judge(struct walk *walk, const struct topo_node *node)
{
    struct mark *mark = &walk->marks[node->index];
    if (mark->state == ON_WALK)
        return find_loop(walk, node);
    if (mark->state == UNSEEN) {
        mark->state = ON_WALK;
        mark->finding =
            node == walk->destination ? judge_arrival(walk, node) : judge_route(walk, node);
        mark->state = JUDGED;
    }
    return mark->finding;
}

static void forget_findings(struct walk *walk)
{
    VECTOR_FOREACH (finding, &walk->findings)
        free(finding->detail);
    walk->findings.count = 0;
}

void walk_begin(struct walk *walk, size_t target)
{
    walk->target = target;
    walk->destination = walk->tables->targets.items[target].node;
    walk->address = walk->tables->targets.items[target].address;
    fabric_distances(walk->fabric, walk->destination, ANY_AREA, walk->distances);
    if (walk->area_distances)
        fabric_distances(walk->fabric, walk->destination,
                         walk->fabric->has_areas ? area_of_node(walk->fabric, walk->destination)
                                                 : ANY_AREA_OF_AS,
                         walk->area_distances);
    if (walk->inside_distances)
        fabric_distances_inside(walk->fabric, walk->destination, walk->address,
                                walk->inside_distances);
    memset(walk->marks, 0, walk->fabric->network->topology->nodes.count * sizeof(struct mark));
    forget_findings(walk);
    VECTOR_PUSH(&walk->findings, (struct finding){FATE_DELIVERED});
}

void walk_init(struct walk *walk, const struct fabric *fabric, const struct tables *tables)
{
    const struct topology *topology = fabric->network->topology;
    size_t nodes = topology->nodes.count;
    *walk = (struct walk){fabric, tables, .distances = xcalloc(nodes, sizeof(uint64_t)),
                          .marks = xcalloc(nodes, sizeof(struct mark))};
    if (fabric->has_areas || topology->systems)
        walk->area_distances = xcalloc(nodes, sizeof(uint64_t));
    if (fabric->has_nat)
        walk->inside_distances = xcalloc(nodes, sizeof(uint64_t));
}

void walk_free(struct walk *walk)
{
    forget_findings(walk);
    free(walk->findings.items);
    free(walk->marks);
    free(walk->distances);
    free(walk->area_distances);
    free(walk->inside_distances);
}
