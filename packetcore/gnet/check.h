/* What makes an interface's name and configuration acceptable. */
#pragma once

#include "packetcore/gnet/gnet.h"

bool gnet_check_name(const struct node *node, const char *name, struct error *error);

/* `name` is the interface that is to have the configuration, whether it exists yet or not. */
bool gnet_check_config(const struct node *node, const char *name, enum iface_kind kind,
                       const struct iface_config *config, struct error *error);

/* What a subinterface of `parent` must meet as well. */
bool gnet_check_subinterface(const struct iface *parent, const struct iface_config *config,
                             struct error *error);
/* Refuses an MTU that is too small for the IPv6 addresses that were configured. */
bool gnet_check_room_for_ip6(struct address_list addresses, uint32_t mtu, struct error *error);
