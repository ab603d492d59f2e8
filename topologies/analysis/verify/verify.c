#include "topologies/analysis/verify/verify.h"

#include "base/text/json.h"
#include "topologies/analysis/verify/areas.h"
#include "topologies/analysis/verify/walk.h"
#include "topologies/lab/leases.h"
#include "topologies/model/families.h"
#include "topologies/model/systems.h"

enum { LISTED_MAX = 1000 };

static const char *const fate_names[] = {"delivered", "cannot_tell", "longer_path", "black_hole",
                                         "loop"};
static const char *const fate_totals[] = {"delivered", "unknown",  "longer_paths", "black_holes",
                                          "loops",     "unjoined", "unannounced",  "behind_nat"};

struct verifier {
    struct network *network;
    struct fabric fabric;
    struct tables tables;
    struct walk walk;
    size_t totals[FATES], nodes, pairs; /* of both families */
    bool has_bgp;
    json_t *problems, *unjoined;
    size_t unlisted;
    uint8_t *pair_fates; /* for verify_pairs; else NULL */
};

/* A wire that was added by hand may join what the topology's links do not. */
static bool is_unjoined(struct verifier *verifier, const struct topo_node *source)
{
    if (verifier->walk.distances[source->index] != DISTANCE_NONE)
        return false;
    size_t finding = verifier->fabric.strays ? walk_judge(&verifier->walk, source) : 0;
    return verifier->walk.findings.items[finding].fate != FATE_UNKNOWN;
}

/*
 * A black hole is no fault where the address is not meant to be reached: from outside a NAT, or
 * from another AS if the file keeps it out of BGP.
 */
static enum fate excuse_black_hole(const struct walk *walk, const struct topo_node *source)
{
    if (walk->inside_distances && walk->inside_distances[source->index] == DISTANCE_NONE)
        return FATE_BEHIND_NAT;
    if (!is_announced(walk->destination, walk->address) &&
        topo_node_as(source) != topo_node_as(walk->destination))
        return FATE_UNANNOUNCED;
    return FATE_BLACK_HOLE;
}

static void note_pair(struct verifier *verifier, const struct topo_node *source,
                      enum pair_fate fate)
{
    size_t pair = source->index * verifier->network->topology->nodes.count +
                  verifier->walk.destination->index;
    if (verifier->pair_fates && fate > verifier->pair_fates[pair])
        verifier->pair_fates[pair] = (uint8_t)fate;
}

static void judge_pair(struct verifier *verifier, const struct topo_node *source)
{
    if (is_unjoined(verifier, source)) {
        note_pair(verifier, source, PAIR_UNJOINED);
        if (verifier->totals[FATE_UNJOINED]++ < LISTED_MAX)
            json_array_append_new(
                verifier->unjoined,
                json_pack("{ssss}", "from", source->name, "to", verifier->walk.destination->name));
        return;
    }
    size_t index = walk_judge(&verifier->walk, source);
    struct finding *finding = &verifier->walk.findings.items[index];
    enum fate fate = finding->fate == FATE_BLACK_HOLE ? excuse_black_hole(&verifier->walk, source)
                                                      : finding->fate;
    verifier->totals[fate]++;
    if (fate != finding->fate)
        return;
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
    const struct topo_node *destination = verifier->walk.destination;
    json_array_append_new(verifier->problems,
                          json_pack("{sssssssosssoss}", "kind", fate_names[finding->fate], "node",
                                    finding->node->name, "to", destination->name, "address",
                                    json_address(verifier->walk.address), "from",
                                    finding->first_source->name, "sources",
                                    json_count(finding->sources), "detail", finding->detail));
}

static void verify_target(struct verifier *verifier, size_t target)
{
    walk_begin(&verifier->walk, target);
    VECTOR_FOREACH (source, &verifier->tables.targets)
        if (source->node != verifier->walk.destination)
            judge_pair(verifier, source->node);
    VECTOR_FOREACH (finding, &verifier->walk.findings)
        if (finding->fate != FATE_DELIVERED && finding->sources)
            report(verifier, finding);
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
    json_t *stopped = nodes_with(verifier->network, PRESENCE_STOPPED);
    bool is_dead = json_array_size(stopped) == verifier->network->topology->nodes.count;
    bool ok = !is_dead && json_array_size(verifier->problems) == 0 &&
              json_array_size(no_lease) == 0 && json_array_size(silent) == 0;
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
    json_object_set_new(summary, "stopped", stopped);
    json_object_set_new(summary, "all_stopped", json_boolean(is_dead));
    json_object_set_new(summary, "silent", silent);
    json_object_set_new(summary, "no_lease", no_lease);
    return summary;
}

static json_t *walk_all(const struct lab *lab, uint8_t *pair_fates)
{
    struct verifier verifier = {
        .network = network_open(lab, ASK_PATIENCE / 2),
        .problems = json_array(),
        .unjoined = json_array(),
        .pair_fates = pair_fates,
    };
    fabric_build(&verifier.fabric, verifier.network);
    areas_learn(&verifier.fabric);
    walk_init(&verifier.walk, &verifier.fabric, &verifier.tables);
    TOPOLOGY_FOREACH_FAMILY(family, lab->topology)
    verify_family(&verifier, family);
    json_t *summary = summarise(&verifier);

    walk_free(&verifier.walk);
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
