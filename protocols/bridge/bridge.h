/*
 * A learning switch with VLANs (IEEE 802.1Q), over the interfaces that are access or trunk ports.
 * A frame loses its tag on the way in, and gains one on the way out of a trunk unless it is in the
 * native VLAN. The switch itself has no address in any VLAN.
 *
 * Every port forwards, unless a spanning tree (protocols/stp/) says otherwise.
 */
#pragma once

#include "packetcore/gnet/gnet.h"
#include "protocols/bridge/datapath/mac_table.h"

/* Where BPDUs are sent, and the LLC service access point that marks them. */
#define BRIDGE_GROUP_ADDRESS ((struct mac){{0x01, 0x80, 0xc2, 0, 0, 0}})
enum { LLC_SAP_STP = 0x42 };

enum port_state { PORT_DISCARDING, PORT_LEARNING, PORT_FORWARDING };

struct bridge {
    struct node *node;
    struct mac_table table;
    struct subscription interfaces;
    struct receiver bpdus;
    uint8_t *port_states; /* by interface index; NULL without a spanning tree */
};

extern const struct module bridge_module;

/* The core's `switching` receiver, with the bridge as its context. */
void bridge_forward(void *context, struct batch *batch);

/* The rest is for the control thread, without the core lock. */

/* From now on BPDUs go to the receiver, and each port discards until it is given another state. */
void bridge_obey_tree(struct bridge *bridge, struct receiver bpdus);
void bridge_leave_tree(struct bridge *bridge);
void bridge_set_port_state(struct bridge *bridge, const struct iface *port, enum port_state state);

/* Forgets the stations of one port, or all for port 0. */
void bridge_forget(struct bridge *bridge, uint16_t port);
