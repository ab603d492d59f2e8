/* Every link that traffic from one node to an address of another may take, over all equal-cost next
 * hops. */
#pragma once

#include "topologies/analysis/network.h"

/* An array of link indexes, which the caller releases. It ends where the routes end. */
json_t *branches_find(struct network *network, const struct topo_node *from,
                      const struct topo_node *to, struct address address);
