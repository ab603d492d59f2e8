/*
 * A running lab as its nodes see it. Users change addresses, metrics and VLANs by hand, so the
 * topology says only what is cabled to what, and the rest is asked of each node when first needed.
 */
#pragma once

#include "topologies/lab/ask.h"

enum { ETHERNET_MTU = 1500 };

enum presence { PRESENCE_UNASKED, PRESENCE_ANSWERS, PRESENCE_SILENT, PRESENCE_STOPPED };

/* The interface at one end of a link. */
struct port {
    bool up, running;
    bool loses_all; /* of what it sends */
    struct prefix4 address;
    uint32_t metric, mtu;
    uint16_t access; /* a switch port's VLAN; zero on a trunk */
    VECTOR(uint16_t) trunk;
};

struct network {
    const struct lab *lab;
    const struct topology *topology;
    nanos_t patience;
    enum presence *presences; /* by node index */
    ip4_t *loopbacks;         /* by node index */
    struct port *ports;       /* by end_number */
};

static inline size_t end_number(const struct topo_end *end)
{
    return end->link->index * 2 + (end != &end->link->ends[0]);
}

struct network *network_open(const struct lab *lab, nanos_t patience);
void network_close(struct network *network);

/* Asks every node now, many at a time. */
void network_survey(struct network *network);

enum presence network_presence(struct network *network, const struct topo_node *node);
/* For a node that does not answer: the port as planned, but not running. */
const struct port *network_port(struct network *network, const struct topo_end *end);
/* Whether frames cross the link in both directions. */
bool network_link_works(struct network *network, const struct topo_link *link);
/* The end that has this address now, or NULL. */
const struct topo_end *network_end_with(struct network *network, ip4_t address);
/* The node that has this address on a link, or has or was given it as its loopback; or NULL. */
const struct topo_node *network_owner(struct network *network, ip4_t address);

/* "is not running" or "does not answer". */
const char *presence_phrase(enum presence presence);
