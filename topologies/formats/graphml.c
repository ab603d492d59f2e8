/*
 * GraphML, as the Topology Zoo, networkx, Gephi and yEd write it. A node is a router, an edge a
 * link, and a hyperedge a LAN. A node that holds a graph only groups others.
 */
#include <math.h>

#include "base/text/textfile.h"
#include "topologies/formats/file.h"
#include "topologies/formats/graphml_items.h"
#include "topologies/model/settings.h"

/* A number as XML Schema writes it: 20, +20, 20.0 or 2E1. */
static bool parse_number(struct text *value, double *number)
{
    value->length = textfile_plain_punctuation(value->bytes);
    char *end;
    *number = strtod(value->bytes, &end);
    return end != value->bytes && !end[strspn(end, " ")] && !strpbrk(value->bytes, "xX");
}

/* False for one that is absent or, with a warning, unusable. */
static bool read_degrees(struct graphml *file, struct item *node, enum field field, double limit,
                         double *degrees)
{
    struct text *value = graphml_value(file, node, field);
    if (!value->length)
        return false;
    if (parse_number(value, degrees) && fabs(*degrees) <= limit)
        return true;
    problem_warn(file->problems, node->line,
                 "node '%s' is left unplaced: '%.40s' is not a decimal number from -%g to %g",
                 node->node->name, value->bytes, limit, limit);
    return false;
}

static void add_node(struct graphml *file, struct topology *topology, struct item *item)
{
    if (item->group && !item->linked)
        return;
    /* A default label is the same for many nodes, so the id makes the better name. */
    const char *label = text_string(graphml_value(file, item, FIELD_LABEL));
    char *name =
        topology_unique_name(topology, item->values[FIELD_LABEL].length ? label : item->id);
    struct topo_node *node =
        topology_add_node(topology, name, KIND_ROUTER, item->line, file->problems);
    free(name);
    if (!node)
        return;
    if (item->group)
        problem_warn(file->problems, item->line,
                     "an edge ends at the group '%s', so it becomes a router", node->name);
    item->node = node;
    node->source_id = xstrdup(item->id);
    node->label = *label ? xstrdup(label) : NULL;
    node->placed = read_degrees(file, item, FIELD_LATITUDE, 90, &node->latitude) &&
                   read_degrees(file, item, FIELD_LONGITUDE, 180, &node->longitude);
}

static struct topo_node *edge_end(struct graphml *file, const struct item *edge, const char *id)
{
    const struct item *item = graphml_find(file->nodes, id);
    if (!*id)
        problem(file->problems, edge->line, "an edge needs a source and a target");
    else if (!item)
        problem(file->problems, edge->line, "this edge names '%.70s', which is no node's id", id);
    return item ? item->node : NULL;
}

static bool read_metric(struct graphml *file, struct item *edge, struct link_settings *settings)
{
    struct text *given = graphml_value(file, edge, FIELD_METRIC);
    if (!given->length)
        return false;
    double number;
    bool whole = parse_number(given, &number) && fabs(number) < 1e15 && number == floor(number);
    struct word digits = word_printf("%.0f", number);
    struct error error;
    if (link_setting_parse(settings, SETTING_METRIC, whole ? digits.text : given->bytes, &error))
        return true;
    problem(file->problems, edge->line, "metric: %s", error.text);
    return false;
}

static void add_link(struct graphml *file, struct topology *topology, struct item *edge,
                     struct topo_node *a, struct topo_node *b)
{
    if (!a || !b)
        return;
    if (a == b) {
        problem_warn(file->problems, edge->line, "skipped a self-loop at '%s'", a->name);
        return;
    }
    struct topo_link *link = topology_add_link(topology, a, b, edge->line, file->problems);
    if (link && read_metric(file, edge, &link->ends[0].settings))
        link->ends[1].settings = link->ends[0].settings;
}

static void add_lan(struct graphml *file, struct topology *topology, struct item *hyperedge)
{
    char *name = topology_unique_name(topology, *hyperedge->id ? hyperedge->id : "lan");
    struct topo_node *lan =
        topology_add_node(topology, name, KIND_SWITCH, hyperedge->line, file->problems);
    free(name);
    VECTOR_FOREACH (id, &hyperedge->ends)
        add_link(file, topology, hyperedge, edge_end(file, hyperedge, *id), lan);
}

static void add_edge(struct graphml *file, struct topology *topology, struct item *edge)
{
    if (edge->ends.count > 2) {
        add_lan(file, topology, edge);
    } else if (edge->ends.count == 2) {
        struct topo_node *source = edge_end(file, edge, edge->ends.items[0]);
        add_link(file, topology, edge, source, edge_end(file, edge, edge->ends.items[1]));
    } else {
        problem_warn(file->problems, edge->line, "skipped a hyperedge that joins nothing");
    }
}

static void mark_linked_nodes(struct graphml *file)
{
    VECTOR_FOREACH (edge, &file->edges) {
        VECTOR_FOREACH (id, &(*edge)->ends) {
            struct item *node = graphml_find(file->nodes, *id);
            if (node)
                node->linked = true;
        }
    }
}

void topology_read_graphml(struct topology *topology, const void *bytes, size_t length,
                           struct problems *problems)
{
    struct graphml file = {.problems = problems};
    if (graphml_read(&file, bytes, length)) {
        mark_linked_nodes(&file);
        for (struct item *node = file.nodes; node; node = node->hh.next)
            add_node(&file, topology, node);
        VECTOR_FOREACH (edge, &file.edges)
            add_edge(&file, topology, *edge);
    }
    graphml_free(&file);
}
