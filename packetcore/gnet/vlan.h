/*
 * VLAN tags (IEEE 802.1Q), and the subinterfaces that let one wire carry several networks.
 *
 *     | destination | source | 0x8100 | priority, VLAN | type | payload |
 *
 * A frame that arrives on eth0 tagged for VLAN 10 loses its tag, and has then arrived on eth0.10.
 * One that is sent on eth0.10 gains the tag and joins the output queue of eth0. So protocols never
 * see a tag, and treat a subinterface like any other. Untagged frames belong to eth0 itself.
 *
 * Everything here needs the core lock.
 */
#pragma once

#include "packetcore/gnet/gnet.h"

/* VLAN 0 marks a tag that only carries a priority. */
enum { VLAN_ID_MASK = 0x0fff };

void vlan_insert_tag(gpacket_t *packet, uint16_t tag);
void vlan_remove_tag(gpacket_t *packet);

/* Hands a frame to the subinterface of its VLAN, if there is one. Returns who has it then. */
const struct iface *vlan_receive(const struct iface *parent, gpacket_t *packet);
/* Tags a frame of a subinterface, and gives it the parent as its `frame.out`. */
void vlan_hand_to_parent(struct iface *subinterface, gpacket_t *packet);

/* Makes a subinterface usable if it is active and its parent has carrier. */
void vlan_follow_carrier(struct iface *subinterface);
