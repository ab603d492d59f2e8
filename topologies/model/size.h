/* How large a real lab may be. topology.h has the limits of a virtual one, and so of any topology.
 */
#pragma once

#include "topologies/model/topology.h"

enum { REAL_NODES_MAX = 10000, REAL_LINKS_MAX = 30000, REAL_PORTS_MAX = 250 };

/* If not, `line` is where the topology passes the limit. */
bool topology_fits_real_lab(const struct topology *topology, struct error *error, unsigned *line);
