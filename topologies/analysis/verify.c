#include "topologies/analysis/verify.h"

#include "base/text/json.h"
#include "topologies/analysis/areas.h"
#include "topologies/analysis/tables.h"
#include "topologies/lab/leases.h"
#include "topologies/model/families.h"
#include "topologies/model/systems.h"

enum { LISTED_MAX = 1000, LOOP_NAMES_MAX = 12 };

/* From the best to the worst. From FATE_LONGER to FATE_LOOP, they are faults of the tables. */
enum fate {
    FATE_DELIVERED,
    FATE_UNKNOWN,
    FATE_LONGER,
    FATE_BLACK_HOLE,
    FATE_LOOP,
    FATE_UNJOINED,
    FATE_UNANNOUNCED,
    FATES
};

static const char *const fate_names[] = {"delivered", "cannot_tell", "longer_path", "black_hole",
                                         "loop"};
static const char *const fate_totals[] = {"delivered", "unknown",  "longer_paths", "black_holes",
                                          "loops",     "unjoined", "unannounced"};

/* A fault at one node, for one destination. */
struct finding {
    enum fate fate;
    const struct topo_node *node;
    char *detail;
    const struct topo_node *first_source;
    size_t sources;
};

struct mark {
    enum { UNSEEN, ON_WALK, JUDGED } state;
    size_t finding;               /* the worst on any branch from here */
    const struct topo_node *next; /* where the walk went on */
};

struct verifier {
    struct network *network;
    struct fabric fabric;
    struct tables tables;
    size_t totals[FATES], nodes, pairs; /* of both families */
    bool has_bgp;
    json_t *problems, *unjoined;
    size_t unlisted;
    uint8_t *pair_fates; /* for verify_pairs; else NULL */

    /* For the destination in hand. Finding 0 is that nothing is wrong. */
    size_t target;
    const struct topo_node *destination;
    struct address address;
    uint64_t *distances;
    uint64_t *area_distances; /* NULL unless the lab has areas or ASes */
    struct mark *marks;
    VECTOR(struct finding) findings;
};

PRINTF_LIKE(4)
static size_t find(struct verifier *verifier, enum fate fate, const struct topo_node *node,
                   const char *format, ...)
{
    struct text detail = {0};
    va_list arguments;
    va_start(arguments, format);
    text_vprintf(&detail, format, arguments);
    va_end(arguments);
    VECTOR_PUSH(&verifier->findings, (struct finding){fate, node, text_take(&detail)});
    return verifier->findings.count - 1;
}

static size_t worse(const struct verifier *verifier, size_t a, size_t b)
{
    return verifier->findings.items[b].fate > verifier->findings.items[a].fate ? b : a;
}

static size_t find_loop(struct verifier *verifier, const struct topo_node *start)
{
    struct text names = {0};
    const struct topo_node *node = start;
    for (unsigned count = 0; count == 0 || node != start; count++) {
        if (count <= LOOP_NAMES_MAX)
            text_printf(&names, "%s > ", count < LOOP_NAMES_MAX ? node->name : "...");
        node = verifier->marks[node->index].next;
    }
    size_t finding =
        find(verifier, FATE_LOOP, start, "packets circle %s%s", text_string(&names), start->name);
    text_free(&names);
    return finding;
}

static size_t judge(struct verifier *verifier, const struct topo_node *node);

/* A host has no choice but its gateway, and a connected route is preferred whatever it costs. */
static size_t judge_length(struct verifier *verifier, const struct table_path *path,
                           const struct port *out, const struct topo_node *next)
{
    const struct topo_node *node = out->node;
    const uint64_t *distances =
        verifier->area_distances ? verifier->area_distances : verifier->distances;
    uint64_t least = distances[node->index], rest = distances[next->index];
    /* Among ASes policy decides. Where the file names none, their borders are not known. */
    if (path->from_bgp || (verifier->tables.has_bgp && !verifier->network->topology->systems))
        return 0;
    /* Computed routes go by the links' metrics, and know nothing of areas or of RIP's hops. */
    if (verifier->tables.family == FAMILY_IP6 &&
        topology_computes_ip6_routes(verifier->network->topology))
        return 0;
    if (path->connected || !topo_node_is_router(node) || rest == DISTANCE_NONE)
        return 0;
    uint64_t cost = rest + fabric_cost(&verifier->fabric, out) +
                    fabric_toll(&verifier->fabric, next, verifier->destination);
    if (cost <= least)
        return 0;
    if (cost / TRANSIT_TOLL > least / TRANSIT_TOLL)
        return find(verifier, FATE_LONGER, node,
                    "the way through %s passes a router that asks to be avoided", next->name);
    return find(verifier, FATE_LONGER, node, "the way through %s costs %ju where %ju would do",
                next->name, (uintmax_t)(cost % TRANSIT_TOLL), (uintmax_t)(least % TRANSIT_TOLL));
}

static size_t judge_dead_end(struct verifier *verifier, const struct topo_node *node,
                             const struct port *out, struct address address)
{
    if (out && fabric_strays(&verifier->fabric, out))
        return find(verifier, FATE_UNKNOWN, node,
                    "its route by %s leads over a wire that is no link of the topology",
                    out->name.text);
    if (!out || !out->end)
        return find(verifier, FATE_BLACK_HOLE, node, "its route leads out of the lab");
    if (!out->domain)
        return find(verifier, FATE_BLACK_HOLE, node, "its route uses %s, whose link does not work",
                    out->name.text);
    return find(verifier, FATE_BLACK_HOLE, node, "nobody on %s has the next hop's address, %s",
                out->name.text, ADDRESS_TEXT(address));
}

static size_t judge_hop(struct verifier *verifier, const struct topo_node *node,
                        const struct table_path *path, const struct table_hop *hop)
{
    const struct port *in = hop->in;
    struct address address = hop->gateway;
    if (!address.family && hop->out) {
        address = verifier->address;
        in = fabric_neighbour(&verifier->fabric, hop->out, address);
    }
    if (!in || !hop->out)
        return judge_dead_end(verifier, node, hop->out, address);
    if (in->node != verifier->destination && !verifier->network->nodes[in->node->index].forwards)
        return find(verifier, FATE_BLACK_HOLE, in->node, "it does not forward what %s sends it",
                    node->name);

    verifier->marks[node->index].next = in->node;
    size_t onward = judge(verifier, in->node);
    return onward ? onward : judge_length(verifier, path, hop->out, in->node);
}

static size_t judge_arrival(struct verifier *verifier, const struct topo_node *node)
{
    if (network_node_port_with(verifier->network, node, verifier->address))
        return 0;
    return find(verifier, FATE_BLACK_HOLE, node, "it no longer has that address");
}

static size_t judge_route(struct verifier *verifier, const struct topo_node *node)
{
    const struct table_path *path = tables_lookup(&verifier->tables, node, verifier->target);
    if (!path)
        return find(verifier, FATE_BLACK_HOLE, node, "it has no route");
    if (!path->hops.count)
        return find(verifier, FATE_BLACK_HOLE, node, "its route discards the packets");
    size_t worst = 0;
    VECTOR_FOREACH (hop, &path->hops)
        worst = worse(verifier, worst, judge_hop(verifier, node, path, hop));
    return worst;
}

static size_t judge(struct verifier *verifier, const struct topo_node *node)
{
    struct mark *mark = &verifier->marks[node->index];
    if (mark->state == ON_WALK)
        return find_loop(verifier, node);
    if (mark->state == UNSEEN) {
        mark->state = ON_WALK;
        mark->finding = node == verifier->destination ? judge_arrival(verifier, node)
                                                      : judge_route(verifier, node);
        mark->state = JUDGED;
    }
    return mark->finding;
}

/* A wire that was added by hand may join what the topology's links do not. */
static bool is_unjoined(struct verifier *verifier, const struct topo_node *source)
{
    if (verifier->distances[source->index] != DISTANCE_NONE)
        return false;
    size_t finding = verifier->fabric.strays ? judge(verifier, source) : 0;
    return verifier->findings.items[finding].fate != FATE_UNKNOWN;
}

/* An address that the file keeps out of BGP is not meant to be reached from other ASes. */
static bool is_unannounced(const struct verifier *verifier, const struct topo_node *source,
                           size_t finding)
{
    return verifier->findings.items[finding].fate == FATE_BLACK_HOLE &&
           !is_announced(verifier->destination, verifier->address) &&
           topo_node_as(source) != topo_node_as(verifier->destination);
}

static void note_pair(struct verifier *verifier, const struct topo_node *source,
                      enum pair_fate fate)
{
    size_t pair =
        source->index * verifier->network->topology->nodes.count + verifier->destination->index;
    if (verifier->pair_fates && fate > verifier->pair_fates[pair])
        verifier->pair_fates[pair] = (uint8_t)fate;
}

static void judge_pair(struct verifier *verifier, const struct topo_node *source)
{
    if (is_unjoined(verifier, source)) {
        note_pair(verifier, source, PAIR_UNJOINED);
        if (verifier->totals[FATE_UNJOINED]++ < LISTED_MAX)
            json_array_append_new(verifier->unjoined, json_pack("{ssss}", "from", source->name,
                                                                "to", verifier->destination->name));
        return;
    }
    size_t index = judge(verifier, source);
    if (is_unannounced(verifier, source, index)) {
        verifier->totals[FATE_UNANNOUNCED]++;
        return;
    }
    struct finding *finding = &verifier->findings.items[index];
    verifier->totals[finding->fate]++;
    note_pair(verifier, source,
              finding->fate == FATE_DELIVERED || finding->fate == FATE_LONGER ? PAIR_DELIVERED
                                                                              : PAIR_LOST);
    if (finding->sources++ == 0)
        finding->first_source = source;
}

static void report(struct verifier *verifier, const struct finding *finding)
{
    if (json_array_size(verifier->problems) == LISTED_MAX) {
        verifier->unlisted++;
        return;
    }
    const struct topo_node *destination = verifier->destination;
    json_array_append_new(verifier->problems,
                          json_pack("{sssssssosssoss}", "kind", fate_names[finding->fate], "node",
                                    finding->node->name, "to", destination->name, "address",
                                    json_address(verifier->address), "from",
                                    finding->first_source->name, "sources",
                                    json_count(finding->sources), "detail", finding->detail));
}

static void verify_target(struct verifier *verifier, size_t target)
{
    verifier->target = target;
    verifier->destination = verifier->tables.targets.items[target].node;
    verifier->address = verifier->tables.targets.items[target].address;
    fabric_distances(&verifier->fabric, verifier->destination, ANY_AREA, verifier->distances);
    if (verifier->area_distances)
        fabric_distances(&verifier->fabric, verifier->destination,
                         verifier->fabric.has_areas
                             ? area_of_node(&verifier->fabric, verifier->destination)
                             : ANY_AREA_OF_AS,
                         verifier->area_distances);
    memset(verifier->marks, 0, verifier->network->topology->nodes.count * sizeof(struct mark));
    verifier->findings.count = 0;
    VECTOR_PUSH(&verifier->findings, (struct finding){FATE_DELIVERED});

    VECTOR_FOREACH (source, &verifier->tables.targets)
        if (source->node != verifier->destination)
            judge_pair(verifier, source->node);
    VECTOR_FOREACH (finding, &verifier->findings) {
        if (finding->fate != FATE_DELIVERED && finding->sources)
            report(verifier, finding);
        free(finding->detail);
    }
}

static void verify_family(struct verifier *verifier, enum family family)
{
    tables_fetch(&verifier->tables, &verifier->fabric, family);
    size_t nodes = verifier->tables.targets.count;
    for (size_t target = 0; target < nodes; target++)
        verify_target(verifier, target);
    verifier->nodes = MAX(verifier->nodes, nodes);
    verifier->pairs += nodes * (nodes - 1);
    verifier->has_bgp |= verifier->tables.has_bgp;
    tables_free(&verifier->tables);
}

static json_t *nodes_with(const struct network *network, enum presence presence)
{
    json_t *names = json_array();
    VECTOR_FOREACH (node, &network->topology->nodes)
        if (network->nodes[(*node)->index].presence == presence)
            json_array_append_new(names, json_string((*node)->name));
    return names;
}

static json_t *nodes_without_lease(const struct network *network)
{
    json_t *names = json_array();
    VECTOR_FOREACH (node, &network->topology->nodes)
        if (node_address_is_leased(*node) && !(*node)->address &&
            network->nodes[(*node)->index].presence == PRESENCE_ANSWERS)
            json_array_append_new(names, json_string((*node)->name));
    return names;
}

static json_t *summarise(const struct verifier *verifier)
{
    json_t *silent = nodes_with(verifier->network, PRESENCE_SILENT);
    json_t *no_lease = nodes_without_lease(verifier->network);
    bool ok = json_array_size(verifier->problems) == 0 && json_array_size(no_lease) == 0 &&
              json_array_size(silent) == 0;
    json_t *summary = json_pack("{sbsoso}", "ok", ok, "nodes", json_count(verifier->nodes), "pairs",
                                json_count(verifier->pairs));
    for (enum fate fate = 0; fate < FATES; fate++)
        json_object_set_new(summary, fate_totals[fate], json_count(verifier->totals[fate]));
    json_object_set_new(summary, "areas", json_boolean(verifier->fabric.has_areas));
    json_object_set_new(summary, "policy", json_boolean(verifier->has_bgp));
    json_object_set_new(summary, "ipv6", json_boolean(verifier->network->topology->ipv6));
    json_object_set_new(summary, "problems", verifier->problems);
    json_object_set_new(summary, "problems_unlisted", json_count(verifier->unlisted));
    json_object_set_new(summary, "unjoined_pairs", verifier->unjoined);
    json_object_set_new(summary, "stopped", nodes_with(verifier->network, PRESENCE_STOPPED));
    json_object_set_new(summary, "silent", silent);
    json_object_set_new(summary, "no_lease", no_lease);
    return summary;
}

static json_t *walk_all(const struct lab *lab, uint8_t *pair_fates)
{
    size_t nodes = lab->topology->nodes.count;
    struct verifier verifier = {
        .network = network_open(lab, ASK_PATIENCE / 2),
        .problems = json_array(),
        .unjoined = json_array(),
        .pair_fates = pair_fates,
        .distances = xcalloc(nodes, sizeof(uint64_t)),
        .marks = xcalloc(nodes, sizeof(struct mark)),
    };
    fabric_build(&verifier.fabric, verifier.network);
    areas_learn(&verifier.fabric);
    if (verifier.fabric.has_areas || lab->topology->systems)
        verifier.area_distances = xcalloc(nodes, sizeof(uint64_t));
    TOPOLOGY_FOREACH_FAMILY(family, lab->topology)
    verify_family(&verifier, family);
    json_t *summary = summarise(&verifier);

    free(verifier.findings.items);
    free(verifier.marks);
    free(verifier.distances);
    free(verifier.area_distances);
    fabric_free(&verifier.fabric);
    network_close(verifier.network);
    return summary;
}

json_t *verify_lab(const struct lab *lab)
{
    return walk_all(lab, NULL);
}

void verify_pairs(const struct lab *lab, uint8_t *fates)
{
    memset(fates, PAIR_UNJUDGED, lab->topology->nodes.count * lab->topology->nodes.count);
    json_decref(walk_all(lab, fates));
}
