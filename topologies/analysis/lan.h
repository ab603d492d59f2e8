/* Where a frame goes between two IP hops: over one link, or through switches and their VLANs. */
#pragma once

#include "topologies/analysis/network.h"

/* What stops a frame. Each includes the one before it. */
enum lan_rules { LAN_CABLES, LAN_VLANS, LAN_LIVE };

/* One link that a frame crosses. */
struct lan_step {
    const struct topo_end *out;
    size_t before; /* the step that brought it to this end's switch */
    uint16_t tag;  /* zero if it crosses untagged */
};

/* It starts zeroed, and may be used again. */
struct lan {
    VECTOR(struct lan_step) steps;
    bool *crossed; /* by link index */
};

/* Lists every link that a broadcast out of `from` crosses, the nearest first. */
void lan_flood(struct lan *lan, struct network *network, const struct topo_end *from,
               enum lan_rules rules);

/* Lists the links from `from` to `to`, in order. False if there is no way. */
bool lan_route(struct lan *lan, struct network *network, const struct topo_end *from,
               const struct topo_end *to, enum lan_rules rules);
void lan_free(struct lan *lan);

/* The VLAN of a frame that comes in with this tag, or zero if the port refuses it. */
uint16_t port_admits(const struct port *port, uint16_t tag);
bool port_carries(const struct port *port, uint16_t vlan);
