/*
 * Follows one packet there and back without sending it: each node on the way is asked what it
 * would do with it, and each link and switch between them is examined.
 */
#pragma once

#include "topologies/analysis/network.h"

struct probe {
    uint8_t protocol, tos;
    uint16_t port, source_port;
    uint16_t size; /* of the IP packet */
    bool dont_fragment;
};

#define PROBE_PING ((struct probe){.protocol = 1, .size = 84})

/* Enough for a node to give up on ARP. */
#define WHY_PATIENCE (8 * SECOND)

/* Refuses a switch, which has no address. */
bool why_can_ask(const struct topo_node *from, const struct topo_node *to, struct error *error);

/* What `gtopo why --json` prints, for an address of `to`. The caller releases it. */
json_t *why_ask(struct network *network, const struct topo_node *from, const struct topo_node *to,
                ip4_t address, struct probe probe);

/* Appends that report for people. */
void why_render(const json_t *report, struct text *out);
