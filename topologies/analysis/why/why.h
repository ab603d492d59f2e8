/*
 * Follows one packet there and back without sending it. Each node on the way is asked what it would
 * do with the frames that the one before it would send; all that is added here is the cables.
 */
#pragma once

#include "base/net/sample.h"
#include "topologies/analysis/network.h"

#define WHY_PATIENCE (8 * SECOND)

/* Of a UDP or TCP packet, unless the user names one. */
enum { WHY_SOURCE_PORT = 49152 };

/* An echo request. */
struct sample why_ping(struct address destination);

/* IPv4 unless IPv6 is wanted, or is all that the node has. 0.0.0.0 if it still lacks its lease. */
bool why_find_address(struct network *network, const struct topo_node *node, bool wants_ip6,
                      struct address *address, struct error *error);

/* Refuses a switch, which has no address. */
bool why_can_ask(const struct topo_node *from, const struct topo_node *to, struct error *error);

/* What `gtopo why --json` prints, for a packet to an address of `to`. The caller releases it. */
json_t *why_ask(struct network *network, const struct topo_node *from, const struct topo_node *to,
                struct sample packet);

/* Appends that report for people. */
void why_render(const json_t *report, struct text *out);
