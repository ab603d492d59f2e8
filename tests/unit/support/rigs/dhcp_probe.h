/* A node that speaks DHCP, and messages for it from a station without an address. */
#pragma once

#include "protocols/dhcp/message.h"
#include "tests/unit/support/simulation.h"

struct node *dhcp_node(struct simulation *sim, const char *name);

/* Both broadcast. The first is for a server. */
void dhcp_probe_send(struct cable *cable, const struct dhcp_message *message);
void dhcp_probe_send_bytes(struct cable *cable, uint16_t port, struct reader bytes);
