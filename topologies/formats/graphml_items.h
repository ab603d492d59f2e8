/*
 * The nodes and edges of a GraphML file, before they mean anything. The file is streamed, so memory
 * follows the network and not the markup. Nothing is ever loaded on the file's behalf: DTDs and
 * locators are not fetched, and entity declarations are refused.
 */
#pragma once

#include <libxml/xmlreader.h>
#include <uthash.h>

#include "topologies/model/topology.h"

enum { DEPTH_MAX = 64 };

enum field { FIELD_LABEL, FIELD_LATITUDE, FIELD_LONGITUDE, FIELD_METRIC, FIELDS };

/* A key, a node or an edge as the file gives it. Edges may come before their nodes. */
struct item {
    char *id;
    VECTOR(char *) ends; /* of an edge or a hyperedge: node ids */
    struct text values[FIELDS];
    enum field field;   /* of a key; FIELDS if it means nothing here */
    bool has_default;   /* of a key: its <default> is for the elements that have the field */
    bool group, linked; /* of a node: it holds a graph; an edge ends at it */
    unsigned line;
    struct topo_node *node;
    UT_hash_handle hh;
};

/* What an open element contributes to. Its children inherit it all. */
struct scope {
    struct item *item;
    struct text *value;
    bool in_data; /* where elements belong to an application, whatever their names */
};

struct graphml {
    xmlTextReader *reader;
    struct problems *problems;
    const xmlChar *namespace;  /* of the root element */
    struct item *keys, *nodes; /* by id, in the file's order */
    VECTOR(struct item *) edges;
    struct item defaults;
    struct scope scopes[DEPTH_MAX + 1];
    bool stopped;
};

/* Start with {.problems = ...}, and free the file whether or not this succeeds. */
bool graphml_read(struct graphml *file, const void *bytes, size_t length);
void graphml_free(struct graphml *file);

struct item *graphml_find(struct item *table, const char *id);
/* An item's own value, or else its key's default. */
struct text *graphml_value(struct graphml *file, struct item *item, enum field field);
