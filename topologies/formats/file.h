/* Topologies in files. docs/topology.md describes the format. */
#pragma once

#include "topologies/formats/kathara/kathara.h"

struct load_options {
    bool geo_delay;            /* a link between placed nodes gets the delay of light in fibre */
    bool any_size;             /* it need not fit in a real lab */
    bool large_internet_warns; /* one of ASes that does not fit gets only a warning */
    bool trusted;              /* the files that it names may lie anywhere */
    bool stored;               /* it is a lab's own copy, whose files have been followed already */
    bool nodes_only;           /* of such a copy: read no links, and resolve nothing */
    bool may_be_checks;        /* a file of checks alone will do */
    bool shares_folder;        /* with other people's labs, so it may name no file there */
    enum kathara_hosts hosts;
    const struct topology *running; /* as for topology_resolve_against */
};

/* Reads a file of any format, a Kathara folder or "-", and resolves it. NULL if it has errors. */
struct topology *topology_load(const char *path, struct load_options options,
                               struct problems *problems);

bool topology_is_folder(const char *path);
/* The folder in which the topology's further files lie, to be freed; NULL for a stream. */
char *topology_folder_of(const char *path);

/* The readers add to a new topology, and leave resolving to their caller. */
void topology_read_yaml(struct topology *topology, const char *text, struct problems *problems);
/* `bytes` is the file as it was saved, since XML declares its own encoding. */
void topology_read_graphml(struct topology *topology, const void *bytes, size_t length,
                           struct problems *problems);
/* CAIDA's AS relationships. The reader takes `text` apart. */
bool caida_recognises(const char *text);
void topology_read_caida(struct topology *topology, char *text, struct problems *problems);

/* Writes what is set: before topology_resolve that is little, and after it every address. */
void topology_write_yaml(const struct topology *topology, struct text *out);
