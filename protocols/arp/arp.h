/* ARP (RFC 826): finds the MAC of a next hop, and holds packets while it does. */
#pragma once

#include "packetcore/gnet.h"

struct arp;

extern const struct module arp_module;

/* For the control thread. */
bool arp_add_static(struct arp *arp, struct iface *iface, ip4_t address, struct mac mac,
                    struct error *error);
