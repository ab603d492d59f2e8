/* A virtual lab may be larger than one with a process for each node and a thread for each wire. */
#include "topologies/model/size.h"

#define HINT "; a virtual lab (--virtual) may have %d"

bool topology_fits_real_lab(const struct topology *topology, struct error *error, unsigned *line)
{
    if (topology->nodes.count > REAL_NODES_MAX) {
        *line = topology->nodes.items[REAL_NODES_MAX]->line;
        return fail(error, "too many nodes: the limit is %d" HINT, REAL_NODES_MAX,
                    TOPOLOGY_NODES_MAX);
    }
    if (topology->links.count > REAL_LINKS_MAX) {
        *line = topology->links.items[REAL_LINKS_MAX]->line;
        return fail(error, "too many links: the limit is %d" HINT, REAL_LINKS_MAX,
                    TOPOLOGY_LINKS_MAX);
    }
    VECTOR_FOREACH (node, &topology->nodes) {
        if ((*node)->ends.count <= REAL_PORTS_MAX)
            continue;
        *line = (*node)->ends.items[REAL_PORTS_MAX]->line;
        return fail(error, "too many links at '%s': the limit is %d" HINT, (*node)->name,
                    REAL_PORTS_MAX, TOPOLOGY_PORTS_MAX);
    }
    return true;
}
