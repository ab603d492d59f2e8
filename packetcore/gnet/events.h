/* Tells subscribers what happened to an interface, in words and as a struct iface_change. */
#pragma once

#include "packetcore/gnet/gnet.h"

void gnet_publish(struct iface *iface, enum iface_event event, const struct iface_config *before);

/* One event for each part of the configuration that differs. */
void gnet_publish_changes(struct iface *iface, const struct iface_config *before);

/*
 * Whether it is a new interface, or one whose addresses are all still there and no less usable.
 * A table of addresses or subnets then needs only additions, and no look at the other interfaces.
 */
bool iface_change_only_adds(const struct iface_change *change);
