/*
 * A running lab as its nodes see it. Users change addresses, metrics and VLANs by hand, so the
 * topology says only what is cabled to what, and the rest is asked of each node when first needed.
 */
#pragma once

#include "topologies/lab/ask.h"

enum presence { PRESENCE_UNASKED, PRESENCE_ANSWERS, PRESENCE_SILENT, PRESENCE_STOPPED };

/* An interface, whether the topology has it or not. */
struct port {
    const struct topo_node *node;
    struct word name;
    const struct topo_end *end; /* the cable that its frames leave by; NULL if the lab has none */
    bool up, running, is_loopback;
    bool is_uplink; /* to the world outside the lab */
    uint32_t metric;
    VECTOR(struct address) addresses;

    /* Known once its node has been examined. */
    char *broadcast;               /* a frame that it would send; NULL if none gets out */
    json_t *fault;                 /* then the "cause" and "detail" of that */
    VECTOR(struct prefix4) hidden; /* the networks behind it, if it is a NAT's outside */
    size_t domain;                 /* for fabric.h: one more than an index, or zero for none */
};

struct node_state {
    enum presence presence;
    VECTOR(struct port *) ports;
    bool examined, forwards, takes_transit;
};

struct network {
    const struct lab *lab;
    const struct topology *topology;
    nanos_t patience;
    struct node_state *nodes; /* by node index */
    struct port **ports;      /* by end_number */
};

static inline size_t end_number(const struct topo_end *end)
{
    return end->link->index * 2 + (end != &end->link->ends[0]);
}

struct network *network_open(const struct lab *lab, nanos_t patience);
void network_close(struct network *network);

/* Asks every node for its interfaces now, many at a time. */
void network_survey(struct network *network);
/* The same, and examines them too. */
void network_examine_all(struct network *network);
/* The node's state, with what `explain node` adds. */
const struct node_state *network_examine(struct network *network, const struct topo_node *node);

enum presence network_presence(struct network *network, const struct topo_node *node);
/* For a node that does not answer: the port as planned, but not running. */
struct port *network_port(struct network *network, const struct topo_end *end);
/* NULL if the node has no such interface. */
struct port *network_port_named(struct network *network, const struct topo_node *node,
                                const char *name);
/* Whether frames cross the link in both directions. */
bool network_link_works(struct network *network, const struct topo_link *link);

/* The interface that has this address now, on this node or on any; or NULL. */
const struct port *network_node_port_with(struct network *network, const struct topo_node *node,
                                          struct address address);
const struct port *network_port_with(struct network *network, struct address address);
/* The node that has this address, or was given it as its loopback; or NULL. */
const struct topo_node *network_owner(struct network *network, struct address address);

/* Whether a NAT keeps the address from those who come in by this port. */
bool port_hides(const struct port *port, struct address address);

/* These give no address if there is none. */
struct address port_address(const struct port *port, enum family family);
/* What a node's name stands for: the planned address, or for IPv6 one that it has since got. */
struct address network_address(struct network *network, const struct topo_node *node,
                               enum family family);

/* "is not running" or "does not answer". */
const char *presence_phrase(enum presence presence);
