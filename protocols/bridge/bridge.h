/*
 * A learning switch with VLANs (IEEE 802.1Q), over the interfaces that are access or trunk ports.
 * A frame loses its tag on the way in and gains one on the way out of a trunk. There is no spanning
 * tree and no native VLAN, and the switch itself has no address in any VLAN.
 */
#pragma once

#include "packetcore/gnet/gnet.h"
#include "protocols/bridge/datapath/mac_table.h"

struct bridge {
    struct node *node;
    struct mac_table table;
    struct subscription interfaces;
};

extern const struct module bridge_module;

/* The core's `switching` receiver, with the bridge as its context. */
void bridge_forward(void *context, struct batch *batch);
