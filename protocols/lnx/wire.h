/*
 * The .lnx wire: one bare IP packet in each UDP datagram. The rest of the router sees Ethernet. A
 * made-up header goes in front of what arrives, and on the way out the destination MAC, which
 * spells a neighbour's address, picks the UDP port before the header comes off again.
 */
#pragma once

#include "protocols/lnx/file.h"

enum { LNX_MTU = 1400 };

/* The `driver_config` of such a wire. */
struct lnx_wire_config {
    const struct lnx_file *file;
    const struct lnx_interface *interface;
};

extern const struct vpl_driver lnx_driver;

/* The MAC that stands for an interface's or a neighbour's address. */
struct mac lnx_mac(ip4_t address);
