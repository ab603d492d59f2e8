/* Questions to the kernel of a linux node, by rtnetlink(7). Nothing here changes it. */
#pragma once

#include "topologies/lab/lab.h"

/* Each takes a NETLINK_ROUTE socket, and gives JSON in the form that a grouter would, or NULL. */

/* {"forwarding", "forwarding6", "interfaces": [{"name", "kind", "up", "carrier", "mac", "mtu",
 * "addresses"}]} */
json_t *netlink_devices(int fd, struct error *error);
/* An array of the main table's routes. */
json_t *netlink_routes(int fd, enum family family, struct error *error);
/*
 * The kernel's own decision for a packet, as a route with two more keys: "local", and "from", the
 * source that it would pick. `source` may be no address, and `in` NULL for a packet made there.
 */
json_t *netlink_route_to(int fd, struct address destination, struct address source, const char *in,
                         struct error *error);
