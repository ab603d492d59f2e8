#include "topologies/formats/graphml_items.h"

#include <strings.h>

#include "base/text/textfile.h"

enum { KEYS_MAX = 1000, VALUE_MAX = 1000 };

static const struct {
    const char *name;
    enum field field;
} field_names[] = {
    {"label", FIELD_LABEL},   {"name", FIELD_LABEL},          {"latitude", FIELD_LATITUDE},
    {"lat", FIELD_LATITUDE},  {"longitude", FIELD_LONGITUDE}, {"lon", FIELD_LONGITUDE},
    {"lng", FIELD_LONGITUDE}, {"metric", FIELD_METRIC},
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

struct item *graphml_find(struct item *table, const char *id)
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
    VECTOR_FOREACH (end, &item->ends)
        free(*end);
    free(item->ends.items);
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

/* Whether a key's `for` covers the elements that have this field. Without one, it covers all. */
static bool applies_to(const char *domain, enum field field)
{
    if (!*domain || strcmp(domain, "all") == 0)
        return true;
    if (field == FIELD_METRIC)
        return strcmp(domain, "edge") == 0 || strcmp(domain, "hyperedge") == 0;
    return strcmp(domain, "node") == 0;
}

static struct item *open_key(struct graphml *file)
{
    struct item *key = item_new(file);
    char *name = attribute(file, "attr.name"), *domain = attribute(file, "for");
    key->field = strcmp(domain, "graph") == 0 ? FIELDS : field_named(*name ? name : key->id);
    key->has_default = applies_to(domain, key->field);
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
    const struct item *twin = graphml_find(file->nodes, node->id);
    char *folder_type = attribute(file, "yfiles.foldertype");
    node->group = strcmp(folder_type, "group") == 0 || strcmp(folder_type, "folder") == 0;
    free(folder_type);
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

static void add_end(struct graphml *file, struct item *edge, const char *attribute_name)
{
    char *id = attribute(file, attribute_name);
    VECTOR_PUSH(&edge->ends, id);
    if (edge->ends.count > TOPOLOGY_NODES_MAX)
        STOP(file, "too many endpoints: the limit is %d", TOPOLOGY_NODES_MAX);
}

static struct item *open_edge(struct graphml *file, bool hyperedge)
{
    struct item *edge = item_new(file);
    if (!hyperedge) {
        add_end(file, edge, "source");
        add_end(file, edge, "target");
    }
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
    const struct item *key = graphml_find(file->keys, id);
    enum field field = key ? key->field : field_named(id);
    free(id);
    return field;
}

static bool ends_in_space(const struct text *value)
{
    return value->length && value->bytes[value->length - 1] == ' ';
}

/* Appends with every run of white space as one space, and none at the start. */
static void append_text(struct graphml *file, struct text *value, const char *next)
{
    for (; value && next && *next && !file->stopped; next++) {
        if (!strchr(" \t\r\n", *next))
            text_append_bytes(value, next, 1);
        else if (value->length && !ends_in_space(value))
            text_append(value, " ");
        if (value->length - ends_in_space(value) > VALUE_MAX)
            STOP(file, "this value is too long: the limit is %d bytes", VALUE_MAX);
    }
}

/* An element of GraphML itself. */
static void open_structure(struct graphml *file, const char *name, struct scope *scope)
{
    struct item *parent = scope->item;
    scope->item = NULL; /* so that the data of a graph or a port is not its node's */
    if (strcmp(name, "key") == 0) {
        scope->item = open_key(file);
    } else if (strcmp(name, "node") == 0) {
        scope->item = open_node(file);
    } else if (strcmp(name, "edge") == 0 || strcmp(name, "hyperedge") == 0) {
        scope->item = open_edge(file, strcmp(name, "hyperedge") == 0);
    } else if (strcmp(name, "endpoint") == 0 && parent) {
        add_end(file, parent, "node");
    } else if (strcmp(name, "graph") == 0 && parent) {
        parent->group = true;
    } else if (strcmp(name, "data") == 0) {
        *scope = (struct scope){parent, unset_value(parent, data_field(file)), .in_data = true};
    } else if (strcmp(name, "default") == 0) {
        bool wanted = parent && parent->has_default;
        scope->value = wanted ? unset_value(&file->defaults, parent->field) : NULL;
        scope->in_data = true;
    } else if (strcmp(name, "locator") == 0) {
        problem_warn(file->problems, current_line(file),
                     "a locator is not followed; copy its graph into this file");
    }
}

/* yEd writes <y:NodeLabel>; yEd Live writes <y:Label Text="..."> or <y:Label.Text>. */
static void open_extension(struct graphml *file, const char *name, struct scope *scope)
{
    if (strcmp(name, "NodeLabel") == 0 || strcmp(name, "Label.Text") == 0) {
        scope->value = unset_value(scope->item, FIELD_LABEL);
    } else if (strcmp(name, "Label") == 0) {
        char *text = attribute(file, "Text");
        append_text(file, unset_value(scope->item, FIELD_LABEL), text);
        free(text);
    }
}

static bool is_graphml(const struct graphml *file, const xmlChar *namespace)
{
    return !namespace || xmlStrEqual(namespace, file->namespace) ||
           xmlStrEqual(namespace, (const xmlChar *)"http://graphml.graphdrawing.org/xmlns");
}

static void open_element(struct graphml *file, int depth)
{
    const char *name = (const char *)xmlTextReaderConstLocalName(file->reader);
    const xmlChar *namespace = xmlTextReaderConstNamespaceUri(file->reader);
    struct scope scope = file->scopes[depth];
    if (depth == 0 && strcmp(name, "graphml") != 0)
        STOP(file, "this is XML but not GraphML: it begins with <%.70s>, not <graphml>", name);
    else if (depth == 0)
        file->namespace = namespace;
    else if (!scope.in_data && is_graphml(file, namespace))
        open_structure(file, name, &scope);
    else
        open_extension(file, name, &scope);
    file->scopes[depth + 1] = scope;
}

static void take_event(struct graphml *file)
{
    int depth = xmlTextReaderDepth(file->reader), type = xmlTextReaderNodeType(file->reader);
    if (depth < 0 || depth >= DEPTH_MAX) {
        STOP(file, "elements are nested too deeply: the limit is %d", DEPTH_MAX);
    } else if (type == XML_READER_TYPE_ELEMENT) {
        open_element(file, depth);
    } else if (type == XML_READER_TYPE_TEXT || type == XML_READER_TYPE_CDATA ||
               type == XML_READER_TYPE_WHITESPACE ||
               type == XML_READER_TYPE_SIGNIFICANT_WHITESPACE) {
        append_text(file, file->scopes[depth].value,
                    (const char *)xmlTextReaderConstValue(file->reader));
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

/* Editors change a file's encoding and leave its declaration, so "UTF-8" there proves nothing. */
static bool declares_code_page(const char *bytes, size_t length)
{
    char head[128] = "";
    memcpy(head, bytes, MIN(length, sizeof head - 1));
    head[strcspn(head, ">")] = '\0';
    return starts_with(head, "<?xml") && strstr(head, "encoding") && !strcasestr(head, "utf");
}

static void read_items(struct graphml *file, const char *bytes, size_t length, int options)
{
    file->reader = xmlReaderForMemory(bytes, (int)length, NULL, NULL,
                                      XML_PARSE_NONET | XML_PARSE_BIG_LINES | options);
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

bool graphml_read(struct graphml *file, const void *bytes, size_t length)
{
    if (declares_code_page(bytes, length)) {
        read_items(file, bytes, length, 0);
        return !file->stopped;
    }
    struct text decoded = {0};
    struct error error;
    if (textfile_decode(bytes, length, &decoded, &error)) {
        unsigned doubtful = textfile_doubtful_line(bytes, length);
        if (doubtful)
            problem_warn(file->problems, doubtful, TEXTFILE_DOUBT);
        const char *start = text_string(&decoded);
        size_t blank = strspn(start, " \t\n");
        if (starts_with(start + blank, "<?xml"))
            start += blank;
        read_items(file, start, strlen(start), XML_PARSE_IGNORE_ENC);
    } else {
        problem(file->problems, 0, "%s", error.text);
    }
    text_free(&decoded);
    return !file->stopped;
}

struct text *graphml_value(struct graphml *file, struct item *item, enum field field)
{
    struct text *value =
        item->values[field].length ? &item->values[field] : &file->defaults.values[field];
    if (ends_in_space(value))
        value->bytes[--value->length] = '\0';
    return value;
}

void graphml_free(struct graphml *file)
{
    VECTOR_FOREACH (edge, &file->edges) {
        item_release(*edge);
        free(*edge);
    }
    free(file->edges.items);
    table_free(file->nodes);
    table_free(file->keys);
    item_release(&file->defaults);
}
