/* Topologies in files. docs/topology.md describes the format. */
#pragma once

#include "topologies/model/topology.h"

struct load_options {
    bool geo_delay;            /* a link between placed nodes gets the delay of light in fibre */
    bool any_size;             /* it need not fit in a real lab */
    bool large_internet_warns; /* one of ASes that does not fit gets only a warning */
    const struct topology *running; /* as for topology_resolve_against */
};

/* Reads a file of any format, from standard input for "-", and resolves it. NULL if it has errors.
 */
struct topology *topology_load(const char *path, struct load_options options,
                               struct problems *problems);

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
