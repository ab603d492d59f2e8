/*
 * Carries frames along the lab's cables without sending any: it hands each node's `explain` the
 * frames that the node before it would send. It never looks inside one, and knows no rule of
 * forwarding. It also keeps each node's memos, which stand for what the frames would have taught
 * it.
 */
#pragma once

#include "base/net/sample.h"
#include "topologies/analysis/network.h"

/* It starts zeroed, but for the network. */
struct courier {
    struct network *network;
    json_t *memos; /* by node name */
};

/* One question to one node. */
struct visit {
    const struct topo_node *node;
    const struct topo_end *in; /* NULL for a packet of the node's own */
    char *frames;              /* that arrive there */
    struct sample sample;      /* or the packet that it sends */
    json_t *reply;             /* NULL if the node did not answer */
    bool learned;              /* it changed the node's memos */
    size_t before;             /* in a flood: the visit that sent these frames */
};

/* Asks, or asks again, and sets the visit's reply. */
void courier_ask(struct courier *courier, struct visit *visit);
void courier_free(struct courier *courier);

/* A copy that outlives the original. */
struct visit visit_copy(const struct visit *visit);
void visit_free(struct visit *visit);
/* The frames that leave by an interface, as `explain frame` takes them; NULL if none. Free it. */
char *reply_frames_on(const json_t *reply, const char *interface);
/* Why none does, as a "cause" and a "detail"; NULL if the node did not say. */
const json_t *reply_refusal(const json_t *reply, const char *interface);

enum flood_kind {
    FLOOD_TO_NEXT_HOP, /* through switches only */
    FLOOD_LIVE_LINKS,  /* the same, over links that work both ways */
    FLOOD_AND_ANSWERS, /* also whatever is sent in answer, until the first node learns from it */
};

/* Everywhere that one node's frames get to. The first visit is to that node. */
struct flood {
    VECTOR(struct visit) visits;
    bool answered;
    /* Where a frame left by an interface that is on no link of the topology, if it did. */
    const struct topo_node *stray_node;
    struct word stray_interface;
};

struct flood flood_from(struct courier *courier, const struct visit *sender, enum flood_kind kind);
/* A broadcast out of a port, over live links. */
struct flood flood_from_port(struct network *network, const struct port *port);
void flood_free(struct flood *flood);
/* The interface on which a visit's node takes the frames for its own; NULL if it does not. */
struct port *visit_receiver(struct network *network, const struct visit *visit);
