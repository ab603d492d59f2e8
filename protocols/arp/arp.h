/*
 * ARP (RFC 826): finds the MAC of an IPv4 next hop.
 *
 * A node that does not know the MAC broadcasts a request, and the owner of the address replies.
 * Both then remember each other in the neighbour table (protocols/neighbour/), which also holds
 * packets meanwhile and decides when to ask again. An interface announces each address that it
 * gains, and so finds out if another node uses it too (RFC 5227).
 */
#pragma once

#include "packetcore/gnet/gnet.h"
#include "protocols/neighbour/neighbour.h"

struct arp;

extern const struct module arp_module;

/* The node's one neighbour table, which lives as long as this module. */
struct neighbour_table *arp_neighbours(const struct arp *arp);

/* neighbour_add_static for an IPv4 address. For the control thread, without the core lock. */
bool arp_add_static(struct arp *arp, struct iface *iface, ip4_t address, struct mac mac,
                    struct error *error);
