/*
 * OSPF's areas in a topology. A segment is in the area that one of its links names, and else in
 * area 0. But a segment with a single router follows that router, as its loopback does: a patch of
 * area 0 behind a router of another area could not be reached.
 */
#pragma once

#include "base/text/area_id.h"
#include "topologies/model/topology.h"

/* A step of topology_resolve: sets `area` in each segment and router. */
void assign_areas(struct topology *topology, struct problems *problems);

/* NULL for a trunk, and without `routing: ospf`. */
const uint32_t *link_area(const struct topology *topology, const struct topo_link *link);
bool has_several_areas(const struct topology *topology);

/*
 * A segment whose routes cannot reach all others, since area 0 is in pieces or its own area does
 * not touch that; or NULL. With `present`, by node index, it leaves out other nodes and links that
 * are down.
 */
const struct topo_segment *segment_off_backbone(const struct topology *topology,
                                                const bool *present);
/* The area of a router's interface. On a link between ASes, each end stays in its router's. */
uint32_t end_area(const struct topo_end *end);
