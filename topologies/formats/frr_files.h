/* From what the reader of FRR's files (cli/frr/frr.h) gives to a node's config lines. */
#pragma once

#include "cli/frr/frr.h"
#include "topologies/model/topology.h"

/* Before a quoted command that waits for `systemctl start frr`. */
#define FRR_KEEP "service frr keep "

/* A BGP neighbour that a file names. */
struct peering {
    const struct topo_node *node;
    struct address address;
    uint32_t as; /* 0 if the line gives none */
    struct place place;
};

struct peerings {
    VECTOR(struct peering) list;
};

/* Adds the commands to the node, and the warnings to `problems`. It frees the configuration. */
void frr_lines_take(struct frr_config *config, struct topo_node *node, bool runs,
                    struct peerings *peerings, struct problems *problems);

/* For `frr:`. The file's commands come before the node's own config lines. */
void frr_file_configure(struct topo_node *node, const char *path, const struct text *saved,
                        struct peerings *peerings, struct problems *problems);

/* Warns of neighbours that nobody has, or that are in another AS. It empties the list. */
void peerings_check(struct peerings *peerings, const struct topology *topology,
                    struct problems *problems);
