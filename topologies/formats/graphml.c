/*
 * GraphML, as the Topology Zoo, networkx, Gephi and yEd write it. Every node is a router and every
 * edge a link. The file is streamed, so memory follows the network and not the markup. Nothing is
 * ever loaded on the file's behalf: DTDs are not fetched and entity declarations are refused.
 */
#include <libxml/xmlreader.h>
#include <math.h>
#include <strings.h>
#include <uthash.h>

#include "base/text/textfile.h"
#include "topologies/formats/file.h"
#include "topologies/model/settings.h"

enum { KEYS_MAX = 1000, VALUE_MAX = 1000, DEPTH_MAX = 64 };

enum field { FIELD_LABEL, FIELD_LATITUDE, FIELD_LONGITUDE, FIELD_METRIC, FIELDS };

static const struct {
    const char *name;
    enum field field;
} field_names[] = {
    {"label", FIELD_LABEL},   {"name", FIELD_LABEL},          {"latitude", FIELD_LATITUDE},
    {"lat", FIELD_LATITUDE},  {"longitude", FIELD_LONGITUDE}, {"lon", FIELD_LONGITUDE},
    {"lng", FIELD_LONGITUDE}, {"metric", FIELD_METRIC},
};

/* A key, a node or an edge as the file gives it. Edges may come before their nodes. */
struct item {
    char *id, *source, *target;
    struct text values[FIELDS];
    enum field field; /* of a key; FIELDS if it means nothing here */
    unsigned line;
    struct topo_node *node;
    UT_hash_handle hh;
};

/* What an open element contributes to. Its children inherit both. */
struct scope {
    struct item *item;
    struct text *value;
};

struct graphml {
    xmlTextReader *reader;
    struct problems *problems;
    struct item *keys, *nodes; /* by id, in the file's order */
    VECTOR(struct item *) edges;
    struct item defaults;
    struct scope scopes[DEPTH_MAX + 1];
    bool stopped;
};

#define STOP(file, ...) \
    (problem((file)->problems, current_line(file), __VA_ARGS__), (file)->stopped = true)

static unsigned current_line(const struct graphml *file)
{
    return (unsigned)MAX(0, xmlGetLineNo(xmlTextReaderCurrentNode(file->reader)));
}

/* The caller frees it. An attribute that is absent is empty. */
static char *attribute(const struct graphml *file, const char *name)
{
    xmlChar *value = xmlTextReaderGetAttribute(file->reader, (const xmlChar *)name);
    char *copy = xstrdup(value ? (const char *)value : "");
    xmlFree(value);
    return copy;
}

static enum field field_named(const char *name)
{
    for (size_t i = 0; i < ARRAY_SIZE(field_names); i++)
        if (strcasecmp(name, field_names[i].name) == 0)
            return field_names[i].field;
    return FIELDS;
}

static struct item *item_find(struct item *table, const char *id)
{
    struct item *item = NULL;
    HASH_FIND(hh, table, id, (unsigned)strlen(id), item);
    return item;
}

static struct item *item_new(const struct graphml *file)
{
    struct item *item = NEW(struct item);
    *item = (struct item){.id = attribute(file, "id"), .line = current_line(file)};
    return item;
}

static void item_release(struct item *item)
{
    for (size_t i = 0; i < FIELDS; i++)
        text_free(&item->values[i]);
    free(item->id);
    free(item->source);
    free(item->target);
}

static void table_free(struct item *table)
{
    struct item *item = table;
    HASH_CLEAR(hh, table);
    while (item) {
        struct item *next = item->hh.next;
        item_release(item);
        free(item);
        item = next;
    }
}

static struct item *open_key(struct graphml *file)
{
    struct item *key = item_new(file);
    char *name = attribute(file, "attr.name"), *domain = attribute(file, "for");
    key->field = strcmp(domain, "graph") == 0 ? FIELDS : field_named(*name ? name : key->id);
    free(name);
    free(domain);
    HASH_ADD_KEYPTR(hh, file->keys, key->id, (unsigned)strlen(key->id), key);
    if (HASH_COUNT(file->keys) > KEYS_MAX)
        STOP(file, "too many keys: the limit is %d", KEYS_MAX);
    return key;
}

static struct item *open_node(struct graphml *file)
{
    struct item *node = item_new(file);
    const struct item *twin = item_find(file->nodes, node->id);
    if (!*node->id)
        problem(file->problems, node->line, "this node has no id");
    else if (twin)
        problem(file->problems, node->line, "node id '%.70s' is repeated; it is also on line %u",
                node->id, twin->line);
    HASH_ADD_KEYPTR(hh, file->nodes, node->id, (unsigned)strlen(node->id), node);
    if (HASH_COUNT(file->nodes) > TOPOLOGY_NODES_MAX)
        STOP(file, "too many nodes: the limit is %d", TOPOLOGY_NODES_MAX);
    return node;
}

static struct item *open_edge(struct graphml *file)
{
    struct item *edge = item_new(file);
    edge->source = attribute(file, "source");
    edge->target = attribute(file, "target");
    VECTOR_PUSH(&file->edges, edge);
    if (file->edges.count > TOPOLOGY_LINKS_MAX)
        STOP(file, "too many links: the limit is %d", TOPOLOGY_LINKS_MAX);
    return edge;
}

/* Where an element's text goes. Of two values for one field, the first counts. */
static struct text *unset_value(struct item *item, enum field field)
{
    return item && field < FIELDS && !item->values[field].length ? &item->values[field] : NULL;
}

static enum field data_field(const struct graphml *file)
{
    char *id = attribute(file, "key");
    const struct item *key = item_find(file->keys, id);
    enum field field = key ? key->field : field_named(id);
    free(id);
    return field;
}

static void open_element(struct graphml *file, int depth)
{
    const char *name = (const char *)xmlTextReaderConstLocalName(file->reader);
    struct scope scope = file->scopes[depth];
    if (depth == 0 && strcmp(name, "graphml") != 0)
        STOP(file, "this is XML but not GraphML: it begins with <%.70s>, not <graphml>", name);
    else if (strcmp(name, "key") == 0)
        scope.item = open_key(file);
    else if (strcmp(name, "node") == 0)
        scope.item = open_node(file);
    else if (strcmp(name, "edge") == 0)
        scope.item = open_edge(file);
    else if (strcmp(name, "graph") == 0)
        scope.item = NULL;
    else if (strcmp(name, "data") == 0)
        scope.value = unset_value(scope.item, data_field(file));
    else if (strcmp(name, "NodeLabel") == 0)
        scope.value = unset_value(scope.item, FIELD_LABEL);
    else if (strcmp(name, "default") == 0 && scope.item && scope.item->field != FIELD_LABEL)
        scope.value = unset_value(&file->defaults, scope.item->field);
    else if (strcmp(name, "hyperedge") == 0)
        problem(file->problems, current_line(file), "hyperedges are not read; use plain edges");
    file->scopes[depth + 1] = scope;
}

/* Appends with every run of white space as one space, and none at either end. */
static void take_text(struct graphml *file, struct text *value)
{
    const char *next = (const char *)xmlTextReaderConstValue(file->reader);
    while (value && next && !file->stopped && *(next += strspn(next, " \t\r\n"))) {
        size_t length = strcspn(next, " \t\r\n");
        if (value->length)
            text_append(value, " ");
        text_append_bytes(value, next, length);
        next += length;
        if (value->length > VALUE_MAX)
            STOP(file, "this value is too long: the limit is %d bytes", VALUE_MAX);
    }
}

static void take_event(struct graphml *file)
{
    int depth = xmlTextReaderDepth(file->reader), type = xmlTextReaderNodeType(file->reader);
    if (depth < 0 || depth >= DEPTH_MAX) {
        STOP(file, "elements are nested too deeply: the limit is %d", DEPTH_MAX);
    } else if (type == XML_READER_TYPE_ELEMENT) {
        open_element(file, depth);
    } else if (type == XML_READER_TYPE_TEXT || type == XML_READER_TYPE_CDATA) {
        take_text(file, file->scopes[depth].value);
    } else if (type == XML_READER_TYPE_DOCUMENT_TYPE) {
        const xmlDtd *dtd = (const xmlDtd *)xmlTextReaderCurrentNode(file->reader);
        if (dtd->entities || dtd->pentities)
            STOP(file, "entities are never loaded or expanded; remove the DOCTYPE");
    }
}

static void note_xml_error(void *context, const xmlError *error)
{
    struct graphml *file = context;
    if (file->stopped || error->level < XML_ERR_FATAL || !error->message)
        return;
    problem(file->problems, (unsigned)MAX(0, error->line), "this is not well-formed XML: %.*s",
            (int)strcspn(error->message, "\n"), error->message);
    file->stopped = true;
}

/* False for one that is absent or, with a warning, unusable. */
static bool read_degrees(struct graphml *file, struct item *node, enum field field, double limit,
                         double *degrees)
{
    struct text *value = &node->values[field];
    if (!value->length)
        return false;
    value->length = textfile_plain_punctuation(value->bytes);
    char *end;
    *degrees = strtod(value->bytes, &end);
    if (end != value->bytes && !end[strspn(end, " ")] && fabs(*degrees) <= limit)
        return true;
    problem_warn(file->problems, node->line,
                 "node '%s' is left unplaced: '%.40s' is not a decimal number from -%g to %g",
                 node->node->name, value->bytes, limit, limit);
    return false;
}

static void add_node(struct graphml *file, struct topology *topology, struct item *item)
{
    const char *label = text_string(&item->values[FIELD_LABEL]);
    char *name = topology_unique_name(topology, *label ? label : item->id);
    struct topo_node *node =
        topology_add_node(topology, name, KIND_ROUTER, item->line, file->problems);
    free(name);
    if (!node)
        return;
    item->node = node;
    node->source_id = xstrdup(item->id);
    node->label = *label ? xstrdup(label) : NULL;
    node->placed = read_degrees(file, item, FIELD_LATITUDE, 90, &node->latitude) &&
                   read_degrees(file, item, FIELD_LONGITUDE, 180, &node->longitude);
}

static struct topo_node *edge_end(struct graphml *file, const struct item *edge, const char *id)
{
    const struct item *item = item_find(file->nodes, id);
    if (!*id)
        problem(file->problems, edge->line, "an edge needs a source and a target");
    else if (!item)
        problem(file->problems, edge->line, "this edge names '%.70s', which is no node's id", id);
    return item ? item->node : NULL;
}

static void add_link(struct graphml *file, struct topology *topology, const struct item *edge)
{
    struct topo_node *a = edge_end(file, edge, edge->source);
    struct topo_node *b = edge_end(file, edge, edge->target);
    if (!a || !b)
        return;
    if (a == b) {
        problem_warn(file->problems, edge->line, "skipped a self-loop at '%s'", a->name);
        return;
    }
    const struct text *given = &edge->values[FIELD_METRIC];
    if (!given->length)
        given = &file->defaults.values[FIELD_METRIC];
    struct topo_link *link = topology_add_link(topology, a, b, edge->line, file->problems);
    struct error error;
    if (!link || !given->length)
        return;
    if (!link_setting_parse(&link->ends[0].settings, SETTING_METRIC, given->bytes, &error))
        problem(file->problems, edge->line, "%s", error.text);
    link->ends[1].settings = link->ends[0].settings;
}

/* Editors change a file's encoding and leave its declaration, so "UTF-8" there proves nothing. */
static bool declares_code_page(const char *bytes, size_t length)
{
    char head[128] = "";
    memcpy(head, bytes, MIN(length, sizeof head - 1));
    head[strcspn(head, ">")] = '\0';
    return strncmp(head, "<?xml", 5) == 0 && strstr(head, "encoding") && !strcasestr(head, "utf");
}

static void read_items(struct graphml *file, const char *bytes, size_t length, int options)
{
    file->reader = xmlReaderForMemory(bytes, (int)length, NULL, NULL, XML_PARSE_NONET | options);
    if (!file->reader) {
        problem(file->problems, 0, "this is not XML");
        file->stopped = true;
        return;
    }
    /* The cast serves libxml2 before 2.12, where the error is not const. */
    xmlTextReaderSetStructuredErrorHandler(file->reader, (xmlStructuredErrorFunc)note_xml_error,
                                           file);
    int status = 1;
    while (!file->stopped && (status = xmlTextReaderRead(file->reader)) == 1)
        take_event(file);
    if (status < 0 && !file->stopped)
        STOP(file, "this is not well-formed XML");
    xmlFreeTextReader(file->reader);
}

void topology_read_graphml(struct topology *topology, const void *bytes, size_t length,
                           struct problems *problems)
{
    struct graphml file = {.problems = problems};
    struct text decoded = {0};
    struct error error;
    if (declares_code_page(bytes, length)) {
        read_items(&file, bytes, length, 0);
    } else if (textfile_decode(bytes, length, &decoded, &error)) {
        const char *start = text_string(&decoded);
        size_t blank = strspn(start, " \t\n");
        if (strncmp(start + blank, "<?xml", 5) == 0)
            start += blank;
        read_items(&file, start, strlen(start), XML_PARSE_IGNORE_ENC);
    } else {
        problem(problems, 0, "%s", error.text);
    }

    for (struct item *node = file.nodes; node && !file.stopped; node = node->hh.next)
        add_node(&file, topology, node);
    VECTOR_FOREACH (edge, &file.edges) {
        if (!file.stopped)
            add_link(&file, topology, *edge);
        item_release(*edge);
        free(*edge);
    }
    free(file.edges.items);
    table_free(file.nodes);
    table_free(file.keys);
    item_release(&file.defaults);
    text_free(&decoded);
}
